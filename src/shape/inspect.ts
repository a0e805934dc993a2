import {
  type Brand,
  below,
  type Case,
  type Flows,
  flowsOf,
  isKeyed,
  isList,
  isRecord,
  isSealed,
  type ObjectCase,
  type Scalar,
  SECRET,
  type Shape,
  UNTRUSTED,
} from './shape'
import { type Dictionary, entriesOf, kindOf, memoize, own } from './values'

export function childrenOf(type: Case): Shape[] {
  if (isList(type)) return type.rest ? [...type.items, type.rest] : [...type.items]
  if (!isKeyed(type)) return []
  return type.rest ? [...type.fields.values(), type.rest.key, type.rest.value] : [...type.fields.values()]
}

export const fieldsOf = ({ cases }: Shape): Shape[] =>
  cases.flatMap((type) => (isKeyed(type) ? [...type.fields.values()] : []))

/** Whether it holds no container that holds anything. */
export const isFlat = (type: Case): boolean =>
  childrenOf(type).every(({ cases }) => cases.every((inner) => childrenOf(inner).length === 0))

/** Every case at any depth of these, themselves included, each once. */
export function casesWithin(cases: Iterable<Case>): Set<Case> {
  const found = new Set(cases)
  for (const type of found) for (const child of childrenOf(type)) for (const inner of child.cases) found.add(inner)
  return found
}

export const brandsWithin = (cases: Iterable<Case>): Brand[] =>
  [...casesWithin(cases)].flatMap((type) => type.brands ?? [])

/** The names of the sealed brands, at any depth. */
export const sealsWithin = (cases: Iterable<Case>): Set<string> =>
  new Set(brandsWithin(cases).flatMap(({ name, sealed }) => (sealed ? name : [])))

function anywhere(test: (type: Case) => boolean): (where: Shape | Case) => boolean {
  return memoize((where) => [...casesWithin('kind' in where ? [where] : where.cases)].some(test))
}

export const hasBrand = anywhere((type) => type.brands !== undefined)
export const hasSeal = anywhere(isSealed)

/** The marks at any depth of a type. */
export function flowsWithin(shape: Shape): Flows {
  shape.flows ??= [...casesWithin(shape.cases)].reduce((flows, type) => flows | flowsOf(type), 0)
  return shape.flows
}

/** The marks anywhere in any of these shapes. */
export const flowsIn = (shapes: readonly Shape[]): Flows => shapes.reduce((all, shape) => all | flowsWithin(shape), 0)

const holdsSecret = anywhere((type) => type.secret === true)

export const hasSecret = (where: Shape | Case): boolean =>
  'kind' in where ? holdsSecret(where) : (flowsWithin(where) & SECRET) !== 0

/** Whether a secret that came from the context may be anywhere in it. */
export const holdsContextSecret = (shape: Shape): boolean =>
  hasSecret(shape) && [...casesWithin(shape.cases)].some(({ secret, fromContext }) => secret && fromContext)

export const hasUntrusted = (shape: Shape): boolean => (flowsWithin(shape) & UNTRUSTED) !== 0

/** Whether a place in an input is marked, as a whole, to take untrusted values. */
export const takesUntrusted = ({ cases }: Shape): boolean =>
  cases.some(({ untrusted }) => untrusted) && cases.every(({ untrusted, kind }) => untrusted || kind === 'null')

/** The marks of a value itself, and of its keys: what one learns of by seeing its kind, its length or what it has. */
export function surfaceFlows({ cases }: Shape): Flows {
  let flows = 0
  for (const type of cases) flows |= flowsOf(type) | (isKeyed(type) && type.rest ? surfaceFlows(type.rest.key) : 0)
  return flows
}

/**
 * The cases of an input that a chain may fill. In `OrderId | unknown` that is the first alone, since a literal that
 * passed as `unknown` would reach the handler looking like a sealed `OrderId`.
 */
export const fillableCases: (shape: Shape) => readonly Case[] = memoize((shape) => {
  if (shape.cases.length < 2 || !hasSeal(shape)) return shape.cases
  const besideSeal = shape.cases.some((type) => isKeyed(type) && hasSeal(type))
  return shape.cases.flatMap((type): Case[] => {
    if (hasSeal(type)) return [type]
    if (type.kind === 'unknown') return []
    if (!besideSeal || !isKeyed(type) || !type.rest) return [type]
    return isRecord(type) ? [] : [{ ...type, rest: undefined }]
  })
})

/** Whether a natural value is of this case, judged by its surface. */
export function looksLike(type: Case, value: unknown): boolean {
  if (type.kind === 'unknown') return true
  return type.kind === 'enum' ? type.values.has(value as Scalar) : type.kind === kindOf(value)
}

function isOfShape(shape: Shape | undefined, value: unknown): boolean {
  return (value === undefined && shape?.optional) || (shape?.cases.some((type) => isOfCase(type, value)) ?? false)
}

/** Whether a natural value is of this case, judged by its kinds and keys at every depth. */
export function isOfCase(type: Case, value: unknown): boolean {
  if (!looksLike(type, value)) return false
  if (isList(type))
    return [...(value as Iterable<unknown>)].every((item, index) => isOfShape(childAt(type, index), item))
  if (!isKeyed(type)) return true
  const entries = new Map(entriesOf(value as object))
  const keys = new Set([...entries.keys(), ...type.fields.keys()])
  return [...keys].every((key) => isOfShape(childAt(type, key), entries.get(key)))
}

/** An object's tags: the fields that hold only enums, such as `type` in `{ type: 'card', number: string }`. */
export const tagsOf = memoize((type: ObjectCase) =>
  [...type.fields].filter(([, field]) => field.cases.length > 0 && field.cases.every(({ kind }) => kind === 'enum')),
)

/** False when one of the object's enum fields rules this case out: how a union's members are told apart cheaply. */
export function tagsAgree(type: Case, value: Dictionary): boolean {
  if (type.kind !== 'object') return true
  return tagsOf(type).every(([key, field]) => {
    const tag = own(value, key)
    return tag === undefined || typeof tag === 'object' || field.cases.some((choice) => looksLike(choice, tag))
  })
}

/** The shape of the child at `key`, if the case has one. */
export function childAt(type: Case, key: unknown): Shape | undefined {
  if (isList(type)) return type.items[key as number] ?? type.rest
  return isKeyed(type) ? (type.fields.get(key as string) ?? type.rest?.value) : undefined
}

/** What a value of any of these cases may hold at a key. Inside an unknown value, that has the value's marks. */
export const shapesAt = (cases: readonly Case[], key: unknown): Shape[] =>
  cases.flatMap((type) => (type.kind === 'unknown' ? below(type) : (childAt(type, key) ?? [])))
