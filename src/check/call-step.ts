import type { CallSecrets } from '../action/call-site'
import { isWrite } from '../action/callable'
import {
  type CallStep,
  type Computation,
  type Deferred,
  deferredIn,
  type Entry,
  isAboutItem,
  isComputation,
  naturalValue,
  type Reference,
  referencesOf,
  referencesOfGuard,
  type Step,
  sourcesOf,
  type Term,
} from '../program/program'
import { skippableBy } from '../program/skipping'
import { exposes, influenced, steers, taints } from '../shape/flows'
import { flowsIn, flowsWithin, hasSecret, surfaceFlows, takesUntrusted } from '../shape/inspect'
import {
  type Flows,
  isNever,
  listOf,
  marked,
  NULL,
  SECRET,
  type Shape,
  STRING,
  shapeOf,
  UNTRUSTED,
} from '../shape/shape'
import { explainUntrusted, type Suspect } from './provenance'

// What follows from the values that a step draws on: its marks, whether it may be skipped, and whether it needs approval.

type Parts = Pick<CallStep, 'id' | 'at' | 'action' | 'params' | 'each' | 'when'>

/** The type of the value that fills a deferred term. A text has the marks of all that is put into it. */
function fillingOf(deferred: Deferred): Shape {
  const sources = sourcesOf(deferred)
  if (deferred.kind !== 'text' && sources[0]) return sources[0].shape
  return marked(STRING, flowsIn(sources.map(({ shape }) => shape)))
}

function exposesSecret(deferred: Deferred): boolean {
  if (deferred.kind !== 'text') return exposes(fillingOf(deferred), deferred.shape)
  return hasSecret(fillingOf(deferred)) && !deferred.shape.cases.every((type) => type.secret || type.kind === 'null')
}

const entriesOf = (params: Term): readonly Entry[] => (params.kind === 'object' ? params.entries : [])

const nameOf = ({ key }: Entry): unknown => (typeof key === 'string' ? key : naturalValue(key))

function secretsOf(params: Term, deferredTerms: readonly Deferred[]): CallSecrets {
  // A `_text` shows with just its secrets masked. Any other value may be too plain to be found again, so it is hidden whole.
  const isHidden = ({ value }: Entry): boolean =>
    deferredIn(value).some((deferred) => deferred.kind !== 'text' && exposesSecret(deferred))
  return { params: entriesOf(params).filter(isHidden).map(nameOf), exposed: deferredTerms.some(exposesSecret) }
}

/** The marks that decide a `when`. */
function flowsOfCondition(when: CallStep['when']): Flows {
  if (!when || isComputation(when)) return when ? flowsWithin(when.shape) : 0
  const operands = when.value ? deferredIn(when.value).map(fillingOf) : undefined
  if (!operands) return surfaceFlows(when.subject.shape)
  return flowsIn([when.subject.shape, ...operands])
}

const readBy = (deferred: Deferred): readonly Reference[] =>
  deferred.kind === 'compatible' ? deferred.untrusted : referencesOf(deferred)

/** The parameters of a write that an outsider has a say in, though their places are not marked for that. */
function suspectParams(params: Term): Suspect[] {
  return entriesOf(params).flatMap((entry) => {
    const suspect = deferredIn(entry.value, deferredIn(entry.key)).filter((deferred) =>
      steers(fillingOf(deferred), deferred.shape),
    )
    const isPlainlyCopied = suspect.every(({ kind }) => kind === 'reference')
    return suspect.length > 0
      ? { name: String(nameOf(entry) ?? 'a key'), references: suspect.flatMap(readBy), isPlainlyCopied }
      : []
  })
}

/** Completes a call with all that follows from what it draws on. @param steps The steps before it. */
export function callStep(
  steps: readonly Step[],
  parts: Parts,
  deferredTerms: readonly Deferred[],
  loops = false,
): CallStep {
  const { id, at, action, params, each, when } = parts
  const given: Reference[] = []
  const computations: Computation[] = each && isComputation(each) ? [each] : []
  let flows = 0
  for (const deferred of deferredTerms) {
    const references = referencesOf(deferred)
    for (const reference of references) given.push(reference)
    if (deferred.kind === 'expression') {
      computations.push(deferred.computation)
      flows |= flowsWithin(deferred.computation.shape)
    } else
      for (const { shape } of deferred.kind === 'compatible' ? deferred.untrusted : references)
        flows |= flowsWithin(shape)
  }
  const needed = each ? given.concat(referencesOfGuard(each)) : given
  const references = when ? needed.concat(referencesOfGuard(when)) : needed
  const secrets = flows & SECRET ? secretsOf(params, deferredTerms) : undefined

  const inherited = skippableBy(steps, needed, computations)
  // An outsider has a say in whether `when` holds.
  const isDecided =
    (flowsOfCondition(when) & UNTRUSTED) !== 0 ||
    (when !== undefined &&
      skippableBy(steps, referencesOfGuard(when), isComputation(when) ? [when] : []) === 'untrusted')
  // An outsider has a say in how many items `each` has.
  const isCounted = each !== undefined && (surfaceFlows(each.shape) & UNTRUSTED) !== 0
  // With `each`, a condition on the item drops items, and never the step.
  const skipsItself = when !== undefined && !(each && isAboutItem(when))
  // An outsider who decides which items run also decides whether an expression gets to need the skipped step.
  const isMissedPerItem =
    inherited !== undefined &&
    (isDecided || isCounted) &&
    (computations.some((computation) => computation !== each) || given.some(({ isComputed }) => isComputed))
  const skippable =
    (skipsItself && isDecided) || isMissedPerItem ? 'untrusted' : (inherited ?? (skipsItself ? 'plain' : undefined))
  const isSteered = isDecided || isCounted || inherited === 'untrusted'

  const isTainted =
    (flows & UNTRUSTED) !== 0 && deferredTerms.some((deferred) => taints(fillingOf(deferred), deferred.shape))
  // A secret that went in through a plain parameter may come out in another spelling.
  // An action whose output is `never` can only fail, and its failure must still carry its input's marks.
  const output = influenced(
    isNever(action.output.yields) && (isTainted || isSteered) ? NULL : action.output.yields,
    (secrets?.exposed ? SECRET : 0) | (isTainted || isSteered ? UNTRUSTED : 0),
  )
  const shape = loops
    ? marked(shapeOf({ ...listOf(output), filtered: when !== undefined }), isSteered ? UNTRUSTED : 0)
    : output

  let untrusted: CallStep['untrusted']
  if ((isTainted || isSteered) && isWrite(action)) {
    const mayBeSteered = takesUntrusted(action.input.accepts)
    const skipped = needed.filter(
      ({ from }) => inherited === 'untrusted' && (typeof from !== 'number' || steps[from]?.skippable !== 'plain'),
    )
    const running: Suspect[] = [
      ...(isDecided || inherited === 'untrusted'
        ? [{ name: 'when', references: [...referencesOfGuard(when), ...skipped], isGuard: true }]
        : []),
      ...(isCounted ? [{ name: 'each', references: referencesOfGuard(each), isGuard: true }] : []),
    ]
    untrusted = explainUntrusted(steps, each, [...suspectParams(params), ...(mayBeSteered ? [] : running)])
  }
  const hasCompatibleValues = deferredTerms.some(({ kind }) => kind === 'compatible')
  return {
    kind: 'call',
    id,
    at,
    action,
    params,
    each,
    when,
    shape,
    references,
    skippable,
    secrets,
    untrusted,
    hasCompatibleValues,
  }
}
