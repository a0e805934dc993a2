import { createActionsExecutor, createPlanExecutor } from 'chaindrill'
import fc from 'fast-check'
import { afterEach, expect, test } from 'vitest'
import { z } from 'zod'
import { engineOf } from '../../src/chain/executor'
import { readReply } from '../../src/reply/read-reply'
import { call, dataOf, library, read, step } from '../support/kit'

const runs = { seed: Number(process.env.SEED ?? 1859), numRuns: Number(process.env.RUNS ?? 1500) }
const actions = {
  ...library(),
  keep: read({ any: z.unknown(), map: z.record(z.string(), z.number()).optional() }, z.null(), () => null),
}
const [trees, plans] = [createActionsExecutor(actions), createPlanExecutor(actions)]
const jsonOf = (text) => readReply(engineOf(trees).catalogue, text).json

const PIECES = [
  ...'{}[]:,"\'\\`\n \uFEFF\0\ud800',
  ...['<think>', '</think>', '```json\n', '//', '/*', '*/', 'null', '1', '-', 'word', '"action":', '"execution":'],
  ...['"params":', '"steps":', '"decline":', '"keep"', '"__proto__":', '{"polluted":1}', '"constructor":', '"_json":'],
]
const noise = fc.array(fc.constantFrom(...PIECES), { maxLength: 12 }).map((pieces) => pieces.join(''))
const texts = fc.oneof(noise, fc.string({ unit: 'binary' }))
const values = fc.oneof(fc.jsonValue({ maxDepth: 3 }), fc.dictionary(fc.oneof(texts, fc.constant('__proto__')), texts))
const prototypeKeys = Reflect.ownKeys(Object.prototype)

afterEach(() => expect(Reflect.ownKeys(Object.prototype)).toEqual(prototypeKeys))

test('strict JSON reads as JSON.parse reads it, whatever stands around it', () => {
  const arounds = fc.constantFrom(
    ['', ''],
    ['```json\n', '\n```'],
    ['<think>{"action":1}</think>', ''],
    ["It's {this}: ", ' [1].'],
  )
  const law = fc.property(values, arounds, fc.constantFrom(0, 2, '\t'), (value, [before, after], indent) => {
    const text = JSON.stringify({ execution: value }, null, indent)
    expect(JSON.stringify(jsonOf(before + text + after))).toBe(JSON.stringify(JSON.parse(text)))
  })
  fc.assert(law, runs)
})

test('loose syntax keeps the meaning', () => {
  const quoted = (text) =>
    `'${JSON.stringify(text)
      .slice(1, -1)
      .replace(/\\.|'/g, (part) => ({ '\\"': '"', "'": "\\'" })[part] ?? part)}'`
  const loosely = (value) => {
    if (typeof value === 'string') return quoted(value)
    if (Array.isArray(value)) return `[${value.map((item) => `${loosely(item)}, // it's "]\n`).join('')}]`
    if (!value || typeof value !== 'object') return JSON.stringify(value)
    return `{${Object.entries(value)
      .map(([key, child]) => `${quoted(key)} /* } */: ${loosely(child)},`)
      .join('')}}`
  }
  const law = fc.property(values, (action) => {
    expect(JSON.stringify(jsonOf(loosely({ action })))).toBe(JSON.stringify({ action }))
  })
  fc.assert(law, runs)
})

test('no cut of a reply is read, whatever its strings hold', () => {
  const rival = fc.constantFrom('', "</think>{'action':'whoAmI'}", '{action:"whoAmI"}')
  const law = fc.property(noise, rival, fc.nat(), (text, bait, cut) => {
    const reply = JSON.stringify({ execution: call('keep', { any: [text + bait, call('whoAmI')] }) })
    expect(trees.parse(reply.slice(0, cut % reply.length)).error?.code).toBe('invalid_json')
  })
  fc.assert(law, runs)
})

test('a damaged reply gives a result, and what is read reads the same again', () => {
  const params = { any: { a: [1, 'b'] }, map: { k: 1 } }
  const replies = fc.constantFrom(
    [trees, JSON.stringify({ execution: call('keep', params) })],
    [trees, JSON.stringify(call('upper', { text: call('upper', '{"text":"a"}') }))],
    [plans, JSON.stringify({ steps: [step('a', 'keep', params)], result: [] })],
  )
  const edits = fc.array(fc.tuple(fc.nat(120), fc.nat(3), noise), { maxLength: 3 })
  const law = fc.property(replies, edits, ([{ parse }, reply], changes) => {
    const text = changes.reduce((text, [at, length, put]) => text.slice(0, at) + put + text.slice(at + length), reply)
    const { ok, data, error } = parse(text)
    if (ok) expect(parse(JSON.stringify(data))).toEqual({ ok, data, repairs: [] })
    else expect([error.code, error.cause]).toEqual([expect.stringMatching(/^invalid_(json|chain)$/), undefined])
  })
  fc.assert(law, { ...runs, numRuns: runs.numRuns * 3 })
})

test('__proto__ is a key like any other', () => {
  const { any } = dataOf(trees.parse("{action:'keep',params:{any:{__proto__:{polluted:1}}}}")).params
  expect([Object.keys(any), any.polluted]).toEqual([['__proto__'], undefined])
})

// At this size, work that grows with the square of the length would outlast the test.
test.each([
  ...['{', '{a', '{"', "{'", '{a:1 ', '{/*', '[//', '[1]', '{"a":"\\', '"\\', ' ', '`', '~', '}', '<think', '</think>'],
  ...[
    '<think></think>',
    '<think></think> ',
    '</think>"',
    '</think>```',
    '{"action":1}',
    '{"action":1},"',
    '{"action" ',
    "{a'\\",
  ],
])('a reply of 256 KiB of %j ends', (piece) => {
  for (const start of ['', '{"action":1}'])
    expect(trees.parse(start + piece.repeat(2 ** 18 / piece.length)).ok).toBe(false)
})

test('a large chain beside many small rivals, or a long run of one character inside it, ends', () => {
  const large = JSON.stringify({ action: 'keep', ...Array(40_000).fill(0) })
  expect(trees.parse(large + '{"action":1}'.repeat(40_000)).error.code).toBe('invalid_json')
  for (const character of ' 0\\') dataOf(trees.parse(JSON.stringify(call('keep', { any: character.repeat(500_000) }))))
  expect(trees.parse(JSON.stringify(call('keep', { any: 1, map: { k: `1${'0'.repeat(500_000)}1` } }))).ok).toBe(false)
})
