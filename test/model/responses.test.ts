// What providers, gateways and local servers send besides a plain reply.
import { createAnthropic } from '@ai-sdk/anthropic'
import { createGoogleGenerativeAI } from '@ai-sdk/google'
import { createOpenAI } from '@ai-sdk/openai'
import Anthropic from '@anthropic-ai/sdk'
import { GoogleGenAI } from '@google/genai'
import { ask, createPlanExecutor } from 'chaindrill'
import { aiSdkModel } from 'chaindrill/ai-sdk'
import { anthropicModel } from 'chaindrill/anthropic'
import { geminiModel } from 'chaindrill/gemini'
import { openaiModel } from 'chaindrill/openai'
import fc from 'fast-check'
import OpenAI from 'openai'
import { afterAll, describe, expect, test } from 'vitest'
import { z } from 'zod'
import { wellFormedJson } from '../../src/shape/text'
import { dataOf, errorOf, step, write } from '../support/kit'
import * as dialects from '../support/providers/dialects'
import { startProvider } from '../support/providers/server'

const provider = await startProvider()
afterAll(provider.close)

const connection = { baseURL: `${provider.url}/v1`, apiKey: 'test' }
const anthropic = new Anthropic({ baseURL: provider.url, apiKey: 'test' })
const google = new GoogleGenAI({ apiKey: 'test', vertexai: false, httpOptions: { baseUrl: provider.url } })
const chat = openaiModel(new OpenAI(connection), 'm')
const responses = openaiModel(new OpenAI(connection), 'm', { api: 'responses' })

const noting = (value) => ({ steps: [step('a', 'note', { value })] })
const [text, draft] = ['final', 'draft'].map((value) => JSON.stringify(noting(value)))

async function asked(model, reply, stream = false) {
  const [noted, deltas] = [[], []]
  const note = write({ value: z.union([z.string(), z.number()]) }, z.number(), ({ value }) => noted.push(value))
  const requests = provider.script([reply])
  const onEvent = ({ delta }) => delta && deltas.push(delta)
  const result = await ask(createPlanExecutor({ note }), { model, prompt: 'p', stream, onEvent })
  return { result, noted, streamed: deltas.join(''), requests }
}

async function expectRun(model, reply, stream = false) {
  const { result, noted, streamed } = await asked(model, reply, stream)
  dataOf(result)
  expect([noted, streamed]).toEqual([['final'], stream ? text : ''])
}

async function expectFailure(model, reply, stream, code, message = '') {
  const { result, noted, requests } = await asked(model, reply, stream)
  expect(errorOf(result, code).message).toContain(message)
  expect([noted, requests.length]).toEqual([[], 1])
}

describe.each([false, true])('streamed: %s', (stream) => {
  /** A Chat reply with this message, whole or as one chunk. */
  function completion(message, more) {
    const body = { choices: [{ [stream ? 'delta' : 'message']: message, finish_reason: 'stop', ...more }] }
    return stream ? { events: [body] } : { body }
  }

  test.each([
    ['in parts', { content: [text.slice(0, 9), text.slice(9)].map((text) => ({ type: 'text', text })) }],
    [
      'beside a thinking part',
      {
        content: [
          { type: 'thinking', text: draft },
          { type: 'text', text },
        ],
      },
    ],
    ['beside reasoning', { content: text, reasoning_content: draft }],
    ['only in reasoning_content', { content: '', reasoning_content: text }],
    ['only in reasoning', { content: null, reasoning: text }],
  ])('a Chat reply %s is read', (_, message) => expectRun(chat, completion(message), stream))

  test.each([
    [{ content: '', reasoning_content: `Perhaps ${draft}` }, {}, 'model_failed', 'reasoning and no content'],
    [{ reasoning_content: text }, { finish_reason: 'length' }, 'model_truncated', 'cut off'],
    [{ content: [{ type: 'refusal', refusal: 'Not this' }] }, {}, 'model_refused', 'Not this'],
    [{ content: text }, { error: { code: 502, message: 'Gone away' } }, 'model_failed', 'Gone away'],
  ])('the Chat reply %j with %j is not run', (message, more, code, reason) =>
    expectFailure(chat, completion(message, more), stream, code, reason),
  )

  describe.each([
    ['openaiModel', chat, responses],
    ['aiSdkModel', ...['chat', 'responses'].map((api) => aiSdkModel(createOpenAI(connection)[api]('m')))],
  ])('in %s,', (_, chat, responses) => {
    test.each(['eos', 'end_turn', 'STOP'])('the finish reason %s is a good one', (finish) =>
      expectRun(chat, { text, finish }, stream),
    )

    test.each([
      ['error', 'model_failed'],
      ['tool_calls', 'model_failed'],
      ['insufficient_system_resource', 'model_failed'],
      ['model_length', 'model_truncated'],
      ['abort', 'model_truncated'],
      ['sensitive', 'model_refused'],
    ])('the finish reason %s is %s', (finish, code) => expectFailure(chat, { text, finish }, stream, code))

    test('commentary is neither read nor streamed', () => {
      const output = Object.entries({ commentary: draft, final_answer: text }).map(([phase, text]) => ({
        ...dialects.responses.whole({ text }).output[1],
        id: phase,
        phase,
      }))
      const response = { ...dialects.responses.whole({ text }), output }
      const events = output.flatMap((item, output_index) => [
        { type: 'response.output_item.added', output_index, item },
        { type: 'response.output_text.delta', output_index, item_id: item.id, delta: item.content[0].text },
        { type: 'response.output_item.done', output_index, item },
      ])
      const reply = stream ? { events: [...events, { type: 'response.completed', response }] } : { body: response }
      return expectRun(responses, reply, stream)
    })
  })

  test("Anthropic takes a max_tokens that its SDK won't wait for", () =>
    expectRun(anthropicModel(anthropic, 'm', { params: { max_tokens: 64_000 } }), { text }, stream))
})

test('a later chunk does not undo a bad ending', () => {
  const events = ['error', 'stop'].map((finish_reason) => ({ choices: [{ delta: { content: text }, finish_reason }] }))
  return expectFailure(chat, { events }, true, 'model_failed', '"error"')
})

describe.each([
  ['Chat', chat],
  ['Responses', responses],
  ['Anthropic', anthropicModel(anthropic, 'm')],
])('in %s,', (_, model) => {
  test.each([{ message: 'Too busy' }, 'Too busy', { detail: 'Too busy' }])(
    'the error %j in a 200 keeps its reason',
    (error) => expectFailure(model, { body: { error } }, false, 'model_failed', 'Too busy'),
  )

  test('a body of another kind is named', () =>
    expectFailure(model, { body: { hello: 1 } }, false, 'model_failed', 'The response has no'))
})

test("an error in Gemini's 200 is a failure, though its SDK drops the reason", () =>
  expectFailure(geminiModel(google, 'm'), { body: { error: { message: 'Too busy' } } }, false, 'model_failed'))

test('a cancelled response is not run', () => {
  const body = { ...dialects.responses.whole({ text }), status: 'cancelled' }
  return expectFailure(responses, { body }, false, 'model_failed', 'cancelled')
})

test('an answer that the AI SDK takes from a tool call is run, unless it may have been rounded', async () => {
  const model = aiSdkModel(createAnthropic(connection)('claude-sonnet-4-0'))
  await expectRun(model, { calls: [['json', noting('final')]] })
  await expectFailure(model, { calls: [['json', noting(2 ** 60)]] }, false, 'model_failed', 'all its digits')
})

test('where an AI SDK provider refuses the schema, the model is asked for JSON and has the instructions', async () => {
  const model = aiSdkModel(createGoogleGenerativeAI({ ...connection, name: 'own' })('gemini-3.8-flash'))
  for (const stream of [false, true]) {
    const { noted, requests } = await asked(model, { text }, stream)
    expect([noted, requests.length]).toEqual([['final'], 1])
    expect(requests[0].body.generationConfig).toEqual({ responseMimeType: 'application/json' })
    expect(requests[0].body.systemInstruction.parts[0].text).toContain('note')
  }
})

test("a stop of a model's own making is not taken for a good one", async () => {
  const { result, noted } = await asked({ target: 'none', generate: async () => ({ text, stop: 'length' }) })
  expect([errorOf(result, 'model_failed').message, noted]).toEqual([expect.stringContaining('found length'), []])
})

test('mending halves of characters changes nothing else', () => {
  const unit = fc.constantFrom('\\', 'ud83d', '\ud83d', '\ude00', '"', 'a')
  const law = (text) =>
    expect(wellFormedJson({ [text]: [text] })).toEqual({ [text.toWellFormed()]: [text.toWellFormed()] })
  fc.assert(
    fc.property(fc.string({ unit }), (text) => void law(text)),
    { seed: 1, numRuns: 300 },
  )
})
