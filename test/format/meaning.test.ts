import { createAction, createPlanExecutor } from 'chaindrill'
import { jsonSchema } from 'chaindrill/json-schema'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'
import { representatives } from '../../src/shape/equivalence'
import { dataOf, read, step } from '../support/kit'

const TARGETS = ['openai', 'anthropic', 'gemini', 'grammar']
const actionOf = (input, output = z.null()) => createAction({ schema: { input, output }, execute: () => null })
const taking = (v) => createPlanExecutor({ take: actionOf(z.object({ v })) })
const textsOf = ({ instructions, response_format }) => [instructions, JSON.stringify(response_format)]
const count = (text, word) => text.split(word).length - 1

function nodesIn(schema) {
  return schema && typeof schema === 'object' ? [schema, ...Object.values(schema).flatMap(nodesIn)] : []
}

describe('the descriptions of outputs', () => {
  const cents = z.int().describe('In cents')

  test.each([
    ['the whole', cents],
    ['a field', z.object({ total: cents.nullable().optional() })],
    ['an item', z.array(cents)],
    ['the values of a record', z.record(z.string(), cents)],
    ['a member of a union', z.union([cents, z.string()])],
  ])('are told for %s', (_, output) => {
    for (const text of textsOf(createPlanExecutor({ get: read({}, output, () => 1) })))
      expect(count(text, 'In cents')).toBe(1)
  })

  test('keep two types of one structure apart', () => {
    const sum = (unit) => read({}, z.object({ a: z.int().describe(unit), b: z.int(), c: z.int() }), () => null)
    for (const text of textsOf(createPlanExecutor({ a: sum('In cents'), b: sum('In euros'), c: sum('In cents') })))
      expect([count(text, 'In cents'), count(text, 'In euros')]).toEqual([1, 1])
  })
})

describe('equal recursive types', () => {
  const folder = (name = 'string') =>
    jsonSchema({
      type: 'object',
      properties: { top: { $ref: '#/$defs/Folder' } },
      $defs: {
        Folder: { type: 'object', properties: { files: { type: 'array', items: { $ref: '#/$defs/File' } } } },
        File: { type: 'object', properties: { basename: { type: name }, folder: { $ref: '#/$defs/Folder' } } },
      },
    })

  test('are written once as inputs and once as outputs, and others apart', () => {
    const actions = Object.fromEntries(['a', 'b', 'c'].map((name) => [name, actionOf(folder(), folder())]))
    const counts = (actions) =>
      textsOf(createPlanExecutor(actions)).map((text) => text.match(/basename\W+(string|number|\$ref|anyOf)/g).length)
    expect(counts(actions)).toEqual([2, 2])
    expect(counts({ ...actions, d: actionOf(folder('number')) })).toEqual([3, 3])
  })

  test('are those that unfold alike', () => {
    const node = fc.record({ label: fc.constantFrom('a', 'b'), children: fc.array(fc.nat(5), { maxLength: 2 }) })
    const law = fc.property(fc.array(node, { minLength: 6, maxLength: 6 }), (graph) => {
      const unfold = (n, depth) =>
        depth ? `${graph[n].label}(${graph[n].children.map((child) => unfold(child, depth - 1))})` : ''
      const texts = graph.map((_, n) => unfold(n, 7))
      const firsts = representatives(graph.keys(), (n) => graph[n])
      expect([...firsts.values()]).toEqual(texts.map((text) => texts.indexOf(text)))
    })
    fc.assert(law, { seed: 235, numRuns: 200 })
  })
})

describe('what providers refuse', () => {
  test.each(['24" wide', 'two\nlines'])('the enum value %j is told, and held by the checker', async (value) => {
    const { format, response_format, execute } = taking(z.enum([value, 'other']))
    for (const { schema } of [format('openai'), response_format.json_schema]) {
      expect(nodesIn(schema).flatMap((node) => node.enum ?? [])).not.toContain(value)
      expect(nodesIn(schema).some(({ description }) => description?.includes(JSON.stringify(value)))).toBe(true)
    }
    expect(format('openai').problems).toHaveLength(1)
    dataOf(await execute({ steps: [step('a', 'take', { v: value })] }))
    expect((await execute({ steps: [step('a', 'take', { v: 'third' })] })).ok).toBe(false)
  })

  test('a name with a quote takes the flat form', () => {
    const { schema } = taking(z.object({ 'a"b': z.string() })).format('openai')
    expect(nodesIn(schema).some((node) => 'a"b' in node)).toBe(false)
  })

  test.each(TARGETS)('%s gets no half character', (target) => {
    const { format, instructions } = taking(z.enum(['a\ud83d', 'b']).describe('Cut \ud83d'))
    expect([instructions, ...nodesIn(format(target).schema).flatMap(Object.values)].join()).not.toMatch(/\p{Cs}/u)
  })

  const times = ['00Z', '00+01:00', '00.5Z', '00.123Z', '60Z', '00z'].map((end) => `2031-03-04T05:06:${end}`)

  test.each([
    z.iso.datetime(),
    z.iso.datetime({ offset: true }),
    z.iso.datetime({ precision: 3 }),
    z.iso.datetime({ precision: 0 }),
    z3.string().datetime(),
  ])('a format admits the spellings of a time that its schema takes (%#)', (time) => {
    const { format } = createPlanExecutor({ take: actionOf(time._zod ? z.object({ time }) : z3.object({ time })) })
    for (const target of ['openai', 'anthropic', 'grammar']) {
      const { pattern } = nodesIn(format(target).schema).find((node) => node.pattern?.includes('T'))
      expect(times.filter((text) => new RegExp(pattern).test(text))).toEqual(
        times.filter((text) => time.safeParse(text).success),
      )
    }
  })
})
