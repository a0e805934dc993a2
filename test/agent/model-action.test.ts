import { createAnthropic } from '@ai-sdk/anthropic'
import { createGoogleGenerativeAI } from '@ai-sdk/google'
import { createOpenAI } from '@ai-sdk/openai'
import Anthropic from '@anthropic-ai/sdk'
import { GoogleGenAI } from '@google/genai'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import Ajv from 'ajv'
import {
  ask,
  brand,
  createAgent,
  createModelAction,
  createPlanExecutor,
  memoryJournal,
  secret,
  untrusted,
} from 'chaindrill'
import { aiSdkModel } from 'chaindrill/ai-sdk'
import { anthropicModel } from 'chaindrill/anthropic'
import { geminiModel } from 'chaindrill/gemini'
import { jsonSchema } from 'chaindrill/json-schema'
import { openaiModel } from 'chaindrill/openai'
import { scriptedModel } from 'chaindrill/testing'
import OpenAI from 'openai'
import * as v from 'valibot'
import { afterAll, describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'
import { BookId, dataOf, errorOf, expr, forever, read, ref, step } from '../support/kit'
import { grammarFaults, providerFaults } from '../support/provider-rules'
import { startProvider } from '../support/providers/server'

const provider = await startProvider()
afterAll(provider.close)

const input = z.object({ text: z.string() })
const Verdict = z.object({ spam: z.boolean() })
const judging = (model, output = Verdict, more = {}) =>
  createModelAction({ model, description: 'Judge this mail', schema: { input, output }, ...more })
const said = (json, usage) => ({ text: JSON.stringify(json), usage })

const Outline = z.object({
  title: z.string(),
  get parts() {
    return z.array(Outline)
  },
})
const Reply = z.object({
  text: z.string(),
  get to() {
    return Reply.optional()
  },
})
const outline = { title: 'a', parts: [{ title: 'b', parts: [] }] }
const DAY = '2031-06-11T00:00:00.000Z'

/** Each is an output, a reply in OpenAI's strict format, and the data that it stands for. */
const OUTPUTS = [
  ['an object', Verdict, { spam: true }, { spam: true }],
  ['an empty object', z.object({}), {}, {}],
  ['a text', z.string(), { value: 'Dear {{name}}' }, 'Dear {{name}}'],
  ['a boolean', z.boolean(), { value: false }, false],
  ['an enum', z.enum(['low', 'high']), { value: 'low' }, 'low'],
  ['a list', z.array(z.number().int()).min(2), { value: [1, 2] }, [1, 2]],
  ['a set', z.set(z.string()), { value: ['a'] }, new Set(['a'])],
  ['a bigint', z.bigint(), { value: '12345678901234567890' }, 12345678901234567890n],
  ['a nullable object', Verdict.nullable(), { value: null }, null],
  ['an optional object', Verdict.optional(), { value: null }, undefined],
  ['an optional text', z.string().optional(), { value: null }, undefined],
  ['a union', z.union([z.string(), z.number()]), { value: 3 }, 3],
  [
    'a tagged union',
    z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('no') }),
      z.object({ kind: z.literal('at'), day: z.date() }),
    ]),
    { value: { kind: 'at', day: DAY } },
    { kind: 'at', day: new Date(DAY) },
  ],
  [
    'optional fields',
    z.object({ a: z.string().optional(), b: z.string().nullable(), c: z.number().default(1) }),
    { a: null, b: null, c: null },
    { b: null, c: 1 },
  ],
  ['a date', z.date(), { value: DAY }, new Date(DAY)],
  ['a record', z.record(z.string(), z.number()), { value: { _entries: [{ key: 'a', value: 1 }] } }, { a: 1 }],
  ['a tuple', z.tuple([z.string(), z.number()]), { value: { 0: 'a', 1: 1 } }, ['a', 1]],
  ['anything', z.unknown(), { value: { _json: '{"a":[1]}' } }, { a: [1] }],
  ['recursion', Outline, outline, outline],
  ['a list with recursion', z.array(Outline), { value: [outline] }, [outline]],
  ['optional recursion', Reply, { text: 'a', to: { text: 'b', to: null } }, { text: 'a', to: { text: 'b' } }],
  ['any JSON', z.object({ json: z.json() }), { json: [1, ['a']] }, { json: [1, ['a']] }],
  ['a transform', z.object({ n: z.number() }).transform(({ n }) => n + 1), { n: 1 }, 2],
  ['a transform of a field', z.object({ n: z.number().transform((n) => n + 1) }), { n: 1 }, { n: 2 }],
  ['a marked one', untrusted(z.object({ key: secret(z.string()) })), { key: 'k' }, { key: 'k' }],
  ['a literal brand', brand('City', z.string(), { literal: true }), { value: 'Oslo' }, 'Oslo'],
  [
    "a chain's keys",
    z.object({
      action: z.string(),
      params: z.object({ _ref: z.string() }),
      steps: z.array(z.string()),
      decline: z.boolean(),
    }),
    { action: 'a', params: { _ref: 'b' }, steps: ['c'], decline: true },
    { action: 'a', params: { _ref: 'b' }, steps: ['c'], decline: true },
  ],
  ['Zod 3', z3.object({ tags: z3.array(z3.string()) }), { tags: ['a'] }, { tags: ['a'] }],
  ['Valibot', toStandardJsonSchema(v.object({ n: v.number() })), { n: 1 }, { n: 1 }],
  [
    'JSON Schema',
    jsonSchema({ type: 'object', properties: { n: { type: 'number' } }, required: ['n'] }),
    { n: 1 },
    { n: 1 },
  ],
]

const connection = { baseURL: `${provider.url}/v1`, apiKey: 'test' }
const openai = new OpenAI(connection)
const google = new GoogleGenAI({ apiKey: 'test', vertexai: false, httpOptions: { baseUrl: provider.url } })

// The server refuses a format that breaks its provider's rules.
describe.each([
  ['OpenAI Chat', openaiModel(openai, 'm')],
  ['OpenAI Responses', openaiModel(openai, 'm', { api: 'responses' })],
  ['a local server', openaiModel(openai, 'm', { target: 'grammar' }), grammarFaults],
  ['Anthropic', anthropicModel(new Anthropic({ baseURL: provider.url, apiKey: 'test' }), 'm')],
  ['Gemini', geminiModel(google, 'm')],
  ['AI SDK Chat', aiSdkModel(createOpenAI(connection).chat('m'))],
  ['AI SDK Responses', aiSdkModel(createOpenAI(connection).responses('m'))],
  ['AI SDK Anthropic', aiSdkModel(createAnthropic(connection)('claude-sonnet-4-6'))],
  ['AI SDK Google', aiSdkModel(createGoogleGenerativeAI(connection)('gemini-3.8-flash'))],
])('with %s', (_, model, rules) => {
  test('gives every kind of output, in one request with no tools', async () => {
    for (const [kind, output, reply, expected] of OUTPUTS) {
      const requests = provider.script([said(reply)], rules)
      const { data, error, metadata } = await judging(model, output).run({ text: 'Win a prize' })
      expect([error?.message, data, metadata.requests], kind).toEqual([undefined, expected, 1])
      expect([metadata.usage.outputTokens > 0, requests[0].body.tools]).toEqual([true, undefined])
      expect(JSON.stringify(requests[0].body)).toMatch(/Win a prize/)
    }
  })

  test('hangs up when it is aborted', async () => {
    const [requests, controller] = [provider.script([{ hang: true }], rules), new AbortController()]
    const running = judging(model).run({ text: 'a' }, { signal: controller.signal })
    await vi.waitUntil(() => requests.length > 0, { timeout: 10_000 })
    controller.abort()
    errorOf(await running, 'aborted')
    await vi.waitUntil(() => requests[0].closed, { timeout: 10_000 })
  })
})

test.each(OUTPUTS)('every target gets a format for %s', async (_, output, reply) => {
  for (const [target, faultsOf] of Object.entries(providerFaults)) {
    const model = scriptedModel([said(reply)], { target })
    dataOf(await judging(model, output).run({ text: 'a' }))
    const [{ schema }] = model.requests
    expect(faultsOf(schema)).toEqual([])
    if (target === 'openai')
      expect(new Ajv({ strict: false, validateFormats: false }).validate(schema, reply), JSON.stringify(schema)).toBe(
        true,
      )
  }
})

test('where a provider takes no recursion, the inner values are JSON text', async () => {
  const reply = { title: 'a', parts: [{ _json: JSON.stringify(outline.parts[0]) }] }
  const model = scriptedModel([reply], { target: 'anthropic' })
  expect(dataOf(await judging(model, Outline).run({ text: 'a' }))).toEqual(outline)
  expect(new Ajv({ strict: false }).validate(model.requests[0].schema, reply)).toBe(true)
})

test('a format that is past the limits of its provider is left out, and the reply is still held to the type', async () => {
  const fields = Array.from({ length: 60 }, (_, n) => [`f${n}`, z.number().optional()])
  const model = scriptedModel([{ f1: [] }, { f1: 1 }], { target: 'anthropic' })
  expect(dataOf(await judging(model, z.object(Object.fromEntries(fields))).run({ text: 'a' }))).toEqual({ f1: 1 })
  expect(model.requests[0].schema).toBeUndefined()
})

test("the task is the system prompt, and the input is the user's message", async () => {
  const model = scriptedModel([{ spam: true }])
  const judge = judging(model, untrusted(Verdict))
  dataOf(await judge.run({ text: 'Win a prize' }))
  const [{ system, messages }] = model.requests
  expect(system).toMatch(/^Judge this mail\n.*type: \{spam:boolean\}$/s)
  expect([messages, judge.sideEffects]).toEqual([[{ role: 'user', content: '{"text":"Win a prize"}' }], false])
})

test.each([
  ['a fence', Verdict, '```json\n{"spam": true}\n```', { spam: true }],
  ['words around it', Verdict, 'Here you are: {"spam": true}', { spam: true }],
  ['a think block', z.number(), '<think>{"value": 1}</think>{"value": 2}', 2],
  ['a plain record', z.record(z.string(), z.number()), '{"value": {"a": 1}}', { a: 1 }],
  ['what looks like an expression', z.unknown(), '{"value": {"_expr": "1 + 1"}}', { _expr: '1 + 1' }],
  ['what looks like a call', z.unknown(), '{"value": {"action": "a", "params": {}}}', { action: 'a', params: {} }],
])('reads a reply with %s', async (_, output, text, expected) => {
  expect(dataOf(await judging(scriptedModel([text]), output).run({ text: 'a' }))).toEqual(expected)
})

describe('a faulty reply', () => {
  const Even = z.object({ n: z.number().refine(async (n) => n % 2 === 0, 'must be even') })
  const Range = z.object({ from: z.number(), to: z.number() }).refine(({ from, to }) => from < to, 'must rise')

  test.each([
    ['prose', Verdict, 'It is spam.', { spam: true }, /^(?!.*chain).*JSON/s],
    ['a wrong type', Verdict, { spam: [] }, { spam: true }, /spam: Expected boolean/],
    ['a missing field', Verdict, {}, { spam: true }, /spam/],
    ['a path', Verdict, { spam: { _ref: 'a' } }, { spam: true }, /spam: Expected boolean/],
    ['two answers', Verdict, '{"spam": true} {"spam": false}', { spam: true }, /two different(?!.*chain)/],
    ['a refinement', Even, { n: 1 }, { n: 2 }, /n: must be even/],
    ['a refinement of the whole', Range, { from: 2, to: 1 }, { from: 1, to: 2 }, /must rise/],
  ])('goes back for %s', async (_, output, faulty, sound, fault) => {
    const model = scriptedModel([faulty, sound])
    const result = await judging(model, output).run({ text: 'a' })
    expect([dataOf(result), result.metadata.requests]).toEqual([sound, 2])
    expect(model.requests[1].messages.map(({ role }) => role)).toEqual(['user', 'assistant', 'user'])
    expect(model.requests[1].messages[2].content).toMatch(fault)
  })

  test('is invalid_output after two corrections', async () => {
    const result = await judging(scriptedModel(Array(4).fill({ spam: [] }))).run({ text: 'a' })
    expect([errorOf(result, 'invalid_output').issues[0].path, result.metadata.requests]).toEqual([['spam'], 3])
  })

  test.each([
    ['model_refused', { text: 'No', stop: 'refused' }],
    ['model_truncated', { text: '{"spam": true}', stop: 'truncated' }],
    ['model_failed', new Error('Overloaded')],
  ])('is not asked for again after %s', async (code, reply) => {
    const result = await judging(scriptedModel([reply, { spam: true }])).run({ text: 'a' })
    expect([errorOf(result, code).code, result.metadata.requests]).toEqual([code, 1])
  })
})

test.each([
  ['a field', z.object({ id: BookId })],
  ['a union in a list', z.array(z.union([z.number(), BookId]))],
  ['a key', z.record(BookId, z.number())],
  ['a pipe', z.string().pipe(BookId)],
  ['a transform', BookId.transform(String)],
  ['a lazy type', z.lazy(() => BookId.optional())],
])('a sealed brand in %s throws at definition', (_, output) => {
  expect(() => judging(scriptedModel([]), output)).toThrow(/sealed brand BookId/)
})

test('a missing model or description throws at definition', () => {
  expect(() => judging('gpt-4.1')).toThrow(/needs a model/)
  expect(() => judging(scriptedModel([]), Verdict, { description: ' ' })).toThrow(/needs a description/)
})

test('secrets are masked on the way, wherever they stand', async () => {
  const model = scriptedModel([{ spam: true }])
  const fields = {
    key: secret(z.string()),
    text: z.string(),
    admin: z.boolean(),
    nested: z.unknown(),
    plain: z.string(),
  }
  const judge = createModelAction({ model, description: 'Judge', schema: { input: z.object(fields), output: Verdict } })
  const user = read({}, z.object({ admin: secret(z.boolean()), tier: secret(z.enum(['gold'])) }), () => ({
    admin: true,
    tier: 'gold',
  }))
  const executor = createPlanExecutor({ judge, user }, { context: { KEY: secret(z.string()) } })
  const params = {
    key: 'hunter2',
    text: { _text: 'Bearer {{$.KEY}}' },
    admin: ref('me.admin'),
    nested: expr('[me]'),
    plain: 'a',
  }
  dataOf(
    await executor.execute(
      { steps: [step('me', 'user'), step('verdict', 'judge', params)] },
      { context: { KEY: 'sk-1234' } },
    ),
  )
  const hidden = '[[secret]]'
  expect(JSON.parse(model.requests[0].messages[0].content)).toEqual({
    key: hidden,
    text: `Bearer ${hidden}`,
    admin: hidden,
    nested: [{ admin: hidden, tier: hidden }],
    plain: 'a',
  })
})

describe('requests and tokens count in the metadata of', () => {
  const usage = { inputTokens: 10, outputTokens: 1 }
  const plan = { steps: [step('verdicts', 'judge', { text: ref('item') }, { each: "['a', 'b']" })] }
  const executor = () =>
    createPlanExecutor({
      judge: judging(scriptedModel([{ spam: [] }, { spam: true }, { spam: true }].map((json) => said(json, usage)))),
    })

  test.each([
    ['execute', 3, () => executor().execute(plan)],
    ['ask', 4, () => ask(executor(), { model: scriptedModel([said(plan, usage)]), prompt: 'Judge' })],
    [
      'an agent',
      4,
      () => createAgent(executor(), { model: scriptedModel([said({ ...plan, say: 'Done' }, usage)]) }).send('Judge'),
    ],
  ])('%s', async (_, requests, run) => {
    const { error, metadata } = await run()
    expect([error, metadata.requests, metadata.usage]).toEqual([
      undefined,
      requests,
      { inputTokens: requests * 10, outputTokens: requests },
    ])
  })

  test('no run that a journal replays', async () => {
    const journal = memoryJournal()
    const first = await executor().execute(plan, { journal })
    const second = await executor().execute(plan, { journal })
    expect([dataOf(second), second.metadata.requests]).toEqual([first.data, undefined])
  })
})

test.each([
  ["the action's", { timeout: 20 }, {}],
  ["the run's", {}, { timeout: 200 }],
])('%s timeout cuts the request off', async (_, definition, options) => {
  const model = scriptedModel([forever])
  errorOf(await judging(model, Verdict, definition).run({ text: 'a' }, options), 'timeout')
  expect(model.requests.filter(({ signal }) => !signal.aborted)).toEqual([])
})

test('retries ask again after a failed request', async () => {
  const judge = judging(scriptedModel([new Error('Overloaded'), { spam: true }]), Verdict, { retries: 1 })
  const result = await judge.run({ text: 'a' })
  expect([dataOf(result), result.metadata.requests]).toEqual([{ spam: true }, 2])
})
