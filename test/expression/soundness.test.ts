import { ask, createPlanExecutor, secret, untrusted } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { childAt, looksLike, surfaceFlows } from '../../src/shape/inspect'
import { typeName } from '../../src/shape/print'
import { isSealed, SECRET, UNTRUSTED } from '../../src/shape/shape'
import { read, recordingLogger, step, write } from '../support/kit'
import { show } from './engine'
import { expectNone, expressions, samples } from './grammar'
import { check, NOW, run } from './language'
import { data, Id, PLACE_NAMES, REAL_IDS, schemasOf, varied } from './world'

const text = fc.oneof(expressions(0), expressions(10), expressions(30))
const plain = schemasOf()

function isOfCase(value, type) {
  if (isSealed(type) && !REAL_IDS.includes(value)) return false
  if (!looksLike(type, value)) return false
  if (type.kind === 'list' || type.kind === 'set')
    return (
      [...value].every((item, index) => isOf(item, childAt(type, index))) &&
      type.items.slice([...value].length).every((item) => item.optional)
    )
  if (type.kind !== 'object' && type.kind !== 'map') return true
  const entries = new Map(type.kind === 'map' ? value : Object.entries(value))
  return (
    [...type.fields].every(([key, field]) => isOf(entries.get(key), field)) &&
    [...entries].every(
      ([key, field]) => type.fields.has(key) || (isOf(key, type.rest?.key) && isOf(field, type.rest.value)),
    )
  )
}

/** Whether a value has a type. Only a real ID has the type of one. */
const isOf = (value, shape) =>
  shape !== undefined && ((value === undefined && shape.optional) || shape.cases.some((type) => isOfCase(value, type)))

/** The cases that the checker accepts, each with its checked expression. */
const accepted = (cases, schemasFor, use) =>
  cases
    .map((one) => ({ ...one, expression: check(one.text, schemasFor(one), use) }))
    .filter(({ expression }) => !Array.isArray(expression))

test('a value has the type that the checker gave it, and a seal only if it is a real ID', () => {
  const cases = accepted(samples(2000, { text, data }), () => plain)
    .map((one) => ({ ...one, ...run(one.expression, one.data) }))
    .filter((one) => 'value' in one)
  expectNone(
    cases.filter(({ value, expression }) => !isOf(value, expression.shape)),
    ({ value, expression }) => `${show(value)} is no ${typeName(expression.shape)}`,
  )
  expect(cases.length).toBeGreaterThan(1000)
})

/** What can be seen of a value of one of these types, without the parts that have a mark. */
function visible(value, shapes, mark) {
  if (shapes.some((shape) => surfaceFlows(shape) & mark)) return '★'
  const cases = shapes.flatMap((shape) => shape.cases).filter((type) => looksLike(type, value))
  const inside = (child, key) =>
    visible(
      child,
      cases.flatMap((type) => childAt(type, key) ?? []),
      mark,
    )
  const fields = (entries) => entries.map(([key, field]) => [key, inside(field, key)])
  if (value instanceof Date || typeof value !== 'object' || value === null) return value
  if (Array.isArray(value) || value instanceof Set) return [...value].map(inside)
  const keys = cases.flatMap((type) => type.rest?.key ?? [])
  if (value instanceof Map) return fields([...value]).map(([key, seen]) => [visible(key, keys, mark), seen])
  // Whether a marked field is there is a part of it.
  return Object.fromEntries(fields(Object.entries(value)).filter(([, seen]) => seen !== '★'))
}

const places = fc.subarray(PLACE_NAMES, { minLength: 1, maxLength: 4 })
const remembered = new Map()
const marking = (mark) => (one) => {
  const key = `${mark.name} ${one.places}`
  return remembered.get(key) ?? remembered.set(key, schemasOf(one.places, mark)).get(key)
}

/** Runs each accepted expression on two sets of data that differ only in the marked places. */
function twice(cases, mark, flow, { change, use }) {
  return accepted(cases, marking(mark), use).map((one) => {
    const outcomes = [one.data, varied(one.data, one.other, one.places, change)].map((data) =>
      run(one.expression, data, { use }),
    )
    const seen = outcomes.map((outcome) =>
      'value' in outcome ? show(visible(outcome.value, [one.expression.shape], flow)) : outcome,
    )
    return { ...one, outcomes, seen }
  })
}
const explain = ({ places, seen }) => `${show(seen)} with ${places} marked`
const differs = ([a, b]) => show(a) !== show(b)

test.each(['value', 'condition'])('what is not marked untrusted in a %s depends on nothing that is', (use) => {
  const cases = twice(
    samples(1500, { text: use === 'value' ? text : expressions(10, ['bool']), data, other: data, places }),
    untrusted,
    UNTRUSTED,
    { use },
  )
  // An outsider can make a run fail.
  const finished = cases.filter(({ outcomes }) => outcomes.every((outcome) => 'value' in outcome))
  expectNone(
    finished.filter(({ seen }) => differs(seen)),
    explain,
  )
  expect(finished.filter(({ outcomes }) => differs(outcomes)).length).toBeGreaterThan(10)
})

const STATES = ['open', 'paid', 'void']

/** Another secret of the same build, since a plan may learn whether a part of one is there. */
function otherSecret(value) {
  if (STATES.includes(value)) return STATES[(STATES.indexOf(value) + 1) % STATES.length]
  if (typeof value === 'string') return `${value.length % 2 ? '' : value}~0`
  if (typeof value === 'number' || typeof value === 'boolean') return typeof value === 'number' ? 7 - value : !value
  if (value instanceof Date) return new Date(value.getTime() + 1e10)
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(otherSecret)
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, otherSecret(field)]))
}

test('neither a fault nor what is not marked secret depends on a secret', () => {
  const cases = twice(samples(2000, { text, data, other: data, places }), secret, SECRET, { change: otherSecret })
  expectNone(
    cases.filter(({ seen }) => differs(seen)),
    explain,
  )
  expect(cases.filter(({ outcomes }) => differs(outcomes)).length).toBeGreaterThan(10)
})

describe('in a plan', () => {
  /** An executor whose steps `sources` give the data, under the names that expressions use. */
  function worldOf(schemas, more) {
    const world = { data: undefined }
    const names = Object.keys(schemas)
    const readers = names.map((name) => [name, read({}, schemas[name], () => world.data[name])])
    const sources = (text) => names.filter((name) => text.includes(name)).map((name) => step(name, name))
    return Object.assign(world, { sources, executor: createPlanExecutor({ ...Object.fromEntries(readers), ...more }) })
  }

  test('a sealed parameter gets only an ID that an output had', async () => {
    const given = []
    const input = { to: z.union([Id, z.array(Id), z.object({ id: Id }), z.array(z.object({ id: Id }))]) }
    const world = worldOf(plain, {
      use: write(input, z.number(), ({ to }) => given.push([to].flat().map((one) => one.id ?? one))),
    })
    const forged = []
    for (const one of samples(400, { text: expressions(20, ['id', 'ids', 'row', 'rows']), data })) {
      world.data = one.data
      const before = given.length
      await world.executor.execute({
        steps: [...world.sources(one.text), step('used', 'use', { to: { _expr: one.text } })],
      })
      if (
        given
          .slice(before)
          .flat()
          .some((id) => !REAL_IDS.includes(id))
      )
        forged.push({ ...one, ids: given.at(-1) })
    }
    expectNone(forged, ({ ids }) => show(ids))
    expect(given.length).toBeGreaterThan(100)
  })

  test('two runs that differ only in secrets show a model and a log the same', async () => {
    const marked = ['word', 'name', 'note']
    const world = worldOf(schemasOf(marked, secret), { send: write({ body: z.unknown() }, z.null(), () => null) })
    async function shown(text, data, key) {
      world.data = varied(data, data, marked, (value) => value && key)
      world.data = { ...world.data, word: key }
      const { lines, logger } = recordingLogger()
      const steps = [
        ...world.sources(text),
        { id: 'made', let: text },
        step('sent', 'send', { body: { _expr: 'made' } }),
      ]
      const model = scriptedModel([
        JSON.stringify({ steps, result: [{ name: 'made', value: { _expr: text } }] }),
        'Done.',
      ])
      const { error } = await ask(world.executor, { model, prompt: 'Go', rounds: 2, corrections: 1, logger, now: NOW })
      const sent = model.requests.map(({ messages }) => messages)
      return JSON.stringify([sent, lines, error?.message]).replace(/[\d.]+ ?ms|"duration\w*":[\d.]+|[\da-f-]{36}/g, '')
    }
    const cases = []
    for (const one of samples(60, { text: expressions(5, ['str', 'strs', 'row', 'rows', 'maybeStr']), data }))
      cases.push({
        ...one,
        seen: [
          await shown(one.text, one.data, 'sk_first_key'),
          await shown(one.text, one.data, 'another-"secret"-one'),
        ],
      })
    expectNone(
      cases.filter(({ seen }) => differs(seen)),
      ({ seen }) => seen.join('\n'),
    )
    expect(cases.filter(({ seen }) => seen[0].includes('[[secret]]')).length).toBeGreaterThan(10)
  })
})
