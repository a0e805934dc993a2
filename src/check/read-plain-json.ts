/**
 * Reads the JSON of `shape/plain-json.ts`, and texts such as flags, as the natural values of a shape. Unlike the
 * readers of chains beside it, it reads nothing as a call or a reserved form, repairs nothing and reports no issue:
 * whatever has no sure reading is left as it came, for the action's schema to judge.
 */

import { childAt, looksLike, tagsAgree } from '../shape/inspect'
import { exactNumber } from '../shape/numbers'
import { type Case, isList, type ObjectCase, type Shape } from '../shape/shape'
import { parseJson } from '../shape/text'
import { type Dictionary, isPlain, mapChildren, remember } from '../shape/values'
import { readScalar } from './scalars'

/** Past this depth a value is left as it is, so that no input can exhaust the stack. */
const MOST_LEVELS = 256

const casesOf = (shapes: readonly (Shape | undefined)[]): Case[] => [
  ...new Set(shapes.flatMap((shape) => shape?.cases ?? [])),
]

const casesAt = (cases: readonly Case[], key: unknown): Case[] => casesOf(cases.map((type) => childAt(type, key)))

const objectsIn = (cases: readonly Case[]): ObjectCase[] =>
  cases.filter((type): type is ObjectCase => type.kind === 'object')

/** The members of a union that an object may be, by its tags and its required keys. All of them, if it is none. */
function narrow(objects: ObjectCase[], valueFor: (type: ObjectCase) => Dictionary): ObjectCase[] {
  if (objects.length < 2) return objects
  const likely = objects.filter((type) => {
    const value = valueFor(type)
    return (
      tagsAgree(type, value) && [...type.fields].every(([key, field]) => field.optional || Object.hasOwn(value, key))
    )
  })
  return likely.length > 0 ? likely : objects
}

const isPair = (item: unknown): item is [unknown, unknown] => Array.isArray(item) && item.length === 2

function readList(list: unknown[], cases: readonly Case[], depth: number): unknown {
  for (const kind of ['list', 'set']) {
    const lists = cases.filter((type) => type.kind === kind)
    if (lists.length === 0) continue
    const items = list.map((item, index) => read(item, casesAt(lists, index), depth))
    return kind === 'set' ? new Set(items) : items
  }
  const rests = cases.flatMap((type) => (type.kind === 'map' && type.rest ? [type.rest] : []))
  if (rests.length === 0 || !list.every(isPair)) return list
  const [keys, values] = [casesOf(rests.map(({ key }) => key)), casesOf(rests.map(({ value }) => value))]
  return new Map(list.map(([key, value]) => [read(key, keys, depth), read(value, values, depth)]))
}

/** All the members of a union are followed at once, which keeps the work linear. A value that fits as it is stays so. */
function read(json: unknown, cases: readonly Case[], depth: number): unknown {
  if (cases.length === 0 || depth > MOST_LEVELS || cases.some(({ kind }) => kind === 'unknown')) return json
  if (Array.isArray(json)) return readList(json, cases, depth + 1)
  if (isPlain(json)) {
    const objects = narrow(objectsIn(cases), () => json)
    return mapChildren(json, (child, key) => read(child, casesAt(objects, key), depth + 1))
  }
  if (cases.some((type) => looksLike(type, json))) return json
  return cases.map((type) => readScalar(type, json)).find((value) => value !== undefined) ?? json
}

/** Plain JSON as the natural value of a shape. Never throws. */
export const fromPlainJson = (json: unknown, shape: Shape): unknown => read(json, shape.cases, 0)

/** Text stays text wherever the type takes it. Elsewhere it is read as JSON, or as a date or a bigint. */
function readText(text: string, cases: readonly Case[]): unknown {
  if (cases.some((type) => looksLike(type, text))) return text
  const json = /^\s*[[{]|^(true|false|null)$/.test(text) ? parseJson(text) : exactNumber(text)
  const value = json === undefined ? undefined : read(json, cases, 0)
  return value !== undefined && cases.some((type) => looksLike(type, value)) ? value : read(text, cases, 0)
}

/** A list is given by repeating its name, or once as JSON where that can't be meant as its only item. */
function readTexts(texts: readonly string[], cases: readonly Case[]): unknown {
  const lists = cases.filter(isList)
  const [only] = texts
  const fits = (value: unknown, among: readonly Case[]): boolean => among.some((type) => looksLike(type, value))
  const items = texts.map((text, index) => readText(text, casesAt(lists, index)))
  if (only !== undefined && texts.length === 1) {
    const whole = readText(only, cases)
    if (lists.length === 0 || (fits(whole, cases) && !(fits(whole, lists) && fits(items[0], casesAt(lists, 0)))))
      return whole
  }
  return lists.length > 0 && lists.every(({ kind }) => kind === 'set') ? new Set(items) : items
}

/**
 * Named texts, such as a query's, a route's parameters or flags, as the natural fields of an object. Never throws.
 *
 * @example
 * fromTextFields(new URLSearchParams('limit=5&tag=a&tag=b'), input) // { limit: 5, tag: ['a', 'b'] }
 */
export function fromTextFields(fields: Iterable<readonly [string, string]>, shape: Shape): Dictionary {
  const texts = new Map<string, string[]>()
  for (const [key, text] of fields) remember(texts, key, () => []).push(text)
  const readAs = (objects: readonly Case[]): Dictionary =>
    Object.fromEntries([...texts].map(([key, values]) => [key, readTexts(values, casesAt(objects, key))]))
  return readAs(narrow(objectsIn(shape.cases), (type) => readAs([type])))
}
