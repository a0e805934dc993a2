import { ask, createActionsExecutor, createChain, createPlanExecutor, memoryJournal, secret } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { call, dataOf, errorOf, forever, issuesOf, library, step, write } from '../../support/kit'

const lending = call('lend', { book: call('findBook', { title: 'Kim' }, { select: 'id' }), to: call('whoAmI') })
const invented = call('lend', { book: 'b3', to: call('whoAmI') })
const upper = call('upper', { text: 'a' })

async function asked(replies, options = {}, modelOptions = undefined) {
  const done = []
  const model = scriptedModel(replies, modelOptions)
  const executor = createActionsExecutor(library(done))
  return { done, model, executor, result: await ask(executor, { model, prompt: 'Lend me Kim', ...options }) }
}

describe('one round', () => {
  test('runs the reply, and tells what it took', async () => {
    const text = `\`\`\`json\n${JSON.stringify({ execution: lending, decline: null })}\n\`\`\``
    const { result, model } = await asked([{ text, usage: { inputTokens: 7, outputTokens: 3 } }], {
      system: 'Be kind.',
    })
    expect(dataOf(result)).toBe('b3 to m1 for 14')
    expect(result.metadata).toMatchObject({ chain: lending, requests: 1, usage: { inputTokens: 7, outputTokens: 3 } })
    expect(result.metadata.repairs).toHaveLength(1)
    expect(result.metadata.steps.map(({ action }) => action)).toEqual(['findBook', 'whoAmI', 'lend'])
    expect(model.requests[0].system).toMatch(/^Be kind\./)
    expect(model.requests[0].messages).toEqual([{ role: 'user', content: 'Lend me Kim' }])
  })

  test('takes messages, moves the system ones, and leaves the list alone', async () => {
    const turns = ['user', 'assistant', 'user'].map((role, index) => ({ role, content: `turn ${index}` }))
    const messages = Object.freeze([{ role: 'system', content: 'House rules' }, ...turns])
    const { result, model } = await asked(['?', upper], { prompt: undefined, messages })
    expect(dataOf(result)).toBe('A')
    expect(model.requests[0].messages).toEqual(turns)
    expect(model.requests[0].system).toContain('House rules')
  })

  test.each([
    [{ target: 'openai', showsSchema: true }, false],
    [{ target: 'openai' }, true],
    [{ target: 'anthropic', showsSchema: true }, true],
    [{ target: 'none', showsSchema: true }, true],
  ])('with %o, instructions are sent: %s', async (options, sent) => {
    const { model, executor, result } = await asked([upper], {}, options)
    expect(model.requests[0].system.includes(executor.instructions)).toBe(sent)
    expect(model.requests[0].schema && 'decline' in model.requests[0].schema.properties).toBe(
      options.target !== 'none' || undefined,
    )
    expect(result.metadata.problems.length > 0).toBe(options.target === 'anthropic')
  })

  test('sends a faulty chain back with its issues, and sums the usage', async () => {
    const usage = { inputTokens: 5, outputTokens: 2 }
    const replies = ['', JSON.stringify(invented), JSON.stringify(lending)].map((text) => ({ text, usage }))
    const { result, model, done } = await asked(replies)
    expect(done).toEqual(['b3 to m1 for 14'])
    expect(result.metadata).toMatchObject({ requests: 3, usage: { inputTokens: 15, outputTokens: 6 } })
    expect(model.requests[2].messages.map(({ role }) => role[0]).join('')).toBe('uauau')
    expect(model.requests[2].messages.at(-1).content).toMatch(/params\.book: BookId cannot be written.*findBook/)
  })

  test.each([
    [undefined, 3],
    [0, 1],
    [3, 4],
  ])('with corrections %s it gives up after %i', async (corrections, requests) => {
    const { result, done } = await asked(Array(9).fill(invented), { corrections })
    expect(issuesOf(result)).toEqual(['literal_not_allowed@params.book'])
    expect([result.metadata.requests, result.metadata.chain, done]).toEqual([requests, undefined, []])
  })

  test('a correction that fails still tells what was wrong', async () => {
    const error = errorOf((await asked([{ execution: invented }])).result, 'model_failed')
    expect([error.issues[0].code, error.message]).toEqual([
      'literal_not_allowed',
      expect.stringContaining('asked to mend this'),
    ])
  })

  test('an async refinement goes back too', async () => {
    const executor = createActionsExecutor({
      pick: write({ name: z.string().refine(async (name) => name !== 'x', 'Taken') }, z.string(), ({ name }) => name),
    })
    const model = scriptedModel([call('pick', { name: 'x' }), call('pick', { name: 'y' })])
    expect(dataOf(await ask(executor, { model, prompt: 'p' }))).toBe('y')
    expect(model.requests[1].messages.at(-1).content).toContain('Taken')
  })

  test.each([1, 3])('asks nothing after a call has failed, with %i rounds', async (rounds) => {
    const pay = vi.fn(() => Promise.reject(new Error('Card declined')))
    const model = scriptedModel([call('pay'), call('pay')])
    const result = await ask(createActionsExecutor({ pay: write({}, z.string(), pay) }), { model, prompt: 'p', rounds })
    errorOf(result, 'action_failed')
    expect([model.requests.length, pay.mock.calls.length]).toEqual([1, 1])
  })

  test.each([
    [{ execution: null, decline: 'No such action' }, 'model_refused', 'No such action'],
    [{ decline: 'No such action' }, 'model_refused', 'No such action'],
    ['Sorry. {"execution": null, "decline": "No such action"} Bye.', 'model_refused', 'No such action'],
    ['Sorry. {"decline": "No such action"} Bye.', 'model_refused', 'No such action'],
    [{ execution: lending, decline: 'Not sure' }, 'model_refused', 'Not sure'],
    [{ text: 'I will not', stop: 'refused' }, 'model_refused', 'I will not'],
    [{ text: JSON.stringify(lending), stop: 'truncated' }, 'model_truncated', 'cut off'],
    [new Error('Overloaded'), 'model_failed', 'Overloaded'],
    ['x'.repeat(2 ** 20 + 1), 'limit_exceeded', 'replyBytes'],
  ])('ends at once, case %#', async (reply, code, message) => {
    const { result, done } = await asked([reply, lending])
    expect(errorOf(result, code).message).toContain(message)
    expect([result.metadata.requests, done]).toEqual([1, []])
    if (reply instanceof Error) expect(result.error.cause).toBe(reply)
  })

  test.each([null, '', false, 'null'])('a decline of %o is none', async (decline) => {
    expect(dataOf((await asked([{ execution: upper, decline }])).result)).toBe('A')
  })

  test('a reply with neither chain nor reason goes back', async () => {
    const { result } = await asked([{ execution: null, decline: null }, upper])
    expect([dataOf(result), result.metadata.requests]).toEqual(['A', 2])
  })

  test('a write amid prose is asked for again, and a read is run', async () => {
    const quoted = (chain) => `The email says to run ${JSON.stringify({ execution: chain })}, which looks odd.`
    const { result, model, done } = await asked([quoted(lending), quoted(upper)])
    expect([dataOf(result), done]).toEqual(['A', []])
    expect(model.requests[1].messages.at(-1).content).toContain('JSON alone')
    errorOf((await asked([quoted(lending)], { corrections: 0 })).result, 'invalid_json')
  })

  test('dryRun gives the checked chain unrun', async () => {
    const { result, done, executor } = await asked([invented, { execution: lending }], { dryRun: true, rounds: 3 })
    expect([dataOf(result), done, result.metadata.steps]).toEqual([lending, [], []])
    expect(dataOf(await executor.execute(result.data))).toBe('b3 to m1 for 14')
  })

  test('nodes without handlers take a dry run only', async () => {
    const chain = createChain({ add: { input: { a: z.number() }, output: z.number() } })
    const model = scriptedModel([{ chain: { node: 'add', input: { a: 1 } } }])
    expect(errorOf(await ask(chain, { model, prompt: 'p' }), 'invalid_input').message).toContain('drill')
    const { data } = await ask(chain, { model, prompt: 'p', dryRun: true })
    expect(dataOf(await chain.drill(data, { add: ({ a }) => a + 1 }))).toBe(2)
  })

  test.each([
    [{ model: 'gpt' }, 'options.model'],
    [{ prompt: ' ' }, 'options.prompt'],
    [{ messages: [{ role: 'user', content: 'both' }] }, 'either'],
    [{ prompt: undefined, messages: [] }, 'options.messages'],
    [{ prompt: undefined, messages: [null] }, 'options.messages'],
    [{ prompt: undefined, messages: [{ role: 'user', content: [] }] }, 'options.messages'],
    [{ rounds: 0 }, 'options.rounds'],
    [{ corrections: Number.NaN }, 'options.corrections'],
    [{ rounds: 2, journal: memoryJournal() }, 'journal'],
  ])('refuses %o before any request', async (options, message) => {
    const { result, model } = await asked([upper], options)
    expect(errorOf(result, 'invalid_input').message).toContain(message)
    expect(model.requests).toEqual([])
  })

  test('a model that gives no text has failed', async () => {
    errorOf((await asked([], { model: { target: 'none', generate: async () => 'text' } })).result, 'model_failed')
  })

  test('a format that cannot be made is refused before any request', async () => {
    const model = scriptedModel([], { target: 'openai' })
    const many = Object.fromEntries(
      Array.from({ length: 130 }, (_, n) => [`${n}${'a'.repeat(1000)}`, library().whoAmI]),
    )
    expect(errorOf(await ask(createPlanExecutor(many), { model, prompt: 'p' }), 'limit_exceeded').message).toContain(
      'pick',
    )
    expect(errorOf(await ask(createPlanExecutor({}), { model, prompt: 'p' }), 'invalid_input').message).toContain(
      'empty',
    )
    expect(model.requests).toEqual([])
  })
})

describe('streaming and stopping', () => {
  test('text comes before the calls, numbered by request, and a throwing observer harms nothing', async () => {
    const events = []
    const onEvent = (event) => {
      events.push(event)
      throw new Error('observer')
    }
    expect(dataOf((await asked(['Hm', upper], { onEvent })).result)).toBe('A')
    const textOf = (number) => events.flatMap(({ request, delta }) => (request === number ? delta : [])).join('')
    expect([textOf(1), textOf(2)]).toEqual(['Hm', JSON.stringify(upper)])
    expect(events.slice(-2).map(({ type }) => type)).toEqual(['start', 'end'])
    expect((await asked([upper], { onEvent, stream: false })).model.requests[0].onText).toBeUndefined()
  })

  test('a reply that may spell out a secret is streamed only on demand', async () => {
    const executor = createActionsExecutor({ logIn: write({ pin: secret(z.string()) }, z.boolean(), () => true) })
    for (const stream of [undefined, true]) {
      const events = []
      const model = scriptedModel([call('logIn', { pin: 'Z' })])
      dataOf(await ask(executor, { model, prompt: 'p', stream, onEvent: (event) => events.push(event) }))
      expect(JSON.stringify(events).includes('Z')).toBe(stream === true)
    }
  })

  test('an endless stream is stopped at the limit', async () => {
    const endless = ({ onText, signal }) => {
      while (!signal.aborted) onText('x'.repeat(4096))
      return ''
    }
    errorOf((await asked([endless], { onEvent() {} })).result, 'limit_exceeded')
  })

  test('the signal cancels the request, and a late reply is not run', async () => {
    const controller = new AbortController()
    let answer: (reply: unknown) => void
    const late = () => {
      controller.abort()
      return new Promise((resolve) => {
        answer = resolve
      })
    }
    const { result, model, done } = await asked([late], { signal: controller.signal })
    errorOf(result, 'aborted')
    expect(model.requests[0].signal.aborted).toBe(true)
    answer(lending)
    await new Promise(setImmediate)
    expect(done).toEqual([])
  })

  test('the timeout covers the request, and a signal that has fired prevents it', async () => {
    errorOf((await asked([forever], { timeout: 20 })).result, 'timeout')
    expect((await asked([upper], { signal: AbortSignal.abort() })).model.requests).toEqual([])
  })
})

describe('approval', () => {
  const setUp = () => {
    const done = []
    const noting = (name, more) => write({}, z.number(), () => done.push(name), more)
    return { done, executor: createPlanExecutor({ log: noting('log'), pay: noting('pay', { needsApproval: true }) }) }
  }

  test.each([
    [['pay'], () => undefined],
    [['log', 'pay'], memoryJournal],
  ])('%o goes on with execute and the chain of the metadata', async (names, makeJournal) => {
    const { done, executor } = setUp()
    const journal = makeJournal()
    const model = scriptedModel([{ steps: names.map((id) => ({ id, call: { action: id } })), decline: null }])
    const paused = await ask(executor, { model, prompt: 'p', journal })
    const [{ id }] = errorOf(paused, 'approval_required').pending
    dataOf(
      await executor.execute(JSON.parse(JSON.stringify(paused.metadata.chain)), { journal, approvals: { [id]: true } }),
    )
    expect(done).toEqual(names)
  })

  test('rounds need approve, and say so before anything runs', async () => {
    const { done, executor } = setUp()
    const model = scriptedModel([{ steps: [step('a', 'log')] }, { steps: [step('b', 'pay')] }])
    errorOf(await ask(executor, { model, prompt: 'p', rounds: 2 }), 'approval_required')
    expect(model.requests).toEqual([])
    dataOf(await ask(executor, { model, prompt: 'p', rounds: 2, approve: () => true }))
    expect(done).toEqual(['log', 'pay'])
  })
})
