import { isPlain, kindOf, put, tried } from '../shape/values'

export const HIDDEN = '[[secret]]'

export const isContainer = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !(value instanceof Date) && !ArrayBuffer.isView(value)

/** What an instance shows when it is printed, where its properties don't tell. Any other value is itself. */
export function revealed(value: unknown): unknown {
  if (!isContainer(value) || value instanceof Error || kindOf(value) !== 'object' || isPlain(value)) return value
  const kind = Object.prototype.toString.call(value)
  const reveal = (instance: object): unknown => {
    if (kind === '[object String]') return String(instance)
    if (/ (Headers|URLSearchParams|FormData)]$/.test(kind)) return [...(instance as Iterable<unknown>)]
    return (instance as { toJSON?: () => unknown }).toJSON?.()
  }
  return tried(() => reveal(value)) ?? value
}

/** The keys that a logger might print. A `Request` and its like have theirs on the prototype. */
function keysOf(object: object): PropertyKey[] {
  if (object instanceof Error) return ['name', ...Reflect.ownKeys(object), 'message']
  const keys: PropertyKey[] = []
  for (const key in object) keys.push(key)
  return keys.concat(Object.getOwnPropertySymbols(object))
}

/** The keys that make a list a list and an error an error, whatever secret has the same text. */
const isBuiltInKey = (object: object, key: string): boolean =>
  Array.isArray(object) || (object instanceof Error && /^(name|message|stack|cause)$/.test(key))

function emptyLike(value: object): object {
  if (value instanceof Error) return new Error()
  if (Array.isArray(value)) return []
  return value instanceof Map ? new Map() : value instanceof Set ? new Set() : {}
}

/** The value itself if `replace` changes none of its scalars and keys, or else a copy. Never throws. */
export function redact(value: unknown, replace: (scalar: unknown) => unknown): unknown {
  const copies = new Map<object, object>()
  let changed = false
  const copy = (given: unknown, depth: number): unknown => {
    if (!isContainer(given)) {
      const replaced = replace(given)
      changed ||= !Object.is(replaced, given)
      return replaced
    }
    if (copies.has(given)) return copies.get(given)
    if (depth > 256) return HIDDEN
    const inner = (child: unknown): unknown => copy(child, depth + 1)
    const result = emptyLike(given)
    copies.set(given, result)
    if (result instanceof Set) for (const item of given as Set<unknown>) result.add(inner(item))
    else if (result instanceof Map)
      for (const [key, child] of given as Map<unknown, unknown>) result.set(inner(key), inner(child))
    else
      for (const key of keysOf(given)) {
        const name = typeof key === 'string' && !isBuiltInKey(given, key) ? inner(key) : key
        put(result, name as string, inner(tried(() => Reflect.get(given, key))))
      }
    const shown = revealed(given)
    return shown === given ? result : inner(shown)
  }
  const [redacted] = tried(() => [copy(value, 0)]) ?? [HIDDEN]
  return changed || redacted === HIDDEN ? redacted : value
}
