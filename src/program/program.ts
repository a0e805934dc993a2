import type { Callable } from '../action/callable'
import { copyOf } from '../shape/copy'
import type { Segment } from '../shape/path'
import { gathered } from '../shape/path'
import type { Case, Shape } from '../shape/shape'
import { optional, secretly, UNKNOWN } from '../shape/shape'
import { type Dictionary, type Key, put } from '../shape/values'

/** A place in the chain, linked to its parent so that going one deeper costs nothing. The root is `undefined`. */
export type At = { readonly parent: At; readonly key: Key } | undefined

export const into = (parent: At, key: Key): At => ({ parent, key })

export function pathOf(at: At): Key[] {
  const path: Key[] = []
  for (let here = at; here; here = here.parent) path.push(here.key)
  return path.reverse()
}

/** A value that exists only when the chain runs. */
export interface Reference {
  /** The index of an earlier step, the current item of an `each`, or the context. */
  readonly from: number | 'item' | 'context'
  readonly segments: readonly Segment[]
  /** The path as the chain has it. In a tree, the call's `select`. */
  readonly text: string
  readonly shape: Shape
}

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

/** A declared field has its name as key; any other has a term. */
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

export type Deferred =
  | ReferenceTerm
  | (Placed & { readonly kind: 'text'; readonly template: string; readonly parts: readonly (string | Reference)[] })
  /** A value of an additional compatibility. */
  | (Placed & { readonly kind: 'compatible'; readonly value: Term })
  /** Stands for what the checker refused. No program holds one. */
  | (Placed & { readonly kind: 'fault' })

/** A checked value, with the natural and the wire form no longer told apart. */
export type Term = Literal | Deferred | (Placed & { readonly kind: 'absent' })

export const OPS = ['eq', 'ne', 'lt', 'le', 'gt', 'ge', 'contains', 'exists', 'missing'] as const

export type Op = (typeof OPS)[number]

export interface Condition {
  readonly subject: Reference
  readonly op: Op
  readonly value?: Term
}

export interface Step {
  readonly id: string
  readonly at: At
  readonly action: Callable
  readonly params: Term
  readonly each?: Reference
  readonly when?: Condition
  /** Everything that the step reads. */
  readonly references: readonly Reference[]
  /** The parameters that get a secret, and whether one of them is a plain parameter. */
  readonly secrets?: { readonly params: readonly unknown[]; readonly exposed: boolean }
  readonly hasCompatibleValues: boolean
}

/** A chain that has passed the checker. A tree is the plan that lists each call after the calls in its parameters. */
export interface Program {
  readonly isPlan: boolean
  readonly steps: readonly Step[]
  readonly result: readonly { readonly name: string; readonly value: Term }[]
}

export const STEP_ID_PATTERN = '^[A-Za-z0-9_-]+$'

/** The type of a result: anything, and left out when its path finds nothing. */
export const RESULT: Shape = optional(UNKNOWN)

/** The type of a call's output. A secret that went in through a plain parameter may come out in another spelling. */
export const outputOf = ({ action, secrets }: Pick<Step, 'action' | 'secrets'>): Shape =>
  secrets?.exposed ? secretly(action.output.yields) : action.output.yields

/** The type of what a step's id stands for. */
export const valueOfStep = (step: Step, loops = step.each !== undefined): Shape =>
  loops ? gathered(outputOf(step)) : outputOf(step)

export const isLiteral = (term: Term): term is Literal =>
  term.kind === 'scalar' || term.kind === 'list' || term.kind === 'object'

export const isFixed = (term: Term | string): boolean =>
  typeof term === 'string' || term.kind === 'absent' || (isLiteral(term) && term.fixed)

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

/** The holes at any depth of a term, in the order of its schema. */
export function deferredIn(term: Term | string, deferredTerms: Deferred[] = []): Deferred[] {
  if (typeof term === 'string' || isFixed(term)) return deferredTerms
  if (term.kind === 'list') for (const item of term.items) deferredIn(item, deferredTerms)
  else if (term.kind === 'object')
    for (const { key, value } of term.entries) deferredIn(value, deferredIn(key, deferredTerms))
  else deferredTerms.push(term as Deferred)
  return deferredTerms
}

export function referencesOf(deferred: Deferred): Reference[] {
  if (deferred.kind === 'text') return deferred.parts.filter((part) => typeof part !== 'string')
  return deferred.kind === 'reference' ? [deferred.reference] : []
}

/** The references at any depth of a term. */
export const referencesIn = (term: Term): Reference[] => deferredIn(term).flatMap(referencesOf)

/** The context values that a program's steps and result name. */
export const contextReferences = ({ steps, result }: Program): Reference[] =>
  [...steps.flatMap((step) => step.references), ...result.flatMap(({ value }) => referencesIn(value))].filter(
    ({ from }) => from === 'context',
  )

/** A hole's value when it needs a skipped step. It takes with it all up to the nearest optional place. */
export const SKIPPED: unique symbol = Symbol('skipped')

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

/** The value that a handler is to get, built afresh. */
export function naturalValue(term: Term, fill: Fill = () => undefined): unknown {
  if (term.kind === 'scalar') return copyOf(term.value)
  if (term.kind === 'absent') return undefined
  const value =
    term.kind === 'list' ? listValue(term, fill) : term.kind === 'object' ? objectValue(term, fill) : fill(term)
  return value === SKIPPED && term.shape.optional ? undefined : value
}
