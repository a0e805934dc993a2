import { HOLDS_LIST, HOLDS_NAMED, HOLDS_ONE, REF_KEYWORDS, SchemaRefs } from './json-schema-refs'
import { exactNumber } from './numbers'
import { unicodePattern } from './pattern'
import { clip, toText } from './text'
import { type Dictionary, isObject, mapChildren, own, withoutAbsent } from './values'

/** A document in the keywords of 2020-12, each with a value of the right type, and with no annotation but descriptions. */
export interface NormalSchema {
  readonly root: Dictionary
  /** What each `$ref` names. */
  readonly lookup: Dictionary
}

/** JSON Schema's types, with the names that schemas written from Python and other languages give them. */
const TYPES: Readonly<Record<string, RegExp>> = {
  string: /^(string|str)$/i,
  integer: /^(integer|int|long)$/i,
  number: /^(number|float|double)$/i,
  boolean: /^(boolean|bool)$/i,
  object: /^(object|dict)$/i,
  array: /^(array|list|tuple)$/i,
  null: /^(null|none)$/i,
}

const NUMERIC = /^((min|max)(imum|Length|Items|Contains|Properties)|exclusiveM(in|ax)imum|multipleOf)$/
const DRAFT_3_ONLY = /^(extends|disallow|divisibleBy)$/
const COMBINING = ['$ref', 'allOf', 'anyOf', 'oneOf', 'not', 'if', 'const']

const isNames = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((name) => typeof name === 'string')

/** PHP writes an empty object as an empty list. */
const asObject = (value: unknown): unknown => (Array.isArray(value) && value.length === 0 ? {} : value)

function unreadable(at: string, value: unknown, expected: string): never {
  throw new TypeError(`The schema's ${clip(at, 200)} is ${clip(toText(value), 60)}, which is not ${expected}`)
}

function readTypes(value: unknown, at: string): unknown {
  const given = [value].flat()
  if (given.includes('any')) return undefined
  const types = given.map(
    (name) =>
      Object.keys(TYPES).find((type) => TYPES[type]?.test(String(name))) ?? unreadable(at, name, 'a JSON Schema type'),
  )
  return Array.isArray(value) ? [...new Set(types)] : types[0]
}

/** The value of a keyword that holds no schema, or nothing if the keyword does not validate. */
function readPlain(key: string, value: unknown, at: string): unknown {
  const demand = (holds: boolean, expected: string): unknown => (holds ? value : unreadable(at, value, expected))
  if (NUMERIC.test(key)) {
    if (key.startsWith('exclusive') && typeof value === 'boolean') return undefined
    const number = typeof value === 'string' ? exactNumber(value) : value
    if (typeof number !== 'number') return unreadable(at, value, 'a number')
    return key === 'multipleOf' && number <= 0 ? unreadable(at, value, 'above 0') : number
  }
  switch (key) {
    case 'type':
      return readTypes(value, at)
    case 'enum':
      return demand(Array.isArray(value), 'a list')
    case 'required':
      return typeof value === 'boolean' ? undefined : demand(isNames(value), 'a list of names')
    case 'dependentRequired':
      return demand(
        isObject(asObject(value)) && Object.values(value as object).every(isNames),
        'lists of names by name',
      )
    case 'uniqueItems':
      return demand(typeof value === 'boolean', 'true or false')
    case 'pattern':
      return unicodePattern(demand(typeof value === 'string', 'a string') as string)
    case 'format':
    case 'description':
      return typeof value === 'string' ? value : undefined
    default:
      return undefined
  }
}

/** Draft 3 marks a property as required in its own schema, and draft 4 makes a bound exclusive with a flag. */
function applyFlags(given: Dictionary, node: Dictionary): void {
  const fields = Object.entries(Object(given.properties))
  const flagged = fields.flatMap(([key, field]) => (own(Object(field), 'required') === true ? [key] : []))
  if (flagged.length > 0) node.required = [...new Set([...((node.required as string[]) ?? []), ...flagged])]
  if (given.exclusiveMinimum === true) [node.exclusiveMinimum, node.minimum] = [node.minimum, undefined]
  if (given.exclusiveMaximum === true) [node.exclusiveMaximum, node.maximum] = [node.maximum, undefined]
}

/** OpenAPI's `nullable: true`. */
function orNull(node: Dictionary): Dictionary {
  const { description, ...rest } = node
  if (COMBINING.some((key) => key in node)) return { description, anyOf: [rest, { type: 'null' }] }
  const adding = (known: unknown, more: unknown): unknown => known && [...new Set([...[known].flat(), more])]
  return { ...node, type: adding(node.type, 'null'), enum: adding(node.enum, null) }
}

/**
 * Reads a document of any draft, as loosely as real ones are written, into the one form that is validated and shown.
 *
 * @throws On a keyword that can't be read or applied. It would otherwise be ignored, or fail every value.
 */
export function normalizeSchema(document: Dictionary): NormalSchema {
  const refs = new SchemaRefs(document)
  const draft = Number(/draft-0(\d)/.exec(String(document.$schema))?.[1] ?? Number.POSITIVE_INFINITY)
  /** The schemas that references name, with their keys in `lookup` and their places for messages. */
  const targets = new Map<unknown, { key: string; at: string }>([[document, { key: '0', at: '#' }]])

  function link(given: Dictionary, keyword: (typeof REF_KEYWORDS)[number]): Dictionary {
    const target = refs.resolve(given, keyword)
    if (!targets.has(target)) targets.set(target, { key: String(targets.size), at: String(given[keyword]) })
    return { $ref: targets.get(target)?.key }
  }

  function readNamed(key: string, value: unknown, at: string): unknown {
    const named = asObject(value)
    if (!isObject(named)) return unreadable(at, value, 'an object')
    const entries = Object.entries(named).map(([name, child]) => [
      key === 'patternProperties' ? unicodePattern(name) : name,
      key === 'dependencies' && isNames([child].flat()) ? [child].flat() : read(child, `${at}/${name}`),
    ])
    return Object.fromEntries(entries)
  }

  function readKeyword(key: string, value: unknown, at: string): unknown {
    if (key === 'const') return value
    if (value === null || key === '$defs' || key === 'definitions') return undefined
    if (draft <= 3 && DRAFT_3_ONLY.test(key))
      throw new TypeError(`The schema's ${at} is of draft 3, and can't be applied`)
    if (HOLDS_NAMED.has(key)) return readNamed(key, value, at)
    if (HOLDS_LIST.has(key) && Array.isArray(value)) return mapChildren(value, (child, n) => read(child, `${at}/${n}`))
    if (HOLDS_ONE.has(key)) return read(value, at)
    return HOLDS_LIST.has(key) ? unreadable(at, value, 'a list') : readPlain(key, value, at)
  }

  function readKeywords(given: Dictionary, at: string): Dictionary {
    const links = REF_KEYWORDS.flatMap((keyword) => (given[keyword] == null ? [] : [link(given, keyword)]))
    // Up to draft 7, what stands beside a `$ref` does not count.
    if (draft <= 7 && given.$ref != null)
      return { ...links[0], description: readPlain('description', given.description, at) }
    const entries = Object.entries(given).map(([key, value]) => [key, readKeyword(key, value, `${at}/${key}`)])
    const node: Dictionary = { ...withoutAbsent(Object.fromEntries(entries)), ...links.shift() }
    if (links.length > 0) node.allOf = [...links, ...((node.allOf as unknown[]) ?? [])]
    applyFlags(given, node)
    return node
  }

  function read(value: unknown, at: string): unknown {
    const given = asObject(value ?? {})
    if (typeof given === 'boolean') return given
    if (!isObject(given)) return unreadable(at, value, 'a schema')
    const node = readKeywords(given, at)
    return withoutAbsent(given.nullable === true ? orNull(node) : node)
  }

  const lookup: Dictionary = {}
  for (const [target, { key, at }] of targets) lookup[key] = read(target, at)
  return { root: lookup[0] as Dictionary, lookup }
}
