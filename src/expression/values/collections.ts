import { isNothing, isNullish, NOT_FOUND, SKIPPED } from '../../shape/nothing'
import { type Dictionary, isObject, type Key, put, remember } from '../../shape/values'
import type { Quotable } from '../syntax/tree'
import { ListIterator, SpecialValue, unfit } from './kinds'
import { CONTAINER, ENTRY, ITEM, type Runtime } from './runtime'

type Collection = ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>

/** The date that each set or map has for a time. */
const datesIn = new WeakMap<Collection, Map<number, Date>>()

/** The key that a set or a map has, or is to get, for a value: dates are equal by their time, and nothing by itself. */
export function keyIn(runtime: Runtime, collection: Collection, value: unknown, adds = false): unknown {
  runtime.spend(2)
  if (typeof value === 'string') runtime.payForKey(value)
  if (isNothing(value))
    return [undefined, NOT_FOUND, SKIPPED].filter((nothing) => collection.has(nothing)).concat(value as undefined)[0]
  if (!(value instanceof Date) || Number.isNaN(value.getTime())) return value
  const dates = remember(datesIn, collection, () => {
    runtime.spend(100 + collection.size * 4)
    runtime.buildEntries(6)
    return new Map([...collection.keys()].flatMap((key) => (key instanceof Date ? [[key.getTime(), key]] : [])))
  })
  return adds ? remember(dates, value.getTime(), () => value) : (dates.get(value.getTime()) ?? value)
}

export function setOf(runtime: Runtime, items: Iterable<unknown>): Set<unknown> {
  const set = new Set<unknown>()
  runtime.buildEntries(4)
  for (const item of items) {
    const { size } = set
    if (set.add(keyIn(runtime, set, item, true)).size > size) runtime.buildEntries(1)
  }
  return set
}

/** An iterator over what `make` gives, which is paid for first. */
export function iterator(runtime: Runtime, length: number, make: () => Iterable<unknown>, pairs = false): ListIterator {
  runtime.buildList(length * (pairs ? 3 + CONTAINER / ITEM : 1))
  return new ListIterator([...make()])
}

export const mapKey = (runtime: Runtime, map: Collection, key: unknown, adds = false): unknown =>
  isNullish(key) ? unfit(key, 'a key') : keyIn(runtime, map, key, adds)

/** Whether a value is an object whose own properties are data. */
export const isRecordValue = (value: unknown): value is Dictionary =>
  isObject(value) && !(value instanceof SpecialValue)

export const isIndex = (key: string): boolean => /^(0|[1-9]\d*)$/.test(key)

/** An index so large that an object which has had it keeps its indexes in a table from then on. */
const SPARSE = 2 ** 31

/** Gives a field to an object that is being built. The engine would make room for all indexes up to the key. */
export function setField(runtime: Runtime, object: Dictionary, key: Key, value: unknown): void {
  if ((typeof key === 'number' || key < ':') && Number(key) > 8 && !Object.hasOwn(object, SPARSE)) {
    runtime.spend(12)
    object[SPARSE] = undefined
    delete object[SPARSE]
  }
  put(object, key, value)
}

/** A function of the host is no data, and can't be reached. */
export const asData = (value: unknown): unknown => (typeof value === 'function' ? NOT_FOUND : value)

/** The own keys of an object, a list or a text, as `Object.keys` gives them. */
export function keysOf(runtime: Runtime, value: unknown, part?: Quotable): string[] {
  if (typeof value === 'string' || Array.isArray(value) || ArrayBuffer.isView(value)) {
    const { length = 0 } = (typeof value === 'string' ? runtime.read(value, 1, part) : value) as { length?: number }
    runtime.buildEntries(length)
  } else if (!isRecordValue(value)) unfit(value, 'an object', part)
  const keys = Object.keys(value)
  // The engine sorts the keys of a large object each time it is asked for them.
  runtime.spend(keys.length * (keys.length > 128 ? 12 : 1))
  return keys
}

/** `{ ...value }`, into an object that is being built. */
export function spreadInto(
  runtime: Runtime,
  target: Dictionary,
  value: unknown,
  part: Quotable,
  except?: readonly string[],
): void {
  if (value !== SKIPPED && (isNullish(value) || typeof value === 'boolean' || typeof value === 'number')) return
  // The checker refuses a text here. One that it could not see would be cut into characters, even if it is a secret.
  if (typeof value === 'string' && value !== '') unfit(value, 'an object', part)
  const keys = keysOf(runtime, value, part)
  runtime.build(keys.length * ENTRY)
  runtime.spend(keys.length * (keys.length > 128 ? 6 : 2))
  for (const key of keys) if (!except?.includes(key)) setField(runtime, target, key, asData((value as Dictionary)[key]))
}
