import { type At, type Entry, into, isFixed, type Term } from '../program/program'
import { childAt } from '../shape/inspect'
import { typeName } from '../shape/print'
import {
  below,
  type Case,
  insideUnknown,
  isContainer,
  isList,
  type ListCase,
  type ObjectCase,
  type Shape,
} from '../shape/shape'
import { quote } from '../shape/text'
import { type Dictionary, entriesOf, isObject, isPlain, memoize, own } from '../shape/values'
import { TUPLE_REST } from '../shape/wire'
import { type Findings, MOST_KEPT } from './findings'
import { checkNearMiss, checkReserved } from './keys'
import { found, noSuchParam, suggestSources } from './messages'
import type { Scope, ValueReader } from './value-reader'

/** A list or an object in a chain, and the case that it is being read as. */
export interface Container {
  readonly type: Case
  readonly node: object
  readonly place: Shape
  readonly at: At
  readonly scope: Scope
  /** It is written as `{ _entries }`. */
  readonly entries: boolean
}

type Placed = readonly [node: unknown, at: At]

/** Reads each of a container's parts, but gives up on one that has shown many issues. */
function readEach<T, R>(findings: Findings, parts: readonly T[], read: (part: T, index: number) => R): R[] {
  const most = findings.count + MOST_KEPT
  const results: R[] = []
  for (let index = 0; index < parts.length && findings.count < most; index++)
    results.push(read(parts[index] as T, index))
  return results
}

/** The entries of an object's fields when they are left out. They are shared, since a long list may leave out millions. */
const absentEntries = memoize((fields: ObjectCase['fields']): Entry[] =>
  [...fields].map(([key, shape]) => ({ key, value: { kind: 'absent', shape, at: undefined } })),
)

/** The items of a list, or of a tuple's wire form. */
function itemsOf({ findings }: ValueReader, type: ListCase, { node, at }: Container): Placed[] {
  if (!isObject(node)) return Array.from(node as Iterable<unknown>, (item, index) => [item, into(at, index)])
  const keys = type.items.map((_, index) => String(index))
  findings.readObject(node, at, 'a tuple', type.rest ? [...keys, TUPLE_REST] : keys)
  findings.converted++
  const items = keys.map((key): Placed => [own(node, key), into(at, key)])
  const [rest, restAt] = [(type.rest && own(node, TUPLE_REST)) ?? [], into(at, TUPLE_REST)]
  if (Array.isArray(rest)) return [...items, ...rest.map((item, index): Placed => [item, into(restAt, index)])]
  findings.add('invalid_value', restAt, () => 'Expected a list of the further items.')
  return items
}

function readList(reader: ValueReader, type: ListCase, container: Container): Term[] {
  const { place, at, scope } = container
  const given = itemsOf(reader, type, container)
  if (type.kind === 'set' && !(container.node instanceof Set)) reader.findings.converted++
  const tooFew = type.items.slice(given.length).some((item) => !item.optional)
  if (tooFew || (!type.rest && given.length > type.items.length)) {
    reader.findings.add('invalid_value', at, () => `Expected ${typeName(place)}, found a list of ${given.length}.`)
    return []
  }
  while (given.length < type.items.length) given.push([undefined, into(at, given.length)])
  return readEach(reader.findings, given, ([item, itemAt], index) =>
    reader.value(item, childAt(type, index) as Shape, itemAt, scope),
  )
}

function readFields(reader: ValueReader, type: ObjectCase, { node, at, scope }: Container): Entry[] {
  const absent = absentEntries(type.fields)
  const entries: Entry[] = []
  for (const entry of absent) {
    const [key, field] = [entry.key as string, entry.value.shape]
    const given = own(node, key)
    const fieldAt = into(at, key)
    if (given === undefined && field.optional) entries.push(entry)
    else if (given !== undefined) entries.push({ key, value: reader.value(given, field, fieldAt, scope) })
    else {
      const hint = (): string =>
        reader.catalogue.literalCases(field).length === 0 ? suggestSources(reader.catalogue, field) : ''
      reader.findings.add(
        'missing_param',
        fieldAt,
        () => `${quote(key)} is missing; expected ${typeName(field)}.${hint()}`,
      )
    }
  }
  return entries.length === absent.length && entries.every((entry, index) => entry === absent[index]) ? absent : entries
}

/** The pairs of a record, a map or an open object, however they are written. */
function pairsOf(
  { findings }: ValueReader,
  type: ObjectCase,
  { node, at, entries }: Container,
): [key: Placed, value: Placed][] {
  if (!entries) {
    const others = entriesOf(node).filter(([key, value]) => value !== undefined && !type.fields.has(key as string))
    return others.map(([key, value]) => [
      [key, into(at, String(key))],
      [value, into(at, String(key))],
    ])
  }
  const listAt = into(at, '_entries')
  const list = findings.mendQuotedJson((node as Dictionary)._entries, listAt)
  if (!Array.isArray(list)) {
    findings.add(
      'invalid_value',
      listAt,
      () => `Expected a list of { "key", "value" }, found ${found(list, type.rest?.value)}.`,
    )
    return []
  }
  return list.flatMap((item, index): [Placed, Placed][] => {
    const itemAt = into(listAt, index)
    const pair = findings.readObject(item, itemAt, 'an entry', ['key', 'value'])
    return pair
      ? [
          [
            [pair.key, into(itemAt, 'key')],
            [pair.value, into(itemAt, 'value')],
          ],
        ]
      : []
  })
}

function readOthers(reader: ValueReader, type: ObjectCase, container: Container): Entry[] {
  const { findings } = reader
  const { rest, fields } = type
  const { node, place, at, scope, entries } = container
  if (!rest) {
    for (const key of Object.keys(node)) {
      if (fields.has(key) || own(node, key) === undefined) continue
      findings.add('unknown_param', into(at, key), () => noSuchParam(key, fields.keys()))
    }
    return []
  }
  if (type.kind === 'map' && !(node instanceof Map)) findings.converted++
  if (!entries && !scope.verbatim && isPlain(node)) checkReserved(reader, node, place, at)
  return readEach(findings, pairsOf(reader, type, container), ([[key, keyAt], [value, valueAt]]) => {
    if (!entries) findings.undeclared++
    if (typeof key === 'string') checkNearMiss(findings, type, place, key, keyAt)
    // Validators drop this key without a word.
    if (key === '__proto__' && type.kind === 'object' && container.type.kind !== 'unknown')
      findings.add('invalid_value', keyAt, () => 'The key "__proto__" is not allowed.')
    // A key that is not written as a value can't be replaced by a repair.
    const keyScope = entries ? scope : { verbatim: true, free: scope.free }
    return { key: reader.value(key, rest.key, keyAt, keyScope), value: reader.value(value, rest.value, valueAt, scope) }
  })
}

export function readContainer(reader: ValueReader, container: Container): Term {
  const { type, node, place: shape, at } = container
  const before = reader.findings.count
  const read = isContainer(type) ? type : insideUnknown(below(type))[Array.isArray(node) ? 'list' : 'record']
  if (isList(read)) {
    const items = readList(reader, read, container)
    return {
      kind: 'list',
      items,
      type,
      shape,
      at,
      fixed: reader.findings.count === before && items.every(isFixed),
    }
  }
  const others = readOthers(reader, read, container)
  const fields = readFields(reader, read, container)
  const entries = others.length > 0 ? fields.concat(others) : fields
  const fixed = reader.findings.count === before && entries.every(({ key, value }) => isFixed(key) && isFixed(value))
  return { kind: 'object', entries, type, shape, at, fixed }
}
