import { flowsIn } from '../../shape/inspect'
import {
  type Case,
  isNever,
  marked,
  NO_FIELDS,
  NULL,
  type ObjectCase,
  type Scalar,
  Shape,
  shapeOf,
  UNKNOWN,
} from '../../shape/shape'
import type { ValueKind } from '../../shape/values'
import type { Constant } from '../syntax/tree'

// The types of expressions are shapes. These are the ways to make and to ask about them.

/** The kinds of value that exist only inside expressions. */
export type Special = 'iterator' | 'NumberFormat' | 'DateTimeFormat'

export type Kind = ValueKind | Special | 'unknown'

/** What the checker notes on a case, beside what a schema can say. */
interface Traits {
  /** An expression made it, where no schema declared it. */
  readonly inferred?: boolean
  /** The values of an enum before a condition narrowed it. A comparison with any of them is no slip. */
  readonly among?: ReadonlySet<Scalar>
  readonly special?: Special
}

export type Type = Case & Traits

export const casesOf = (shape: Shape): readonly Type[] => shape.cases

export const shapeWith = (cases: readonly Type[], optional = false): Shape => new Shape(() => ({ cases, optional }))

/** What a condition has left of a wider type. To test it again is needless, but no mistake. */
export const narrowedTo = (cases: readonly Type[], optional: boolean): Shape =>
  new Shape(() => ({ cases, optional, narrowed: true }))

export const isNarrowed = (shape: Shape): boolean => 'narrowed' in shape.body

const inferred = (type: Type): Shape => shapeOf({ ...type, inferred: true } as Type)

/** The type of what can't be reached, or has a fault already. Anything may be done with it. */
export const NEVER: Shape = shapeWith([])
export const NOTHING: Shape = shapeWith([], true)
export const TEXT: Shape = inferred({ kind: 'string' })
export const NUMBER: Shape = inferred({ kind: 'number' })
export const BIGINT: Shape = inferred({ kind: 'bigint' })
export const BOOLEAN: Shape = inferred({ kind: 'boolean' })
export const DATE: Shape = inferred({ kind: 'date' })

export const orNothing = (shape: Shape): Shape => (shape.optional ? shape : shapeWith(shape.cases, true))

export const enumType = (values: Iterable<Scalar>): Shape => inferred({ kind: 'enum', values: new Set(values) })

export function constantType(value: Constant): Shape {
  if (value === undefined || value === null) return value === null ? NULL : NOTHING
  if (typeof value === 'bigint') return BIGINT
  return Number.isNaN(value) ? NUMBER : enumType([value])
}

const restOf = (item: Shape): Shape | undefined => (isNever(item) ? undefined : item)

export const tupleType = (items: readonly Shape[]): Shape => inferred({ kind: 'list', items })
export const listType = (item: Shape): Shape => inferred({ kind: 'list', items: [], rest: restOf(item) })
export const setType = (item: Shape): Shape => inferred({ kind: 'set', items: [], rest: restOf(item) })
export const iteratorType = (item: Shape): Shape =>
  inferred({ kind: 'set', items: [], rest: restOf(item), special: 'iterator' })
export const formatType = (special: Special): Shape => inferred({ kind: 'object', fields: NO_FIELDS, special })

export const objectType = (
  fields: ReadonlyMap<string, Shape>,
  rest?: ObjectCase['rest'],
  spelled?: readonly string[],
): Shape => inferred({ kind: 'object', fields, spelled, rest: rest && !isNever(rest.value) ? rest : undefined })

export const mapType = (key: Shape, value: Shape): Shape =>
  inferred({ kind: 'map', fields: NO_FIELDS, rest: isNever(value) ? undefined : { key, value } })

/** The kinds that a value of this case may be at run time. */
export function kindsOf(type: Type): Kind[] {
  if (type.kind === 'enum') return [...new Set([...type.values].map((value) => typeof value))]
  return [type.special ?? type.kind]
}

export const mayBe = (type: Type, ...kinds: Kind[]): boolean =>
  type.kind === 'unknown' || kindsOf(type).some((kind) => kinds.includes(kind))

/** The cases that are neither null nor nothing. */
export const presentCases = (shape: Shape): readonly Type[] => casesOf(shape).filter(({ kind }) => kind !== 'null')

export const mayHold = (shape: Shape, ...kinds: Kind[]): boolean =>
  presentCases(shape).some((type) => mayBe(type, ...kinds))

/** The declared fields of its objects. */
export const objectFields = (shape: Shape): [string, Shape][] =>
  shape.cases.flatMap((type) => (type.kind === 'object' ? [...type.fields] : []))

/** Where inference gives up: any value, with no brand, and with all the marks that went into it. */
export const unknownFrom = (...shapes: Shape[]): Shape => marked(orNothing(UNKNOWN), flowsIn(shapes))
