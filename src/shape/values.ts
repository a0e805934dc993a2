/** One step of a path: an object's key or a list's index. */
export type Key = string | number

export type Dictionary = Record<string, unknown>

export type ValueKind =
  | 'string'
  | 'number'
  | 'boolean'
  | 'bigint'
  | 'undefined'
  | 'function'
  | 'symbol'
  | 'null'
  | 'date'
  | 'list'
  | 'set'
  | 'map'
  | 'object'

/** `typeof`, with the built-in containers told apart. */
export function kindOf(value: unknown): ValueKind {
  if (typeof value !== 'object') return typeof value
  if (value === null) return 'null'
  if (Array.isArray(value)) return 'list'
  if (value.constructor === Object) return 'object'
  if (value instanceof Date) return 'date'
  if (value instanceof Map) return 'map'
  return value instanceof Set ? 'set' : 'object'
}

export const isObject = (value: unknown): value is Dictionary => kindOf(value) === 'object'

/** An object literal of any realm, as opposed to an instance of a class. */
export function isPlain(value: unknown): value is Dictionary {
  if (!isObject(value)) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
}

const BUILT_IN = /^(Array|Map|Set|Date|RegExp|URL|URLSearchParams|ArrayBuffer|Blob|File)$/

/** The built-in class that an object is directly of, in any realm. It is `view` for typed arrays and their like. */
export function builtInOf(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value)
  if (prototype === Object.prototype) return 'Object'
  if (prototype === Array.prototype) return 'Array'
  if (ArrayBuffer.isView(value)) return 'view'
  if (isPlain(value)) return 'Object'
  const name = prototype?.constructor?.name
  return BUILT_IN.test(name) && Object.prototype.toString.call(value) === `[object ${name}]` ? name : undefined
}

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'

/** Reads an own property, never an inherited one. */
export const own = (object: object, key: Key): unknown =>
  Object.hasOwn(object, key) ? (object as Dictionary)[key] : undefined

/** Sets an own property, whatever setter or getter the key would meet. */
export const define = (object: object, key: Key, value: unknown, enumerable = true): unknown =>
  Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true })

/** Sets an own property, also when the key is `__proto__`. */
export function put(object: object, key: Key, value: unknown): void {
  if (key !== '__proto__') (object as Dictionary)[key] = value
  else define(object, key, value)
}

/** The keys and values of an object or a map. */
export const entriesOf = (value: object): [unknown, unknown][] =>
  value instanceof Map ? [...value] : Object.entries(value)

/** A copy without the keys whose value is undefined. */
export const withoutAbsent = <T extends object>(object: T): T =>
  Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T

/** A copy of a list, set, map or object with `change` applied to each value. */
export function mapChildren(value: object, change: (child: unknown, key: unknown) => unknown): object {
  if (Array.isArray(value)) return value.map(change)
  if (value instanceof Set) return new Set([...value].map(change))
  const entries = entriesOf(value).map(([key, child]) => [key, change(child, key)] as const)
  return value instanceof Map ? new Map(entries) : Object.fromEntries(entries)
}

/** What was thrown, as text. Never throws itself. */
export function messageOf(thrown: unknown): string {
  try {
    const message = (thrown as Error | undefined)?.message
    if (typeof message === 'string') return message
    return isPlain(thrown) ? JSON.stringify(thrown) : String(thrown)
  } catch {
    return 'an unprintable value was thrown'
  }
}

/** What a getter or a `toJSON` gives, or nothing if it throws. */
export function tried<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}

/** Computes once, at first use. */
export function once<T>(compute: () => T): () => T {
  let box: [T] | undefined
  return () => {
    box ??= [compute()]
    return box[0]
  }
}

interface Store<K, V> {
  get(key: K): V | undefined
  set(key: K, value: V): unknown
}

/** The stored value for `key`, made and stored first if there is none. */
export function remember<K, V>(store: Store<K, V>, key: K, make: () => NoInfer<V>): V {
  let value = store.get(key)
  if (value === undefined) {
    value = make()
    store.set(key, value)
  }
  return value
}

/** Computes once for each object. */
export function memoize<K extends object, V>(compute: (key: K) => V): (key: K) => V {
  const store = new WeakMap<K, V>()
  return (key) => store.get(key) ?? remember(store, key, () => compute(key))
}
