import { DEEPEST } from './copy'
import { NOT_FOUND, SKIPPED } from './nothing'
import { builtInOf, type Dictionary, isPlain, mapChildren, own } from './values'

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json }

const TAG = '$type'

const tagged = (type: string, value: Json, more?: Record<string, Json>): Json => ({ [TAG]: type, value, ...more })

/** Decides what stands for a value that has no encoding: a function, a class's instance, a cycle. */
type Fallback = (value: unknown, cyclic: boolean) => unknown

interface Encoding {
  readonly fallback: Fallback
  /** Puts an object's keys in order. */
  readonly sorted?: boolean
  /** Gives the fallback what would lose its class or some of its properties, such as a subclass of `Map`. */
  readonly strict?: boolean
  /** Keeps `-0`, keys that hold `undefined`, null prototypes, the kinds of nothing, and `Buffer` apart from `Uint8Array`. */
  readonly exact?: boolean
  /** Of those, keeps `Buffer` alone. */
  readonly buffers?: boolean
}

function toBase64(bytes: Uint8Array): string {
  let text = ''
  for (let at = 0; at < bytes.length; at += 8192)
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + 8192))
  return btoa(text)
}

function fromBase64(base64: string): Uint8Array {
  const text = atob(base64)
  return new Uint8Array(text.length).map((_, index) => text.charCodeAt(index))
}

/** Where there is no `Buffer`, no handler can expect one, and the bytes stay as they are. */
const asBuffer = (bytes: Uint8Array): Uint8Array => globalThis.Buffer?.from(bytes.buffer) ?? bytes

const classNameOf = (value: unknown): string => Object(value).constructor?.name ?? 'value'

/** Whether an object is no more than what its encoding says. */
function isOrdinary(value: object): boolean {
  const builtIn = builtInOf(value)
  if (builtIn === 'view') return /^(Uint8Array|Buffer)$/.test(classNameOf(value))
  if (builtIn === 'Object') return Object.getOwnPropertySymbols(value).every((key) => !isEnumerable(value, key))
  return builtIn !== undefined && Object.keys(value).length === (Array.isArray(value) ? value.length : 0)
}

const isEnumerable = (value: object, key: symbol): boolean => Object.prototype.propertyIsEnumerable.call(value, key)

function encodeWith(root: unknown, { fallback, sorted, strict, exact, buffers = exact }: Encoding): Json {
  const above = new Set<unknown>()
  const encode = (value: unknown): Json => {
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value
    if (exact && Object.is(value, -0)) return tagged('number', '-0')
    if (typeof value === 'number') return Number.isFinite(value) ? value : tagged('number', String(value))
    if (typeof value === 'bigint') return tagged('bigint', String(value))
    if (value === undefined) return tagged('undefined', null)
    if (exact && (value === NOT_FOUND || value === SKIPPED))
      return tagged(value === SKIPPED ? 'skipped' : 'notFound', null)
    if (above.has(value)) return encode(fallback(value, true))
    if (exact && above.size > DEEPEST)
      throw new TypeError(`A value that nests deeper than ${DEEPEST} cannot be encoded`)
    above.add(value)
    const json = strict && !isOrdinary(Object(value)) ? encode(fallback(value, false)) : container(value)
    above.delete(value)
    return json
  }
  const container = (value: unknown): Json => {
    if (Array.isArray(value)) return Array.from(value, encode)
    if (value instanceof Date) return tagged('date', value.toJSON())
    if (value instanceof Map) return tagged('map', [...value].map(encode))
    if (value instanceof Set) return tagged('set', [...value].map(encode))
    if (value instanceof Uint8Array)
      return tagged(
        'bytes',
        toBase64(value),
        buffers && classNameOf(value) === 'Buffer' ? { class: 'Buffer' } : undefined,
      )
    if (!isPlain(value)) return encode(fallback(value, false))
    const keys = Object.keys(value).filter((key) => exact || value[key] !== undefined)
    const entries = (sorted ? keys.sort() : keys).map((key): [string, Json] => [key, encode(value[key])])
    if (exact && !Object.getPrototypeOf(value)?.hasOwnProperty) return tagged('object', entries, { class: null })
    return Object.hasOwn(value, TAG) ? tagged('object', entries) : Object.fromEntries(entries)
  }
  return encode(root)
}

const refuse: Fallback = (odd, cyclic) => {
  if (cyclic) throw new TypeError('A value that contains itself cannot be encoded')
  const extras = /^(Object|Array)$/.test(classNameOf(odd)) ? ' with holes, symbols or extra properties' : ''
  throw new TypeError(`A ${classNameOf(odd)}${extras} cannot be encoded`)
}

/**
 * A value as JSON that `decodeValue` turns back into it. Plain JSON stays as it is; a date, bigint, map, set, byte
 * array, non-finite number or lone `undefined` becomes `{ $type, value }`. Throws on what would not come back.
 */
export const encodeValue = (value: unknown): Json => encodeWith(value, { fallback: refuse })

/** As `encodeValue`, for a value that `decodeExactly` must give back with no difference that a handler could see. */
export const encodeExactly = (value: unknown): Json =>
  encodeWith(value, { fallback: refuse, strict: true, exact: true })

/** As `encodeValue`, but `decodeExactly` gives a `Buffer` back as one. */
export const encodeWithBuffers = (value: unknown): Json => encodeWith(value, { fallback: refuse, buffers: true })

/** What can be seen of a value that has no encoding. Raw bytes are seen whole; an instance may keep some state private. */
const approximate: Fallback = (odd, cyclic) => {
  if (cyclic) return ['cycle']
  const builtIn = builtInOf(Object(odd))
  if (builtIn === 'ArrayBuffer') return [builtIn, new Uint8Array(odd as ArrayBuffer)]
  if (ArrayBuffer.isView(odd)) return [classNameOf(odd), new Uint8Array(odd.buffer, odd.byteOffset, odd.byteLength)]
  const { toJSON } = Object(odd) as { toJSON?: unknown }
  return typeof toJSON === 'function' ? ['instance', toJSON.call(odd)] : ['instance', String(odd), { ...Object(odd) }]
}

/** Text that is equal for equal values, whatever the order of their keys. For comparing and hashing. */
export const canonical = (value: unknown): string => canonicalWith(value, approximate)

const canonicalWith = (value: unknown, fallback: Fallback): string =>
  JSON.stringify(encodeWith(value, { fallback, sorted: true }))

function decodeWith(root: unknown, exact: boolean): unknown {
  const decode = (json: unknown): unknown => {
    if (typeof json !== 'object' || json === null) return json
    const type = own(json, TAG)
    if (type === undefined) return mapChildren(json, decode)
    const { value } = json as Dictionary
    const className = exact ? own(json, 'class') : undefined
    if (type === 'undefined') return undefined
    if (exact && (type === 'skipped' || type === 'notFound')) return type === 'skipped' ? SKIPPED : NOT_FOUND
    if (type === 'date' && value === null) return new Date(Number.NaN)
    if (typeof value === 'string') {
      if (type === 'number') return Number(value)
      if (type === 'bigint') return BigInt(value)
      if (type === 'date') return new Date(value)
      if (type === 'bytes') return className === 'Buffer' ? asBuffer(fromBase64(value)) : fromBase64(value)
    } else if (Array.isArray(value)) {
      if (type === 'set') return new Set(value.map(decode))
      if (type === 'map') return new Map(value.map(decode) as [unknown, unknown][])
      if (type === 'object') {
        const object = Object.fromEntries(value.map(decode) as [string, unknown][])
        return className === null ? Object.setPrototypeOf(object, null) : object
      }
    }
    throw new TypeError(`${JSON.stringify(type)} is not a known ${TAG}, or its value is malformed`)
  }
  return decode(root)
}

/** The inverse of `encodeValue`. Throws on a tag that it does not know or whose value is malformed. */
export const decodeValue = (json: unknown): unknown => decodeWith(json, false)

/** The inverse of `encodeExactly`. It reads what `encodeValue` wrote too. */
export const decodeExactly = (json: unknown): unknown => decodeWith(json, true)

async function sha256(bytes: ArrayBuffer | Uint8Array<ArrayBuffer>): Promise<string> {
  const hash = await crypto.subtle.digest('SHA-256', bytes)
  return Array.from(new Uint8Array(hash), (byte) => byte.toString(16).padStart(2, '0')).join('')
}

/** The SHA-256 of a value's canonical text, in hex. A file counts by its name, its type and its contents. */
export async function digest(value: unknown): Promise<string> {
  const files: Blob[] = []
  const fallback: Fallback = (odd, cyclic) => {
    if (!(odd instanceof Blob)) return approximate(odd, cyclic)
    files.push(odd)
    return ['file', (odd as File).name, odd.type]
  }
  let text = canonicalWith(value, fallback)
  for (const file of files) text += await sha256(await file.arrayBuffer())
  return sha256(new TextEncoder().encode(text))
}

/** The parts of a value that have no encoding: instances of classes, functions, symbols and cycles. */
export function unencodablePartsOf(value: unknown): unknown[] {
  const parts: unknown[] = []
  encodeWith(value, { strict: true, fallback: (odd) => parts.push(odd) })
  return parts
}
