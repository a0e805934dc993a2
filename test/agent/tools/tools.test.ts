import { createAnthropic } from '@ai-sdk/anthropic'
import { createGoogleGenerativeAI } from '@ai-sdk/google'
import { createOpenAI } from '@ai-sdk/openai'
import { generateText, jsonSchema, stepCountIs, tool, zodSchema } from 'ai'
import { tool as tool7 } from 'ai-7'
import { createActionsExecutor, createChain, createPlanExecutor, memoryJournal, secret } from 'chaindrill'
import { asTool as asSdkTool, fromTools } from 'chaindrill/ai-sdk'
import { asTool } from 'chaindrill/openai'
import OpenAI from 'openai'
import { afterAll, describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { BookId, call, dataOf, errorOf, forever, issuesOf, library, read, ref, step, write } from '../../support/kit'
import { startProvider } from '../../support/providers/server'

const provider = await startProvider()
afterAll(provider.close)
const connection = { baseURL: `${provider.url}/v1`, apiKey: 'test' }
const client = new OpenAI(connection)

const lend = (book) => ({ execution: call('lend', { book, to: call('whoAmI') }) })
const lending = lend(call('findBook', { title: 'Kim' }, { select: 'id' }))
const turns = [{ calls: [['run_actions', lend('b3')]] }, { calls: [['run_actions', lending]] }, { text: 'Lent.' }]
const ran = async (offered, chain, signal) => JSON.parse(await offered.run(JSON.stringify(chain), signal))

describe('asTool', () => {
  test.each([
    [
      'runTools',
      (executor) =>
        client.chat.completions
          .runTools({ model: 'm', messages: [{ role: 'user', content: 'p' }], tools: [asTool(executor)] })
          .finalContent(),
    ],
    [
      'the AI SDK',
      async (executor) =>
        (
          await generateText({
            model: createOpenAI(connection).chat('m'),
            prompt: 'p',
            tools: { run_actions: asSdkTool(executor, { target: 'openai' }) },
            stopWhen: stepCountIs(5),
          })
        ).text,
    ],
  ])('in %s, the agent gets the issues and then the data', async (_, agent) => {
    const done = []
    const requests = provider.script(turns)
    expect(await agent(createActionsExecutor(library(done)))).toBe('Lent.')
    expect(requests[0].body.tools[0].function.strict).toBe(true)
    const [faulty, sound] = requests[2].body.messages.flatMap(({ role, content }) =>
      role === 'tool' ? JSON.parse(content) : [],
    )
    expect(faulty).toMatchObject({ ok: false, error: { issues: [{ code: 'literal_not_allowed' }] }, steps: [] })
    expect([sound, done]).toEqual([{ ok: true, data: 'b3 to m1 for 14' }, ['b3 to m1 for 14']])
  })

  describe.each([
    ['OpenAI', createOpenAI(connection).chat('m'), 'openai'],
    ['Anthropic', createAnthropic(connection)('claude-sonnet-5-5'), 'anthropic'],
    ['Google', createGoogleGenerativeAI(connection)('gemini-3.8-flash'), 'gemini'],
  ])("with the AI SDK's package for %s", (_, model, own) => {
    const plan = { steps: [step('me', 'whoAmI')] }
    test.each([
      ['a tree', createActionsExecutor, lending, 'b3 to m1 for 14'],
      ['a plan', createPlanExecutor, plan, 'm1'],
    ])("%s runs, with no target and with the provider's own", async (_, build, chain, data) => {
      for (const target of [undefined, own]) {
        provider.script([{ calls: [['run', chain]] }, { text: 'Done.' }])
        const tools = { run: asSdkTool(build(library()), { target }) }
        const { text, steps } = await generateText({ model, prompt: 'p', tools, stopWhen: stepCountIs(2) })
        expect([steps[0].toolResults[0].output, text]).toEqual([{ ok: true, data }, 'Done.'])
      }
    })
  })

  test.each([
    ['9007199254740993', undefined],
    ['-10000000000000001', undefined],
    ['12345678901234567890123456', undefined],
    ['1e999', undefined],
    ['9007199254740991', 9007199254740991],
    ['"10000000000000000"', 1e16],
    ['6.02e23', 6.02e23],
    ['0.1234567890123456789', 0.12345678901234568],
  ])('in the AI SDK, which has parsed it, the number %s reaches the action as %s', async (written, value) => {
    const got = []
    const executor = createActionsExecutor({ drop: write({ id: z.number() }, z.number(), ({ id }) => got.push(id)) })
    provider.script([{ calls: [['run', `{"execution":{"action":"drop","params":{"id":${written}}}}`]] }])
    const model = createOpenAI(connection).chat('m')
    const { toolResults } = await generateText({ model, prompt: 'p', tools: { run: asSdkTool(executor) } })
    expect(got).toEqual(value ? [value] : [])
    if (!value) expect(toolResults[0].output.error.message).toMatch(/"id".*write it as a string/)
  })

  test('has no half of a character in its definition or its results', async () => {
    const half = '😀'.slice(1)
    const cut = read({}, z.record(z.string(), z.string()), () => ({ [half]: `😀${half}` }), { description: half })
    const offered = asTool(createActionsExecutor({ cut }), { description: half })
    expect(JSON.stringify(offered)).not.toContain('\\ude00')
    expect((await ran(offered, call('cut'))).data).toEqual({ '\ufffd': '😀\ufffd' })
  })

  test('advises only an option that it has', async () => {
    const pay = write({}, z.null(), () => null, { needsApproval: true })
    const onResult = vi.fn()
    const offered = asTool(createPlanExecutor({ pay }), { onResult })
    for (const steps of [[step('a', 'pay')], [step('a', 'pay'), step('b', 'pay')]]) {
      const { error } = await ran(offered, { steps })
      expect(error.message.match(/options\.\w+/g)).toEqual(['options.approve'])
      expect(onResult.mock.lastCall[0].error.message).toBe(error.message)
    }
  })

  test('serves a loop of your own, in Chat and in Responses', async () => {
    const offered = asTool(createActionsExecutor(library()))
    provider.script([turns[1], turns[1]])
    const { choices } = await client.chat.completions.create({
      model: 'm',
      messages: [{ role: 'user', content: 'p' }],
      tools: [offered],
    })
    const { output } = await client.responses.create({ model: 'm', input: 'p', tools: [offered.responses] })
    for (const json of [choices[0].message.tool_calls[0].function.arguments, output[1].arguments])
      expect(await offered.run(json)).toBe('{"ok":true,"data":"b3 to m1 for 14"}')
    expect(JSON.parse(await offered.run('{"execution":')).error.code).toBe('invalid_json')
  })

  test('hides secrets and the context from the model, and not from onResult', async () => {
    const User = z.object({
      token: secret(z.string()),
      admin: secret(z.boolean()),
      name: z.string(),
      since: z.bigint(),
    })
    const actions = {
      user: read({ id: z.string() }, User, ({ id }) => ({
        token: 'zq-token',
        admin: true,
        name: `Ada (${id})`,
        since: 7n,
      })),
      reverse: read({ text: z.string() }, z.string(), ({ text }) => [...text].reverse().join('')),
      note: write({}, z.null(), () => null),
      fail: write({ text: z.string() }, z.null(), ({ text }) => Promise.reject(new Error(`No ${text}`))),
    }
    const onResult = vi.fn(() => Promise.reject(new Error('observer')))
    const executor = createPlanExecutor(actions, { context: { ME: z.string(), PAID: z.boolean() } })
    const offered = asTool(executor, { context: { ME: 'zq-me', PAID: true }, onResult })
    const steps = [step('u', 'user', { id: ref('$.ME') }), step('r', 'reverse', { text: ref('u.token') })]
    const values = { user: ref('u'), spun: ref('r'), paid: ref('$.PAID'), list: [ref('u.admin')], plain: 'x' }
    const result = Object.entries(values).map(([name, value]) => ({ name, value }))
    const hidden = '[[secret]]'
    expect((await ran(offered, { steps, result })).data).toEqual({
      user: { token: hidden, admin: hidden, name: `Ada (${hidden})`, since: '7' },
      spun: hidden,
      paid: hidden,
      list: [hidden],
      plain: 'x',
    })
    expect(onResult.mock.calls[0][0]).toMatchObject({ data: { spun: 'nekot-qz' }, metadata: { chain: { steps } } })
    expect(await ran(offered, { steps })).toEqual({ ok: true, data: hidden })
    expect(await ran(offered, { steps: [step('n', 'note'), step('f', 'fail', { text: ref('$.ME') })] })).toEqual({
      ok: false,
      error: { code: 'action_failed', action: 'fail', message: `No ${hidden}` },
      steps: [
        { id: 'n', action: 'note', status: 'ok' },
        { id: 'f', action: 'fail', status: 'failed' },
      ],
    })
  })

  test('an approval is for the program to give, and the model gets no id', async () => {
    const executor = createActionsExecutor({ pay: write({}, z.string(), () => 'paid', { needsApproval: true }) })
    const onResult = vi.fn()
    const { error } = await ran(asTool(executor, { onResult }), call('pay'))
    expect([error.code, error.pending]).toEqual(['approval_required', undefined])
    const [[paused]] = onResult.mock.calls
    expect(
      dataOf(await executor.execute(paused.metadata.chain, { approvals: { [paused.error.pending[0].id]: true } })),
    ).toBe('paid')
    expect((await ran(asTool(executor, { approve: () => true }), call('pay'))).data).toBe('paid')
  })

  test("the agent's signal stops the chain", async () => {
    const controller = new AbortController()
    const executor = createActionsExecutor({ hang: read({}, z.null(), () => controller.abort() ?? forever()) })
    const offered = asSdkTool(executor, { signal: new AbortController().signal })
    expect((await offered.execute(call('hang'), { abortSignal: controller.signal })).error.code).toBe('aborted')
  })

  test('adds the instructions where the schema falls short, and refuses what cannot work', () => {
    const executor = createActionsExecutor(library())
    expect(asSdkTool(executor, { target: 'anthropic' }).description).toContain(executor.instructions)
    expect(asTool(executor, { name: 'library', description: 'Books' }).function).toMatchObject({
      name: 'library',
      description: 'Books',
    })
    expect(() => asTool(executor, { name: 'a b' })).toThrow('name')
    expect(() => asTool(executor, { journal: memoryJournal() })).toThrow('journal')
    expect(() => asTool(createChain({ a: { input: {} } }))).toThrow('no handlers')
  })
})

describe('fromTools', () => {
  const seen = []
  const tools = {
    find: tool({
      description: 'Find a book',
      inputSchema: z.object({}),
      outputSchema: z.object({ id: BookId }),
      execute: async () => ({ id: 'b1' }),
    }),
    lend: tool({
      inputSchema: z.object({ book: BookId }),
      execute: ({ book }, options) => seen.push(options) && `lent ${book}`,
    }),
    count: tool({
      inputSchema: jsonSchema({
        type: 'object',
        properties: { to: { type: 'integer', maximum: 5 } },
        required: ['to'],
      }),
      async *execute({ to }) {
        for (let n = 1; n <= to; n++) yield n
      },
    }),
    pay: tool({
      inputSchema: () =>
        zodSchema(
          z.object({ sum: z.number().refine((sum) => sum !== 13, 'Unlucky'), unit: z.string().default('EUR') }),
        ),
      needsApproval: async ({ sum }) => sum > 100,
      execute: ({ sum, unit }) => `${sum} ${unit}`,
    }),
  }
  const actions = fromTools(tools, { reads: ['find'] })
  const { execute, instructions } = createPlanExecutor(actions)

  test('keeps descriptions, output types and seals, and passes the call on', async () => {
    const steps = [step('found', 'find'), step('lent', 'lend', { book: ref('found.id') })]
    expect(dataOf(await execute({ steps }, { deps: { db: 1 } }))).toBe('lent b1')
    expect(seen).toEqual([
      {
        toolCallId: expect.any(String),
        messages: [],
        abortSignal: expect.any(AbortSignal),
        context: { db: 1 },
        experimental_context: { db: 1 },
      },
    ])
    expect(issuesOf(await execute({ steps: [step('a', 'lend', { book: 'b1' })] }))).toEqual([
      'literal_not_allowed@steps.0.call.params.book',
    ])
    expect(instructions).toContain('Find a book')
    expect([actions.find.sideEffects, actions.lend.sideEffects]).toEqual([false, true])
  })

  test('reads JSON Schemas, and a tool that yields', async () => {
    const values = []
    expect(dataOf(await actions.count.run({ to: 3 }, { onEvent: ({ value }) => value && values.push(value) }))).toBe(3)
    expect(values).toEqual([1, 2, 3])
    errorOf(await actions.count.run({ to: 6 }), 'invalid_input')
  })

  test("keeps a wrapped schema's validation, and needsApproval", async () => {
    expect(dataOf(await execute({ steps: [step('a', 'pay', { sum: 5 })] }))).toBe('5 EUR')
    expect(errorOf(await actions.pay.run({ sum: 13 }), 'invalid_input').message).toContain('sum: Unlucky')
    errorOf(await actions.pay.run({ sum: 500 }), 'approval_required')
  })

  test('gives a tool of version 7 its context, as its contextSchema makes it', async () => {
    const { greet } = fromTools({
      greet: tool7({
        inputSchema: z.object({}),
        contextSchema: z.object({ user: z.string(), word: z.string().default('Hello') }),
        execute: (_, { context }) => context,
      }),
    })
    expect(dataOf(await greet.run({}, { deps: { user: 'Ada', db: 1 } }))).toEqual({ user: 'Ada', word: 'Hello' })
    expect(errorOf(await greet.run({}, { deps: {} }), 'action_failed').message).toContain('contextSchema')
  })

  test.each([
    ({ sum }, { context }) => sum > context.limit,
    ({ sum }, options) => sum > options.experimental_context?.limit,
  ])('a call needs approval if the rule reads the context, case %#', async (needsApproval) => {
    const { pay } = fromTools({ pay: { ...tools.pay, needsApproval } })
    errorOf(await pay.run({ sum: 500 }, { deps: { limit: 100 } }), 'approval_required')
  })

  test('names the tool that it cannot use', () => {
    expect(() => fromTools({ vague: { ...tools.find, description: () => 'Find' } })).toThrow('"vague" has a function')
    expect(() => fromTools({ manual: tool({ inputSchema: z.object({}) }) })).toThrow('"manual" has no execute')
    expect(() => fromTools({ late: { ...tools.count, inputSchema: jsonSchema(Promise.resolve({})) } })).toThrow(
      '"late" has a promise',
    )
    expect(() => fromTools(tools, { reads: ['fnd'] })).toThrow('Did you mean "find"')
  })
})
