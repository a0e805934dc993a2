import { existsSync, readFileSync } from 'node:fs'
import Ajv from 'ajv'
import { ask, createAction, createActionsExecutor, createPlanExecutor } from 'chaindrill'
import { aiSdkModel } from 'chaindrill/ai-sdk'
import { anthropicModel } from 'chaindrill/anthropic'
import { geminiModel } from 'chaindrill/gemini'
import { jsonSchema } from 'chaindrill/json-schema'
import { openaiModel } from 'chaindrill/openai'
import { afterAll, describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { call, dataOf, errorOf, library, read, ref, step } from '../support/kit'
import { adaptersAt } from '../support/providers/models'
import { startProvider } from '../support/providers/server'

const provider = await startProvider()
afterAll(provider.close)

const { models, clients } = adaptersAt(provider)
const { openai, anthropic, google, sdk } = clients

const plan = {
  steps: [
    step('book', 'findBook', { title: 'Kim' }),
    step('me', 'whoAmI'),
    step('lent', 'lend', { book: ref('book.id'), to: ref('me') }),
  ],
  decline: null,
}
const text = JSON.stringify(plan)

const corpus = new URL('../../../shared/corpus/', import.meta.url)
const toolSets = (existsSync(corpus) ? ['tools-bfcl', 'plans-executable', 'plans-glaive'] : []).flatMap((set) => {
  const file = JSON.parse(readFileSync(new URL(`${set}.json`, corpus), 'utf8'))
  const actions = Object.entries(file.cases ? file.tools : file).map(([name, { description, input, output }]) => [
    name,
    createAction({
      description,
      schema: { input: jsonSchema(input), output: jsonSchema(output) },
      execute: () => ({}),
    }),
  ])
  return [createActionsExecutor, createPlanExecutor].map((build) => [
    set,
    build.name,
    build(Object.fromEntries(actions)),
  ])
})

describe.each(models)('$name', ({ make, tries, rules, schemaless, refusal = 'Not with this, I am afraid' }) => {
  const model = make()

  test('names its model and its provider, for spans', () => {
    const providers = { openai: 'openai', grammar: 'openai', anthropic: 'anthropic', gemini: 'gcp.gen_ai' }
    expect(model.provider).toBe(providers[model.target])
    expect(model.name).toMatch(/^(m|claude-sonnet-4-6|gemini-3.8-flash)$/)
  })

  describe.each([false, true])('streamed: %s', (stream) => {
    async function asked(replies, options = {}) {
      const [done, deltas] = [[], []]
      const requests = provider.script(replies, rules)
      const onEvent = ({ delta }) => delta && deltas.push(delta)
      const result = await ask(createPlanExecutor(library(done)), {
        model,
        prompt: 'Lend me Kim',
        stream,
        onEvent,
        ...options,
      })
      return { result, done, deltas, requests }
    }

    test('runs a reply, and counts its tokens', async () => {
      const { result, deltas, requests } = await asked([{ text }], { system: 'Be kind.' })
      expect(dataOf(result)).toBe('b3 to m1 for 14')
      expect(result.metadata).toMatchObject({ usage: { inputTokens: 11, outputTokens: 7 }, repairs: [] })
      expect(deltas.join('')).toBe(stream ? text : '')
      expect(JSON.stringify(requests[0].body)).toMatch(/Be kind\..*/)
      expect(JSON.stringify(requests[0].body)).toContain(
        schemaless ? '"responseMimeType":"application/json"' : '"decline":{',
      )
    })

    test('gets an empty and a faulty reply corrected', async () => {
      const { result, requests } = await asked([{ text: '' }, { text: text.replace('whoAmI', 'whoIsIt') }, { text }])
      expect(dataOf(result)).toBe('b3 to m1 for 14')
      expect(JSON.stringify(requests[2].body)).toMatch(/Lend me Kim.*whoIsIt.*steps\[1\]\.call\.action/)
    })

    test.each([
      [{ text: 'Not with this, I am afraid', stop: 'refused' }, 'model_refused', refusal],
      [{ text, stop: 'filtered' }, 'model_refused', ''],
      [{ text, stop: 'truncated' }, 'model_truncated', 'cut off'],
      [{ text, finish: 'server_trouble' }, 'model_failed', 'server_trouble'],
      [{ text, finish: 'pause_turn' }, 'model_truncated', 'cut off'],
      [{ status: 401 }, 'model_failed', 'Scripted failure'],
      ...(stream
        ? [
            [{ text, stop: 'dropped' }, 'model_truncated', ''],
            [{ text, stop: 'broken' }, 'model_failed', ''],
          ]
        : []),
    ])('runs nothing, case %#', async (reply, code, message) => {
      const { result, done, requests } = await asked([reply, { text }])
      expect(errorOf(result, code).message).toContain(message)
      expect([done, requests.length, 'cause' in result.error]).toEqual([[], 1, code === 'model_failed'])
    })

    test("adds no retries to the SDK's", async () => {
      const { result, requests } = await asked(Array(9).fill({ status: 500 }))
      errorOf(result, 'model_failed')
      expect([requests.length, result.metadata.requests]).toEqual([tries, 1])
    })

    test('the signal closes the connection', async () => {
      const controller = new AbortController()
      const hang = () => controller.abort() ?? { hang: true }
      const { result, requests } = await asked([hang], { signal: controller.signal })
      errorOf(result, 'aborted')
      await vi.waitFor(() => expect(requests.map(({ closed }) => closed)).toEqual([true]), { timeout: 30_000 })
    })
  })

  test('takes trees, with a schema that lets the model decline', async () => {
    const executor = createActionsExecutor(library())
    const generate = vi.fn(model.generate)
    const execution = call('length', { text: call('upper', { text: 'abc' }) })
    provider.script([{ text: JSON.stringify({ execution, decline: null }) }], rules)
    expect(dataOf(await ask(executor, { model: { ...model, generate }, prompt: 'p' }))).toBe(3)
    expect(
      new Ajv({ strict: false }).validate(generate.mock.calls[0][0].schema, { execution: null, decline: 'No' }),
    ).toBe(true)
  })

  test('is sent no half of a character', async () => {
    const half = '😀'.slice(0, 1)
    const executor = createPlanExecutor({ ping: read({}, z.null(), () => null, { description: `Ping ${half}` }) })
    const requests = provider.script([{ text: half }, { text: '{"decline": "Taken"}' }], rules)
    errorOf(await ask(executor, { model, system: half, prompt: `😀 ${half}` }), 'model_refused')
    expect(JSON.stringify(requests[1].body)).toContain('😀 \ufffd')
  })

  test('passes params on, and with no target sends no schema', async () => {
    const requests = provider.script([{ text }], rules)
    dataOf(
      await ask(createPlanExecutor(library()), {
        model: make({ target: 'none', params: { temperature: 0.25 } }),
        prompt: 'p',
      }),
    )
    expect(JSON.stringify(requests[0].body)).toContain('"temperature":0.25')
    expect(JSON.stringify(requests[0].body)).not.toContain('"properties"')
  })

  test.each(toolSets)('the format of %s by %s is taken', async (_set, _builder, executor) => {
    provider.script([{ text: '{"decline": "Taken"}' }], rules)
    expect(errorOf(await ask(executor, { model, prompt: 'p' }), 'model_refused').message).toBe('Taken')
  })
})

test.each([
  ['Anthropic', anthropicModel(anthropic, 'm'), 'openai'],
  ['Gemini', geminiModel(google, 'm'), 'openai'],
  ['OpenAI', openaiModel(openai, 'm'), 'gemini'],
])("the server for %s rejects another provider's schema", async (_, model, target) => {
  provider.script([{ text }])
  const result = await ask(createActionsExecutor(library()), { model: { ...model, target }, prompt: 'p' })
  expect(errorOf(result, 'model_failed').cause.status).toBe(400)
})

test("only OpenAI's own endpoint is taken to show the schema", () => {
  const shows = (baseURL) => openaiModel({ baseURL, chat: openai.chat }, 'm').showsSchema
  expect(['https://api.openai.com/v1', 'https://eu.api.openai.com/v1', provider.url].map(shows)).toEqual([
    true,
    true,
    false,
  ])
})

test("an AI SDK model's name picks the target", () => {
  const named = [sdk.chat('claude-x'), sdk.chat('gemini-x'), sdk.chat('gpt-x'), 'anthropic/any']
  expect(named.map((model) => aiSdkModel(model).target)).toEqual(['anthropic', 'gemini', 'openai', 'anthropic'])
})

test('a wrong client or a missing name throws at definition', () => {
  for (const define of [
    () => openaiModel(anthropic, 'm'),
    () => anthropicModel(openai, 'm'),
    () => geminiModel(google),
    () => aiSdkModel(openai),
  ])
    expect(define).toThrow(/^Expected .* as in/)
})
