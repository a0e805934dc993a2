import { type Case, isKeyed, isList, isRecord, type Shape } from './shape'
import { type Dictionary, memoize } from './values'

/** The reserved keys. An object such as `{ "_ref": "ada.id" }` is an instruction to the checker, and not data. */
export const FORMS = ['_ref', '_text', '_json', '_entries', '_omit', '_call', '_as'] as const

export type Form = (typeof FORMS)[number]

/** The reserved key of an expression. It is not among `FORMS`, since in a tree it is an ordinary key. */
export const EXPRESSION_KEY = '_expr'

export const isExpressionForm = (node: Dictionary): boolean =>
  Object.hasOwn(node, EXPRESSION_KEY) && Object.keys(node).length === 1

/** The key of a tuple's further items, beside `"0"`, `"1"` and so on. */
export const TUPLE_REST = 'rest'

export const BIGINT_PATTERN = '^-?[0-9]+$'

/** Whether `null` is a value at a place. Elsewhere it means "left out", which here must be `{ "_omit": true }`. */
export const takesNull = (shape: Shape): boolean =>
  shape.cases.some(({ kind }) => kind === 'null' || kind === 'unknown')

const declaredKeys = memoize(
  (shape: Shape) => new Set(shape.cases.flatMap((type) => (isKeyed(type) ? [...type.fields.keys()] : []))),
)

/** Whether a place has a field of this name. If its schema declares `_ref`, then `{ "_ref": "a" }` is plain data. */
export const declares = (shape: Shape, key: string): boolean => declaredKeys(shape).has(key)

/** The reserved form that an object is at this place, if any. */
export function formOf(node: Dictionary, shape: Shape): Form | undefined {
  const keys = Object.keys(node)
  const key = (
    keys.length === 2 && keys.includes('value') && keys.includes('_as') ? '_as' : keys.length === 1 && keys[0]
  ) as Form
  return FORMS.includes(key) && !declares(shape, key) ? key : undefined
}

/**
 * Whether a case shares its wire form with a plainer one of the same union: a date or bigint beside a string, a set
 * beside an array, a map beside a record. It is then written `{ "_as": kind, "value": … }`.
 */
export function needsTag(shape: Shape, { kind }: Case): boolean {
  const beside = (test: (other: Case) => boolean): boolean =>
    shape.cases.some((other) => other.kind === 'unknown' || test(other))
  if (kind === 'date' || kind === 'bigint') return beside((other) => other.kind === 'string')
  if (kind === 'set') return beside((other) => other.kind === 'list')
  return kind === 'map' && beside((other) => other.kind === 'object' && isRecord(other))
}

export const isTuple = (type: Case): boolean => isList(type) && (type.items.length > 0 || !type.rest)

const ISO_DATE = /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:[Tt ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:[Zz]|[+-]\d\d:\d\d))?$/

/** Reads an ISO 8601 day, or a time with its zone. A time with no zone, or 30 February, is not guessed at. */
export function parseDate(text: string): Date | undefined {
  const day = ISO_DATE.exec(text)?.[1]
  if (!day || !new Date(day).toJSON()?.startsWith(day)) return undefined
  const date = new Date(text.toUpperCase().replace(' ', 'T'))
  return Number.isNaN(date.getTime()) ? undefined : date
}

export const parseBigint = (text: string): bigint | undefined =>
  new RegExp(BIGINT_PATTERN).test(text) ? BigInt(text) : undefined
