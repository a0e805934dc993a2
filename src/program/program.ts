import type { CallSecrets, UntrustedUse } from '../action/call-site'
import type { Callable } from '../action/callable'
import type { Expression } from '../catalogue/language'
import { copyOf } from '../shape/copy'
import { SKIPPED } from '../shape/nothing'
import type { Segment } from '../shape/path'
import { type Case, optional, type Shape, UNKNOWN } from '../shape/shape'
import { type Dictionary, type Key, put } from '../shape/values'

/** A place in the chain, linked to its parent so that going one deeper costs nothing. The root is `undefined`. */
export type At = { readonly parent: At; readonly key: Key } | undefined

export const into = (parent: At, key: Key): At => ({ parent, key })

export function pathOf(at: At): Key[] {
  const path: Key[] = []
  for (let here = at; here; here = here.parent) path.push(here.key)
  return path.reverse()
}

/** A path to a value that exists only when the chain runs, such as `ada.email` or `$.USER`. */
export interface Reference {
  /** The index of an earlier step, the current item of an `each`, or the context. */
  readonly from: number | 'item' | 'context'
  readonly segments: readonly Segment[]
  /** The path as the chain has it. In a tree, the call's `select`. */
  readonly text: string
  readonly shape: Shape
  /** It starts at a value that an expression gave, which may hold kinds of nothing. */
  readonly isComputed?: boolean
  /** It stands in an expression, where `??` replaces it if its step is skipped. */
  readonly hasFallback?: boolean
}

/** An expression, with its names bound to the plan's steps. */
export interface Computation {
  readonly expression: Expression
  readonly text: string
  readonly shape: Shape
  /** Where the value of each of its inputs comes from. */
  readonly inputs: readonly Reference['from'][]
  /** The paths that it reads. */
  readonly references: readonly Reference[]
}

export const isComputation = (source: object): source is Computation => 'expression' in source

interface Placed {
  /** The type of the place that it fills. */
  readonly shape: Shape
  readonly at: At
}

/** A term that the chain spells out. It is `fixed` when nothing inside it waits for the run. */
export type Literal = Placed & { readonly type: Case; readonly fixed: boolean } & (
    | { readonly kind: 'scalar'; readonly value: unknown }
    | { readonly kind: 'list'; readonly items: readonly Term[] }
    | { readonly kind: 'object'; readonly entries: readonly Entry[] }
  )

/** One key and value of an object. A declared field's key is its name; a record's or a map's key is a term. */
export interface Entry {
  readonly key: string | Term
  readonly value: Term
}

export interface ReferenceTerm extends Placed {
  readonly kind: 'reference'
  reference: Reference
  /** A tree's call, until it has been checked and has become a step. */
  readonly call?: { readonly node: Dictionary; readonly action: Callable }
}

export interface ExpressionTerm extends Placed {
  readonly kind: 'expression'
  readonly computation: Computation
}

/** A term whose value is known only when the chain runs. */
export type Deferred =
  | ReferenceTerm
  | ExpressionTerm
  | (Placed & { readonly kind: 'text'; readonly template: string; readonly parts: readonly (string | Reference)[] })
  /** A value of an additional compatibility, and the untrusted context values that it names as `"$.NAME"`. */
  | (Placed & { readonly kind: 'compatible'; readonly value: Term; readonly untrusted: readonly Reference[] })
  /** Stands for what the checker refused. No program holds one. */
  | (Placed & { readonly kind: 'fault' })

/** A value of a chain once it is checked. Its natural form and its wire form give the same term. */
export type Term = Literal | Deferred | (Placed & { readonly kind: 'absent' })

export const OPS = ['eq', 'ne', 'lt', 'le', 'gt', 'ge', 'contains', 'exists', 'missing'] as const

export type Op = (typeof OPS)[number]

export interface Condition {
  readonly subject: Reference
  readonly op: Op
  readonly value?: Term
}

/** A name that later steps can use. */
interface Named {
  readonly id: string
  readonly at: At
  /** The type of what the id stands for, with the marks that have spread to it. */
  readonly shape: Shape
  /** Everything that the step reads. */
  readonly references: readonly Reference[]
  /** Present if the step may be skipped. It is `untrusted` if an outsider has a say in that. */
  readonly skippable?: 'plain' | 'untrusted'
}

export interface CallStep extends Named {
  readonly kind: 'call'
  readonly action: Callable
  readonly params: Term
  readonly each?: Reference | Computation
  readonly when?: Condition | Computation
  readonly secrets?: CallSecrets
  /** Present on a write that depends on untrusted values, and so needs approval. */
  readonly untrusted?: UntrustedUse
  readonly hasCompatibleValues: boolean
}

export interface LetStep extends Named {
  readonly kind: 'let'
  readonly value: Computation
}

/** A value from an earlier round or turn of a conversation. A new step may take its id. */
export interface RememberedStep extends Named {
  readonly kind: 'remembered'
}

export type Step = CallStep | LetStep | RememberedStep

/** A chain that has passed the checker. A tree is the plan that lists each call after the calls in its parameters. */
export interface Program {
  readonly isPlan: boolean
  readonly steps: readonly Step[]
  readonly result: readonly { readonly name: string; readonly value: Term }[]
  /** An agent's answer. */
  readonly say?: Term
}

export const NO_STEPS: Program = { isPlan: true, steps: [], result: [] }

export const callsOf = (steps: readonly Step[]): CallStep[] => steps.filter((step) => step.kind === 'call')

export const mayPause = ({ action, untrusted }: CallStep): boolean => Boolean(action.needsApproval || untrusted)

export const STEP_ID_PATTERN = '^[A-Za-z0-9_-]+$'

/** The type of a result: anything, and left out when its path finds nothing. */
export const RESULT: Shape = optional(UNKNOWN)

export const isLiteral = (term: Term): term is Literal =>
  term.kind === 'scalar' || term.kind === 'list' || term.kind === 'object'

export const isFixed = (term: Term | string): boolean =>
  typeof term === 'string' || term.kind === 'absent' || (isLiteral(term) && term.fixed)

/** The terms directly inside a list or an object. */
export function termsIn(term: Term): readonly Term[] {
  if (term.kind === 'list') return term.items
  const terms: Term[] = []
  if (term.kind === 'object') {
    for (const { key, value } of term.entries) {
      if (typeof key !== 'string') terms.push(key)
      terms.push(value)
    }
  }
  return terms
}

/** The deferred terms at any depth of a term, in the order of its schema. */
export function deferredIn(term: Term | string, deferredTerms: Deferred[] = []): Deferred[] {
  if (typeof term === 'string' || isFixed(term)) return deferredTerms
  if (term.kind === 'list') for (const item of term.items) deferredIn(item, deferredTerms)
  else if (term.kind === 'object')
    for (const { key, value } of term.entries) deferredIn(value, deferredIn(key, deferredTerms))
  else deferredTerms.push(term as Deferred)
  return deferredTerms
}

export function referencesOf(deferred: Deferred): readonly Reference[] {
  if (deferred.kind === 'expression') return deferred.computation.references
  if (deferred.kind === 'text') return deferred.parts.filter((part) => typeof part !== 'string')
  return deferred.kind === 'reference' ? [deferred.reference] : []
}

/** The references at any depth of a term. */
export const referencesIn = (term: Term): Reference[] => deferredIn(term).flatMap(referencesOf)

/** The types of the values that fill a deferred term: one, or for a text one for each of its paths. */
export const sourcesOf = (deferred: Deferred): readonly { readonly text: string; readonly shape: Shape }[] =>
  deferred.kind === 'expression'
    ? [deferred.computation]
    : deferred.kind === 'compatible'
      ? deferred.untrusted
      : referencesOf(deferred)

export const sourcesIn = (term: Term): ReturnType<typeof sourcesOf> => deferredIn(term).flatMap(sourcesOf)

/** What a step's `each` or `when` reads. */
export function referencesOfGuard(guard: CallStep['each'] | CallStep['when']): readonly Reference[] {
  if (!guard || isComputation(guard)) return guard?.references ?? []
  return 'subject' in guard ? [guard.subject, ...(guard.value ? referencesIn(guard.value) : [])] : [guard]
}

export const isAboutItem = (when: Condition | Computation): boolean =>
  referencesOfGuard(when).some(({ from }) => from === 'item')

/** The terms of a plan's `result` and of an agent's `say`. */
export const closingTerms = ({ result, say }: Program): Term[] => [
  ...result.map(({ value }) => value),
  ...(say ? [say] : []),
]

/** Whether a program has an expression anywhere. */
export function computes(program: Program): boolean {
  const inTerm = (term?: Term): boolean =>
    term !== undefined && deferredIn(term).some(({ kind }) => kind === 'expression')
  const inCall = ({ params, each, when }: CallStep): boolean =>
    inTerm(params) ||
    (each !== undefined && isComputation(each)) ||
    (when !== undefined && (isComputation(when) || inTerm(when.value)))
  return (
    closingTerms(program).some(inTerm) ||
    program.steps.some((step) => (step.kind === 'call' ? inCall(step) : step.kind === 'let'))
  )
}

/** The context values that a program names. */
export const contextReferences = (program: Program): Reference[] =>
  [...program.steps.flatMap((step) => step.references), ...closingTerms(program).flatMap(referencesIn)].filter(
    ({ from }) => from === 'context',
  )

/**
 * Gives a deferred term's value. If that is `SKIPPED`, the nearest optional field around it is left out: in `{ filter?:
 * { id } }`, a skipped `id` drops the whole `filter`. With no such field, the whole value is `SKIPPED`.
 */
export type Fill = (deferred: Deferred) => unknown

function listValue({ items, type }: Literal & { kind: 'list' }, fill: Fill): unknown {
  const values = items.map((item) => naturalValue(item, fill))
  if (values.includes(SKIPPED)) return SKIPPED
  while (type.kind === 'list' && values.length > 0 && values.length <= type.items.length && values.at(-1) === undefined)
    values.pop()
  return type.kind === 'set' ? new Set(values) : values
}

function objectValue({ entries, type }: Literal & { kind: 'object' }, fill: Fill): unknown {
  const result = type.kind === 'map' ? new Map<unknown, unknown>() : {}
  for (const entry of entries) {
    const key = typeof entry.key === 'string' ? entry.key : naturalValue(entry.key, fill)
    const value = naturalValue(entry.value, fill)
    if (key === SKIPPED || value === SKIPPED) return SKIPPED
    if (result instanceof Map) result.set(key, value)
    else if (value !== undefined || entry.value.shape.body.keepsKey) put(result, String(key), value)
  }
  return result
}

/** A term as the value that a handler gets, with real dates, maps and sets. It is built afresh at each call. */
export function naturalValue(term: Term, fill: Fill = () => undefined): unknown {
  if (term.kind === 'scalar') return copyOf(term.value)
  if (term.kind === 'absent') return undefined
  const value =
    term.kind === 'list' ? listValue(term, fill) : term.kind === 'object' ? objectValue(term, fill) : fill(term)
  return value === SKIPPED && term.shape.optional ? undefined : value
}
