import type { Catalogue } from '../catalogue/catalogue'
import {
  type At,
  type CallStep,
  callsOf,
  into,
  isComputation,
  naturalValue,
  type Program,
  type Reference,
  referencesOf,
  type Step,
  type Term,
  termsIn,
} from '../program/program'
import { isKeyed, isList } from '../shape/shape'
import { clip, quote } from '../shape/text'
import { declares } from '../shape/wire'
import type { Findings } from './findings'
import { noSuchParam } from './messages'

/** What a rule knows of the chain around a term. */
interface Surroundings {
  readonly catalogue: Catalogue
  readonly findings: Findings
  /** The names that a path could start at. */
  readonly starts: ReadonlySet<string>
  readonly steps: readonly Step[]
}

/** Where a term stands. */
type Role = 'parameter' | 'operand' | 'result' | 'say'

/** The start of a path after `{{` or `${`, also in the spellings of other template languages. */
const PLACEHOLDER = /(?:\{\{|\$\{)\s*(?:steps\.|\$(?=\w))?(\$(?=[.[])|[\w-]+)/g

function unfilledTemplate(term: Term, { catalogue, findings, starts }: Surroundings): void {
  const parts =
    term.kind === 'text' ? term.parts : term.kind === 'scalar' && term.type.kind !== 'enum' ? [term.value] : []
  for (const text of parts) {
    if (typeof text !== 'string' || !text.includes('{')) continue
    const found = [...text.matchAll(PLACEHOLDER)].find(([, start = '']) => starts.has(start))
    if (!found) continue
    const template = catalogue.language ? 'a template literal in an _expr, or ' : ''
    const advice = catalogue.isPlan
      ? `To fill in a path write ${template}{"_text": "… {{path}} …"}. For the characters themselves, write {{"{"}} for each { in a _text.`
      : 'Write {"_ref": path} for a context value.'
    findings.doubt(
      'invalid_value',
      term.at,
      () => `The path after ${found[0][0] === '$' ? '${' : '{{'} would not be filled in. ${advice}`,
      text,
    )
  }
}

function undeclaredKeys(term: Term, { findings }: Surroundings): void {
  if (term.kind !== 'object' || !isKeyed(term.type) || !term.type.rest?.implied || term.type.fields.size === 0) return
  const { fields } = term.type
  for (const { key } of term.entries) {
    if (typeof key === 'string') continue
    const name = String(naturalValue(key))
    if (!declares(term.shape, name)) findings.doubt('unknown_param', key.at, () => noSuchParam(name, fields.keys()))
  }
}

/** Doubts an optional parameter that reads a step which may be skipped: a search would then run without its filter. */
function droppedFilter(term: Term, { catalogue, findings, steps }: Surroundings): void {
  if (!catalogue.language || !term.shape.optional) return
  const skippable = ({ from }: Reference): boolean => typeof from === 'number' && steps[from]?.skippable !== undefined
  const inside = (part: Term): Reference[] =>
    part.kind === 'reference' || part.kind === 'text'
      ? [...referencesOf(part)]
      : termsIn(part).flatMap((inner) => (inner.shape.optional ? [] : inside(inner)))
  const { text } = inside(term).find(skippable) ?? {}
  if (text === undefined) return
  const message = (): string =>
    `${clip(text, 100)} may be skipped, and the call would then run without this parameter. Use _expr, so that the step is skipped too; add ?? undefined only if it is to run without.`
  findings.doubt('invalid_value', term.at, message)
}

/** Doubts `exists` or `missing` on a list, since a list exists even when it is empty. */
function presenceOfList({ when, at }: CallStep, { catalogue, findings, steps }: Surroundings): void {
  if (!catalogue.language || !when || isComputation(when) || (when.op !== 'exists' && when.op !== 'missing')) return
  const { from, shape, text } = when.subject
  const mayBeSkipped = typeof from === 'number' && steps[from]?.skippable !== undefined
  if (mayBeSkipped || shape.optional || shape.cases.length === 0 || !shape.cases.every(isList)) return
  const message = (): string =>
    `${clip(text, 100)} is always a list, and an empty list exists too. Write "when" as an expression that tests its .length.`
  findings.doubt('invalid_value', into(at, 'when'), message)
}

/** A name, and then an index, or a member with or without a call. */
const CODE_START = /^([\w$]+)(?:$|\??\.([A-Za-z_$][\w$]*)(\()?|(\[))/

/**
 * Doubts a plain string such as `"orders.length"`, which is an expression in `each`, `when` and `let`, but text here.
 */
function codeAsText(term: Term, { catalogue, findings, starts, steps }: Surroundings, role: Role): void {
  const text = term.kind === 'scalar' && term.type.kind !== 'enum' ? term.value : undefined
  if (!catalogue.language || typeof text !== 'string') return
  const [, name = '', key, call, index] = CODE_START.exec(text) ?? []
  if (!starts.has(name)) return
  const shape = steps.findLast(({ id }) => id === name)?.shape
  // A file may be called report.pdf, and a parameter may be the word that a step was named after.
  const isCode = key ? Boolean(call || !shape || key === 'length' || declares(shape, key)) : index || role === 'result'
  if (!isCode) return
  const message = (): string =>
    `${quote(clip(text, 100))} is only text here. For its value, write {"_expr": "…"}; for the text itself, {"_text": "…"}.`
  findings.doubt('invalid_value', term.at, message, text)
}

/**
 * Doubts a path that ends in `.length` below an unknown type. The checker lets it pass, but it finds nothing in a list.
 */
function lengthByPath({ segments, shape, text }: Reference, at: At, { catalogue, findings }: Surroundings): void {
  if (!catalogue.language || segments.at(-1) !== 'length' || !shape.cases.some(({ kind }) => kind === 'unknown')) return
  const message = (): string =>
    `${clip(text, 100)} finds nothing in a list or a text, since a path only picks. Write it as an expression: in _expr, or as the whole "when".`
  findings.doubt('unknown_field', at, message, text)
}

/**
 * Looks through the steps from `first` on, and the result, for doubts: what is valid but is seldom what a model meant,
 * such as `"Hi {{ada.name}}"` outside a `_text`. They go back to a model as issues; `execute` ignores them.
 */
export function raiseDoubts(catalogue: Catalogue, findings: Findings, program: Program, first: number): void {
  const { steps } = program
  const ids = program.isPlan ? steps.map(({ id }) => id) : []
  const starts = new Set(catalogue.context.size > 0 ? [...ids, '$'] : ids)
  const surroundings = { catalogue, findings, starts, steps }
  const visit = (term: Term, role: Role): void => {
    unfilledTemplate(term, surroundings)
    undeclaredKeys(term, surroundings)
    codeAsText(term, surroundings, role)
    if (term.kind === 'reference') lengthByPath(term.reference, term.at, surroundings)
    if (role === 'parameter') droppedFilter(term, surroundings)
    for (const inner of termsIn(term)) visit(inner, role)
  }
  for (const { value } of program.result) visit(value, 'result')
  if (program.say) visit(program.say, 'say')
  for (const step of callsOf(steps.slice(first))) {
    const { params, when, each } = step
    if (each) starts.add('item')
    else starts.delete('item')
    visit(params, 'parameter')
    presenceOfList(step, surroundings)
    if (!when || isComputation(when)) continue
    lengthByPath(when.subject, into(step.at, 'when'), surroundings)
    if (when.value) visit(when.value, 'operand')
  }
}
