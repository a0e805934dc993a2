// The data that generated expressions are run on.
import { brand } from 'chaindrill'
import fc from 'fast-check'
import { z } from 'zod'

export const Id = brand('Id', z.string())
/** Only the places that are declared as an `Id` ever hold one of these. */
export const REAL_IDS = ['id1', 'id2', 'id3']

const text = fc.oneof(
  fc.constantFrom('', 'a', 'b', 'Ab', 'a,b', ' x ', '10', '9', '1.5', 'é', 'ß', '😀', 'id9', 'length', '__proto__'),
  fc.string({ maxLength: 5 }),
)
const number = fc.oneof(fc.integer({ min: -2, max: 4 }), fc.constantFrom(0.5, -1.5, 10, 1234.567, 1.005, 31))
/** Days on which the clocks change in one of the zones that are tried, and a few plain ones. */
const DAYS = ['2031-03-09', '2031-11-02', '2031-03-30', '2031-04-05', '2031-10-04', '2032-02-29', '1999-12-31']
const date = fc
  .tuple(fc.constantFrom(...DAYS), fc.integer({ min: -8, max: 50 }))
  .map(([day, halves]) => new Date(Date.parse(day) + halves * 1_800_000))
const id = fc.constantFrom(...REAL_IDS)
const listOf = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 4 })
const record = (fields, optional = []) =>
  fc.record(fields, {
    requiredKeys: Object.keys(fields).filter((key) => !optional.includes(key)),
    noNullPrototype: true,
  })
const json = fc.jsonValue({ maxDepth: 2, depthSize: 'small' }).map((value) => JSON.parse(JSON.stringify(value)))

/** The places that a test may mark, each with its schema and its values. */
const PLACES = {
  name: [z.string(), text],
  n: [z.number(), number],
  ok: [z.boolean(), fc.boolean()],
  at: [z.date(), date],
  state: [z.enum(['open', 'paid', 'void']), fc.constantFrom('open', 'paid', 'void')],
  tags: [z.array(z.string()), listOf(text)],
  score: [z.number().nullable(), fc.option(number, { freq: 2 })],
  note: [z.string().optional(), text],
  owner: [z.object({ id: Id, name: z.string() }).nullable(), fc.option(record({ id, name: text }), { freq: 2 })],
  word: [z.string(), text],
  count: [z.number(), number],
  mixed: [z.union([z.string(), z.number(), z.array(z.string())]), fc.oneof(text, number, listOf(text))],
  rates: [
    z.record(z.string(), z.number()),
    fc.dictionary(fc.constantFrom('a', 'b', '10', 'id9'), number, { noNullPrototype: true }),
  ],
  blob: [
    z.unknown(),
    fc.oneof(json, text, listOf(number), record({ id: text, name: text, n: number, tags: listOf(text) })),
  ],
}
export const PLACE_NAMES = Object.keys(PLACES)
const ROW_PLACES = PLACE_NAMES.slice(0, PLACE_NAMES.indexOf('word'))
const TOP_PLACES = PLACE_NAMES.slice(ROW_PLACES.length)
const from = (names, make) => Object.fromEntries(names.map((name) => [name, make(name)]))

/** The schema of each name, with `mark` on the places that are listed. */
export function schemasOf(places = [], mark = undefined) {
  const schema = (name) => (places.includes(name) ? mark(PLACES[name][0]) : PLACES[name][0])
  const Row = z.object({ id: Id, ...from(ROW_PLACES, schema) })
  const Event = z.discriminatedUnion('type', [
    z.object({ type: z.literal('sale'), id: Id, n: schema('n') }),
    z.object({ type: z.literal('memo'), id: z.string(), name: schema('name') }),
  ])
  return { rows: z.array(Row), first: Row, events: z.array(Event), ...from(TOP_PLACES, schema) }
}

const values = (name) => PLACES[name][1]
const row = record({ id, ...from(ROW_PLACES, values) }, ['note'])
const event = fc.oneof(
  record({ type: fc.constant('sale'), id, n: number }),
  record({ type: fc.constant('memo'), id: text, name: text }),
)

export const data = record({ rows: listOf(row), first: row, events: listOf(event), ...from(TOP_PLACES, values) })

/** The same data, but for what the listed places hold. `change` gets a place's value and another that it could have. */
export function varied(one, other, places, change = (_, value) => value) {
  const vary = (object, source) => {
    const changed = places.filter((name) => name in source && (name in object || (name === 'note' && 'ok' in object)))
    const entries = Object.entries({ ...object, ...from(changed, (name) => change(object[name], source[name])) })
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined))
  }
  const varyAll = (list) => list.map((item, index) => vary(item, other.rows[index] ?? other.first))
  return {
    ...vary(one, other),
    rows: varyAll(one.rows),
    first: vary(one.first, other.first),
    events: varyAll(one.events),
  }
}
