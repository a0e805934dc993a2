import { SecretMasker } from '../action/secrets'
import { into, isLiteral, type Literal, naturalValue, type Term, termsIn } from '../program/program'
import { hasSecret } from '../shape/inspect'
import { formatPath } from '../shape/path'
import type { Problem, Validate, Verdict } from '../shape/shape'
import { clip } from '../shape/text'
import { type Findings, MOST_KEPT } from './findings'

/** The innermost term on a path through its natural value, and what is left of the path. */
function termAt(root: Term, path: Problem['path']): { culprit: Term; beyond: Problem['path'] } {
  let term = root
  for (const [index, key] of path.entries()) {
    const names = (name: string | Term): boolean =>
      String(typeof name === 'string' ? name : naturalValue(name)) === String(key)
    const inner =
      term.kind === 'list'
        ? term.items[key as number]
        : term.kind === 'object'
          ? term.entries.find((entry) => names(entry.key))?.value
          : undefined
    if (!inner) return { culprit: term, beyond: path.slice(index) }
    // A field that is left out has no place of its own.
    term = inner.at ? inner : { ...inner, at: into(term.at, key) }
  }
  return { culprit: term, beyond: [] }
}

const validatorOf = (term: Literal): Validate | undefined => term.shape.body.validate ?? term.type.validate

/** Runs one validator on a term and reports what it finds. Returns false if the answer has to be waited for. */
export function validateTerm(
  findings: Findings,
  term: Literal,
  validate: Validate,
  counts: (culprit: Term) => boolean = () => true,
): boolean {
  const value = naturalValue(term)
  const verdict = validate(value)
  if (!(verdict instanceof Promise) && !verdict.problems) return true
  const report = ({ problems = [] }: Verdict): void => {
    for (const { path, message } of problems) {
      const { culprit, beyond } = termAt(term, path)
      if (!counts(culprit)) continue
      findings.add('invalid_value', culprit.at, () => {
        const masker = new SecretMasker()
        if (hasSecret(term.shape)) masker.learn(value, term.shape)
        return masker.maskText(beyond.length > 0 ? `${clip(formatPath(beyond), 200)}: ${message}` : message)
      })
    }
  }
  if (!(verdict instanceof Promise)) report(verdict)
  else if (findings.mode === 'async') findings.pending.push(verdict.then((late) => () => report(late)))
  else return false
  return true
}

/** Validates the literals in a term. Each largest part with no reference in it goes to the schema of its own place. */
export function refine(findings: Findings, term: Term): void {
  if (!isLiteral(term)) return
  const validate = term.fixed ? validatorOf(term) : undefined
  if (validate && validateTerm(findings, term, validate)) return
  if (term.kind === 'list') {
    const { minItems = 0, maxItems = Number.POSITIVE_INFINITY } = term.type.rules ?? {}
    const { length } = term.items
    const bound = length < minItems ? `at least ${minItems}` : length > maxItems ? `at most ${maxItems}` : undefined
    if (bound && !term.fixed) findings.add('invalid_value', term.at, () => `Expected ${bound} items, found ${length}.`)
  }
  if (term.kind === 'scalar') return
  const most = findings.count + MOST_KEPT
  for (const inner of termsIn(term)) if (findings.count < most) refine(findings, inner)
}

/**
 * Validates the literals in a call's parameters. Some libraries can validate only a whole input: such a schema gets the
 * parameters without their references, and only its problems with the literals are reported.
 */
export function refineParams(findings: Findings, params: Term): void {
  refine(findings, params)
  if (params.kind !== 'object' || params.fixed) return
  const validate = validatorOf(params)
  if (!validate || params.entries.some(({ value }) => value.shape.body.validate)) return
  const isUnvalidated = (term: Term): boolean => isLiteral(term) && !validatorOf(term)
  validateTerm(findings, params, validate, (culprit) => isUnvalidated(culprit) && (culprit as Literal).fixed)
}
