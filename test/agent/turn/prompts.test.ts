import { ask, createPlanExecutor } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { dataOf, expr, read, ref, step } from '../../support/kit'
import { all, broken, chat, note, refundBo, shop } from '../../support/shop'

const clock = { now: new Date('2031-03-07T23:30:00Z'), timeZone: 'Europe/Oslo' }
const TIME = 'Saturday 2031-03-08, 00:30 in Europe/Oslo (GMT+01:00)'

const textOf = ({ messages }) => messages.map(({ content }) => content).join('')

test("the system prompt opens with the application's, and each request with the one before it", async () => {
  const talk = chat({ agent: { system: 'You help a shop.' } })
  await talk.send('One', [{ steps: [all] }, { steps: [broken], say: 'x' }, 'Failed'], clock)
  const requests = [...talk.requests]
  await talk.send('Two', [{ steps: [note('n')] }, 'Done'])
  requests.push(...talk.requests)
  expect(requests[0].system).toMatch(/^You help a shop\.\n\n/)
  expect(requests[0].messages).toEqual([{ role: 'user', content: `[${TIME}]\nOne` }])
  for (const [index, { system, schema, messages }] of requests.slice(1).entries()) {
    const before = requests[index]
    expect({ system, schema, messages: messages.slice(0, before.messages.length) }).toEqual({
      system: before.system,
      schema: before.schema,
      messages: before.messages,
    })
  }
})

test('ask tells the day, time and zone last', async () => {
  const model = scriptedModel([{ steps: [all] }, { steps: [all] }])
  for (const options of [clock, {}])
    await ask(createPlanExecutor(shop()), { model, prompt: 'Go', system: 'Be kind.', ...options })
  const [fixed, current] = model.requests.map(({ system }) => system.split('\n'))
  expect([fixed.at(-1), fixed.slice(0, -1)]).toEqual([`It is ${TIME}.`, current.slice(0, -1)])
})

test("the user and the model take turns, and the last message is the user's, whatever came before", async () => {
  const talk = chat({ agent: { onDemand: true, rounds: 3 } })
  const requests = []
  for (const replies of [
    [new Error('Down')],
    ['', { load: ['refund'] }, { steps: [all] }, { steps: [refundBo] }],
    ['{', '{', '{'],
    [{ text: 'No', stop: 'refused' }],
    [{ say: expr("''") }],
    Array(3).fill({ result: [{ name: 'n', value: 1 }] }),
    ['Hello'],
  ]) {
    await talk.send('Go', replies)
    requests.push(...talk.requests)
  }
  expect(requests).toHaveLength(14)
  for (const { messages } of requests) {
    expect(messages.map(({ role }) => role[0]).join('')).toMatch(/^u(au)*$/)
    expect(messages.filter(({ content }) => !content.trim())).toEqual([])
  }
})

test('the example in the prompt answers in one request', async () => {
  const Bill = z.object({ id: z.string(), paid: z.boolean(), due: z.date(), cents: z.number() })
  const actions = {
    listBills: read({}, z.array(Bill), () => [{ id: 'b1', paid: false, due: new Date(0), cents: 9000 }]),
    remind: read({ bill: z.string() }, z.null(), () => null),
  }
  const example = ({ system }) => system.split('\n').find((line) => line.startsWith('{"steps"'))
  expect(dataOf(await chat({ actions }).send('Go', [example])).text).toBe('Reminded 1 of 1')
})

test.each([
  [{ expressions: false }, /_expr/, { _text: 'To {{all[0].customer}}' }, 'To Ada'],
  [{ strict: true }, /_expr|_text/, ref('all[0].customer'), 'Ada'],
])('an executor with %j is taught, and held to, what it has', async (executor, lacking, say, text) => {
  const talk = chat({ executor })
  expect(dataOf(await talk.send('Go', [{ steps: [all], say: 'Listed' }])).text).toBe('Listed')
  expect(talk.sent()).not.toMatch(lacking)
  const steps = [step('r', 'remind', { order: ref('all[0].id') })]
  expect(
    dataOf(
      await talk.send('Go', [
        { steps, say: expr('r') },
        { steps, say },
      ]),
    ).text,
  ).toBe(text)
  expect([talk.requests.length, talk.done]).toEqual([2, ['remind ord_1']])
})

describe('historyLength', () => {
  const rows = read({ turn: z.number() }, z.array(z.string()), ({ turn }) => Array(60).fill(`row of ${turn}.`))

  async function looking(turns, historyLength) {
    const talk = chat({ actions: { rows }, agent: { historyLength } })
    for (let turn = 0; turn < turns; turn++) {
      dataOf(await talk.send(`Question ${turn}.`, [{ steps: [step(`s${turn}`, 'rows', { turn })] }, 'Seen']))
      for (const request of talk.requests) expect(textOf(request).length).toBeLessThanOrEqual(historyLength ?? 50_000)
    }
    return { talk, history: textOf(talk.requests.at(-1)) }
  }

  test('old outputs shrink to a name and a type first', async () => {
    const { history } = await looking(5, 3000)
    expect(history).toMatch(/Question 0\..*s0: string\[\].*row of 3\..*row of 4\./s)
    expect(history).not.toContain('row of 0.')
  })

  test('then the oldest turns are left out, and their steps stay in reach', async () => {
    const { talk, history } = await looking(20, 3000)
    expect(history).toMatch(/Question 18\..*row of 19\./s)
    expect(history).not.toContain('Question 0.')
    expect(dataOf(await talk.send('First?', [{ say: ref('s0[0]') }])).text).toBe('row of 0.')
    expect(dataOf(await talk.read()).messages).toHaveLength(42)
  })

  test('is 50,000 by default', async () => {
    expect((await looking(55)).history.length).toBeGreaterThan(49_000)
  })

  test('holds within a turn, however much its steps give', async () => {
    const talk = chat({
      actions: { big: read({}, z.array(z.string()), () => Array(5000).fill('a row')) },
      agent: { historyLength: 4000 },
    })
    const plan = { steps: ['a', 'b', 'c'].map((id) => step(id, 'big')) }
    dataOf(await talk.send('Go', [plan, plan, plan, plan, 'Seen']))
    expect(Math.max(...talk.requests.map((request) => textOf(request).length))).toBeLessThanOrEqual(4000)
    expect(talk.told()).toContain('5000 items in all')
  })
})
