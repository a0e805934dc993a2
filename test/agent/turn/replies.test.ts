// biome-ignore-all lint/suspicious/noTemplateCurlyInString: expressions are written as text
import { ActionError, createActionsExecutor, createAgent, createPlanExecutor } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { dataOf, errorOf, expr, forever, named, read, ref, step, write } from '../../support/kit'
import { all, broken, chat, note, ORDERS, remindUnpaid, shop, unpaid } from '../../support/shop'

describe('steps and say', () => {
  test('take one request, and the answer is computed from data that the model never saw', async () => {
    const talk = chat()
    const say = expr('`${unpaid.length} owe ${unpaid.reduce((sum, o) => sum + o.cents, 0) / 100}`')
    const result = await talk.send('Who owes?', [{ steps: [all, unpaid], result: null, say }])
    expect(dataOf(result)).toEqual({ text: '2 owe 59', value: [ORDERS[0], ORDERS[2]] })
    expect(result.metadata).toMatchObject({ requests: 1, chain: { steps: [all, unpaid], say }, repairs: [] })
    expect(result.metadata.steps).toMatchObject([{ id: 'all', status: 'ok' }])
    expect(talk.sent()).not.toContain('Ada')
  })

  test.each([
    ['plain text', 'Done', 'Done'],
    ['a _text', { _text: 'First is {{all[0].customer}}' }, 'First is Ada'],
    ['a _ref', ref('all[1].customer'), 'Bo'],
  ])('say may be %s', async (_, say, text) => {
    expect(dataOf(await chat().send('Go', [{ steps: [all], say }])).text).toBe(text)
  })

  test('data.value is the result, if there is one', async () => {
    const reply = { steps: [all], result: [{ name: 'count', value: expr('all.length') }], say: 'Counted' }
    expect(dataOf(await chat().send('Go', [reply])).value).toEqual({ count: 3 })
  })

  test('the last step need not be data', async () => {
    const euros = named('euros', "new Intl.NumberFormat('en-US', { style: 'currency', currency: 'EUR' })")
    const result = await chat().send('Go', [{ steps: [all, euros], say: expr('euros.format(all[0].cents / 100)') }])
    expect(dataOf(result)).toEqual({ text: '€12.00', value: undefined })
  })

  test('a say that can be no text goes back before anything runs', async () => {
    const talk = chat()
    await talk.send('Go', [{ steps: [all, note('n')], say: expr('all') }, 'Sorry'])
    expect([talk.told(), talk.done]).toEqual([expect.stringContaining('That reply was not run'), []])
  })
})

describe('steps alone', () => {
  test("show the model each step's output, and data.value is the last plan's", async () => {
    const talk = chat()
    const result = await talk.send('Go', [{ steps: [all, named('count', 'all.length')] }, { say: 'Three' }])
    expect(talk.told()).toContain(`all: ${JSON.stringify(ORDERS)}\ncount: 3`)
    expect([dataOf(result), result.metadata.requests]).toEqual([{ text: 'Three', value: 3 }, 2])
  })

  test('show only the result, if there is one', async () => {
    const talk = chat()
    await talk.send('Go', [{ steps: [all], result: [{ name: 'who', value: expr('all[1].customer') }] }, 'Bo'])
    expect(talk.told()).toContain('who: "Bo"')
    expect(talk.sent()).not.toContain('Ada')
  })

  test('a result needs no steps of its own', async () => {
    const talk = chat()
    await talk.send('Go', [{ steps: [all], say: 'Listed' }])
    await talk.send('And?', [{ steps: null, result: [{ name: 'who', value: ref('all[2].customer') }] }, 'Cy'])
    expect(talk.told()).toContain('who: "Cy"')
  })

  test('what is cut for length says how many items there were, and can still be reached', async () => {
    const rows = Array.from({ length: 4321 }, (_, n) => `row ${n}`)
    const talk = chat({ actions: { rows: read({}, z.object({ rows: z.array(z.string()) }), () => ({ rows })) } })
    const result = await talk.send('Go', [{ steps: [step('r', 'rows')] }, { say: ref('r.rows[4320]') }])
    expect(talk.told()).toContain('4321 items in all')
    expect(talk.told().length).toBeLessThan(9000)
    expect(dataOf(result).text).toBe('row 4320')
  })
})

describe('an answer with no steps', () => {
  test.each([
    [{ say: 'Hello' }, 'Hello'],
    [{ steps: null, result: null, say: 'Hello' }, 'Hello'],
    [{ steps: [], result: [], say: 'Hello' }, 'Hello'],
    ['Hello, how can I help?\n', 'Hello, how can I help?'],
    ['<think>Easy.</think>Use {name}, as in [1].', 'Use {name}, as in [1].'],
  ])('%j', async (reply, text) => {
    expect(dataOf(await chat().send('Hi', [reply]))).toEqual({ text, value: undefined })
  })

  test.each([
    '',
    '{}',
    '{"steps": null, "result": null, "say": " "}',
    'Here goes: {"steps": [{"id": "all", "call": {"action": "listOr',
    'I will call {"action": "note", "params": {"text": "x"}}',
    `You could write ${JSON.stringify({ steps: [note('n')] })} to do that.`,
  ])('%j is none, and goes back', async (reply) => {
    const talk = chat()
    expect(dataOf(await talk.send('Hi', [reply, 'Hello'])).text).toBe('Hello')
    expect([talk.told(), talk.done]).toEqual([expect.stringContaining('That reply was not run'), []])
  })
})

describe('a plan that stops', () => {
  test.each([
    ['a call fails', broken, 'at oops with action_failed: "The printer is on fire"'],
    ['an expression fails', named('bad', 'all[7].cents + 1'), 'at bad with invalid_input'],
    ['a read times out', step('slow', 'slow'), 'at slow with timeout'],
    ['a read gives no valid output', step('odd', 'odd'), 'at odd with invalid_output'],
    ['a write fails', step('w', 'refuse'), 'at w with action_failed: "No stock"'],
  ])('drops say, and the model goes on: %s', async (_, failing, told) => {
    const talk = chat({
      actions: {
        slow: read({}, z.string(), forever, { timeout: 5 }),
        odd: read({}, z.string(), () => 5),
        refuse: write({}, z.string(), () => Promise.reject(new Error('No stock'))),
      },
    })
    const result = await talk.send('Go', [{ steps: [all, note('n'), failing, note('m', 'late')], say: 'Done' }, 'No'])
    expect([dataOf(result), talk.done]).toEqual([{ text: 'No', value: undefined }, ['note hello']])
    expect(talk.told()).toContain(told)
    expect(talk.told()).toMatch(/Finished: all, n\..*"say" was dropped/s)
  })

  test('a runaway expression fails its round, and a timeout within one ends the turn', async () => {
    const runaway = named('n', 'Array.from({ length: 1e4 }, () => Array.from({ length: 1e4 }, (_, i) => i).length)')
    const replies = [{ steps: [runaway], say: 'Done' }, 'Too much']
    const talk = chat({ executor: { limits: { operations: 1000 } } })
    expect(dataOf(await talk.send('Go', replies)).text).toBe('Too much')
    expect(talk.told()).toContain('at n with limit_exceeded')
    errorOf(await chat({ executor: { limits: { operations: 1e12 } } }).send('Go', replies, { timeout: 200 }), 'timeout')
  })

  test('a say that needs a skipped step has failed', async () => {
    const talk = chat()
    const steps = [all, step('n', 'note', { text: 'x' }, { when: 'all.length > 9' })]
    expect(dataOf(await talk.send('Go', [{ steps, say: expr('`Did ${n}`') }, 'Nothing to do'])).text).toBe(
      'Nothing to do',
    )
    expect(talk.told()).toMatch(/stopped at "say".*Skipped: n/s)
  })

  test('the model is told which items of an each were made', async () => {
    const { remind } = shop()
    const actions = { remind: write(remind.schema.input.shape, z.string(), failingOn('ord_3')) }
    const talk = chat({ actions })
    await talk.send('Go', [{ steps: [all, unpaid, remindUnpaid], say: 'Done' }, 'One failed'])
    expect(talk.told()).toMatch(/stopped at sent\[1\].*Made: sent\[0\] \(remind\)/s)
  })
})

const failingOn =
  (id) =>
  ({ order }) =>
    order === id ? Promise.reject(new Error('Bounced')) : order

describe('a turn that ends with an error', () => {
  const CUT_OFF = 'may or may not have happened'
  const lost = () => Promise.reject(new ActionError({ code: 'outcome_unknown', message: 'The line dropped' }))
  const hangsThenFails = (calls = []) =>
    write({}, z.string(), () => (calls.push(1) > 1 ? Promise.reject(new Error('No')) : forever()), {
      idempotent: true,
      timeout: 5,
      retries: { count: 1, delay: 1 },
    })
  const controller = new AbortController()

  test.each([
    ['outcome_unknown', write({}, z.string(), lost), {}, CUT_OFF],
    ['timeout', write({}, z.string(), forever, { timeout: 5 }), {}, CUT_OFF],
    ['invalid_output', write({}, z.string(), () => 5), {}, 'Made, but gave no valid output'],
    ['action_failed', hangsThenFails(), {}, CUT_OFF],
    ['aborted', write({}, z.string(), () => forever(controller.abort())), { signal: controller.signal }, CUT_OFF],
    ['timeout', read({}, z.string(), forever), { timeout: 400 }, 'timeout'],
  ])('%s: the model learns of it in the next turn', async (code, risky, options, told) => {
    const talk = chat({ actions: { risky } })
    errorOf(await talk.send('Go', [{ steps: [all, step('r', 'risky'), note('n')], say: 'Done' }, 'x'], options), code)
    expect([talk.requests.length, talk.done]).toEqual([1, []])
    errorOf(await talk.resume(), code)
    expect(dataOf(await talk.send('Well?', [{ say: ref('all[0].customer') }])).text).toBe('Ada')
    expect(talk.told()).toContain(told)
    expect(talk.told()).toContain('Finished: all')
  })

  test('a signal cuts off the request to the model, and frees the journal', async () => {
    const [talk, stop] = [chat(), new AbortController()]
    errorOf(await talk.send('Go', [() => forever(stop.abort())], { signal: stop.signal }), 'aborted')
    expect(talk.requests[0].signal.aborted).toBe(true)
    expect(dataOf(await talk.send('Again', ['Hello'])).text).toBe('Hello')
  })

  test('a refusal by the model ends the turn', async () => {
    const talk = chat()
    errorOf(await talk.send('Go', [{ text: 'No', stop: 'refused' }]), 'model_refused')
    errorOf(await talk.resume(['Yes']), 'model_refused')
  })

  test.each([
    ['model_failed', new Error('Overloaded')],
    ['model_truncated', { text: '{"say": "Do', stop: 'truncated' }],
  ])('%s leaves the turn open for resume', async (code, reply) => {
    const talk = chat()
    errorOf(await talk.send('Go', [{ steps: [note('n')] }, reply]), code)
    expect([dataOf(await talk.resume(['Done'])), talk.done]).toEqual([
      { text: 'Done', value: 'note hello' },
      ['note hello'],
    ])
  })
})

describe('corrections', () => {
  test.each(['[[secret]]', '[[untrusted]]'])('%s copied into a reply goes back', async (placeholder) => {
    const talk = chat()
    const result = await talk.send('Go', [
      { steps: [note('n', placeholder)], say: 'x' },
      `It is ${placeholder}`,
      'Fine',
    ])
    expect([dataOf(result).text, talk.done]).toEqual(['Fine', []])
    for (const index of [1, 2]) expect(talk.told(index)).toContain(`${placeholder} only stands for a value`)
  })

  test('a template in a plain say goes back', async () => {
    const talk = chat()
    await talk.send('Go', [{ steps: [all], say: 'There are ${all.length}' }, 'Three'])
    expect(talk.told()).toContain('would not be filled in')
  })

  test('take no round, and are counted for each round', async () => {
    const bad = { steps: [step('x', 'nope')] }
    const talk = chat({ agent: { rounds: 2, corrections: 1 } })
    expect(dataOf(await talk.send('Go', [bad, { steps: [all] }, bad, 'Done'])).text).toBe('Done')
    errorOf(await talk.send('Go', [bad, bad, 'Done']), 'invalid_chain')
    expect(talk.requests).toHaveLength(2)
  })
})

describe('rounds', () => {
  test('are five by default, and the model is told of the last', async () => {
    const talk = chat()
    errorOf(await talk.send('Go', Array(6).fill({ steps: [all] })), 'limit_exceeded')
    expect(talk.requests.map((_, index) => talk.told(index).includes('last round'))).toEqual([
      false,
      false,
      false,
      false,
      true,
    ])
    expect(dataOf(await talk.send('Well?', [{ steps: [all] }, 'Three'])).text).toBe('Three')
  })

  test('a last round that fails says why', async () => {
    const result = await chat({ agent: { rounds: 1 } }).send('Go', [{ steps: [broken], say: 'Done' }])
    expect(errorOf(result, 'limit_exceeded').message).toContain('The printer is on fire')
  })
})

describe('what is refused before any request', () => {
  const model = scriptedModel([])

  test.each([{ model: {} }, { rounds: 0 }, { corrections: -1 }, { historyLength: 0 }, { system: 5 }])(
    '%j',
    (options) => {
      expect(() => createAgent(createPlanExecutor(shop()), { model, ...options })).toThrow(TypeError)
    },
  )

  test('an executor of trees', () => {
    expect(() => createAgent(createActionsExecutor(shop()), { model })).toThrow('createPlanExecutor')
  })

  test.each([
    [' ', {}],
    [undefined, {}],
    ['Go', { approvals: {} }],
    ['Go', { journal: 'thread.jsonl' }],
    ['Go', { timeZone: 'Mars/Olympus' }],
    ['Go', { context: { ME: 'one' } }],
  ])('send(%j, %j)', async (text, options) => {
    const talk = chat({ executor: { context: { ME: z.number() } } })
    errorOf(await talk.send(text, ['Hi'], options), 'invalid_input')
    expect([talk.requests, await talk.stored()]).toEqual([[], ''])
  })

  test('resume with no journal, or with no turn', async () => {
    errorOf(await chat().resume([], { journal: undefined }), 'invalid_input')
    errorOf(await chat().resume(), 'not_found')
  })
})
