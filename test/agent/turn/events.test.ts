import { createAgent, createPlanExecutor, secret } from 'chaindrill'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { approving, dataOf, errorOf, expr, read, recordingLogger, ref, step, write } from '../../support/kit'
import { all, broken, chat, KEY, note, refundBo, shop } from '../../support/shop'

const LONG = 'A long answer, which a model writes in many small pieces.'

function listening(options = {}) {
  const events = []
  return { events, talk: chat({ onEvent: (event) => events.push(event), ...options }) }
}

const answersIn = (events) => events.filter(({ type }) => type === 'answer')
const shownBy = (events) => answersIn(events).reduce((text, { delta, reset }) => (reset ? delta : text + delta), '')

describe('a plan event', () => {
  test('comes before each plan runs, and the answer after the last', async () => {
    const { events, talk } = listening()
    const last = { steps: [note('n')], say: LONG }
    await talk.send('Go', [{ steps: [step('x', 'nope')] }, { steps: [all] }, last])
    expect(events.map(({ type }) => type)).toEqual(['plan', 'start', 'end', 'plan', 'start', 'end', 'answer'])
    expect([events[0].chain, events[3].chain, events[6].delta]).toEqual([{ steps: [all] }, last, LONG])
  })

  test('has no secret that the model typed, and is a copy', async () => {
    const got = []
    const login = write({ password: secret(z.string()) }, z.number(), ({ password }) => got.push(password))
    const seen = []
    const onEvent = (event) => seen.push(JSON.stringify(event)) && event.chain?.steps.pop()
    await chat({ actions: { login }, onEvent }).send('Go', [
      { steps: [step('l', 'login', { password: 'hunter22' })], say: 'In with hunter22' },
    ])
    expect([seen.join(), got]).toEqual([expect.not.stringContaining('hunter22'), ['hunter22']])
  })
})

describe('the answer', () => {
  test.each([{ say: LONG }, { steps: null, result: [], say: LONG }])(
    'of %j arrives as it is written',
    async (reply) => {
      const { events, talk } = listening()
      await talk.send('Hi', [reply])
      expect(events.length).toBeGreaterThan(2)
      expect(events.map(({ delta }) => delta).join('')).toBe(LONG)
    },
  )

  test.each([
    ['is refused', { say: `${LONG} [[secret]]` }],
    ['turns out to have steps', { say: LONG, steps: [broken] }],
  ])('is reset if its reply %s', async (_, reply) => {
    const { events, talk } = listening()
    await talk.send('Hi', [reply, { say: 'Sorry' }])
    expect([answersIn(events).filter(({ reset }) => reset).length, shownBy(events)]).toEqual([1, 'Sorry'])
  })

  test('is taken back if the turn then fails', async () => {
    const { events, talk } = listening()
    errorOf(await talk.send('Hi', [{ text: `{"say": "${LONG}`, stop: 'truncated' }]), 'model_truncated')
    expect([answersIn(events).length > 1, shownBy(events)]).toEqual([true, ''])
  })

  test('after steps arrives only once they have succeeded', async () => {
    const { events, talk } = listening()
    const paused = await talk.send('Go', [
      { steps: [broken], say: LONG },
      { steps: [all, refundBo], say: 'Refunded' },
    ])
    expect(answersIn(events)).toEqual([])
    await talk.resume([], { approvals: approving(paused.error) })
    expect(answersIn(events)).toEqual([{ type: 'answer', delta: 'Refunded' }])
  })

  test('adds up to data.text and shows no part of a secret, however the reply is cut', async () => {
    const executor = createPlanExecutor(shop(), { context: { KEY: secret(z.string()) } })
    const words = fc.array(fc.constantFrom('a', ' ', '"', '\\', '\n', 'é', '😀', '\u0001', KEY, LONG), {
      maxLength: 30,
    })
    const property = fc.asyncProperty(
      words,
      fc.integer({ min: 1, max: 9 }),
      fc.boolean(),
      async (parts, size, escaped) => {
        const say = `Hi ${parts.join('')}`
        const json = JSON.stringify({ say })
        const text = escaped
          ? json.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
          : json
        async function generate({ onText }) {
          for (let at = 0; at < text.length; at += size) onText(text.slice(at, at + size))
          return { text }
        }
        const events = []
        const agent = createAgent(executor, { model: { target: 'none', generate } })
        const result = await agent.send('Hi', { context: { KEY }, onEvent: (event) => events.push(event) })
        expect(dataOf(result).text).toBe(say.replaceAll(KEY, '[[secret]]'))
        expect(events.map(({ delta }) => delta).join('')).toBe(result.data.text)
        expect(events.every(({ delta }) => delta.isWellFormed())).toBe(true)
      },
    )
    await fc.assert(property, { seed: 14, numRuns: 150 })
  })

  test.each([ref('me.key'), { _text: 'It is {{me.key}}' }, expr("'It is ' + me.key")])('%j is masked', async (say) => {
    const { events, talk } = listening()
    const { text } = dataOf(await talk.send('Go', [{ steps: [step('me', 'account')], say }]))
    expect([text, shownBy(events)]).toEqual([expect.stringContaining('[[secret]]'), text])
    expect(JSON.stringify(events)).not.toContain(KEY)
  })
})

test('a listener that throws changes nothing', async () => {
  const onEvent = () => {
    throw new Error('Broken')
  }
  expect(dataOf(await chat({ onEvent }).send('Go', [{ steps: [all] }, { say: LONG }])).text).toBe(LONG)
})

describe('the options of execute', () => {
  test('reach the calls of every round, through middleware and retries', async () => {
    const [seen, passed] = [[], []]
    const flaky = write(
      {},
      z.number(),
      (_, ctx) => (seen.push(ctx) === 1 ? Promise.reject(new Error('Busy')) : seen.length),
      { retries: { count: 1, delay: 1 } },
    )
    const middleware = [({ action }, next) => passed.push(action) && next()]
    const { lines, logger } = recordingLogger()
    const options = { deps: { db: 1 }, identity: { account: 'ada' }, correlationId: 'c1' }
    const talk = chat({ actions: { flaky }, executor: { middleware }, logger, ...options })
    const { metadata } = await talk.send('Go', [
      { steps: [step('a', 'flaky')] },
      { steps: [step('b', 'flaky')], say: 'Done' },
    ])
    expect(seen).toMatchObject([options, options, options])
    expect(seen.map(({ idempotencyKey }) => idempotencyKey === seen[0].idempotencyKey)).toEqual([true, true, false])
    expect([passed.length, metadata.correlationId, metadata.steps.map(({ id }) => id)]).toEqual([3, 'c1', ['a', 'b']])
    expect(lines.length).toBeGreaterThan(0)
  })

  test('bound the calls that run at once', async () => {
    let [running, most] = [0, 0]
    const look = read({}, z.number(), async () => {
      most = Math.max(most, ++running)
      await new Promise(setImmediate)
      return running--
    })
    dataOf(
      await chat({ actions: { look } }).send(
        'Go',
        [{ steps: [step('l', 'look', {}, { each: '[1, 2, 3, 4]' })], say: 'Done' }],
        { concurrency: 1 },
      ),
    )
    expect(most).toBe(1)
  })
})

test('metadata counts the requests and tokens of this call alone', async () => {
  const costing = (reply) => ({ text: JSON.stringify(reply), usage: { inputTokens: 10, outputTokens: 1 } })
  const talk = chat()
  const paused = await talk.send('Go', [costing({ steps: [all] }), costing({ steps: [refundBo] })])
  expect(paused.metadata).toMatchObject({ requests: 2, usage: { inputTokens: 20, outputTokens: 2 } })
  const { metadata } = await talk.resume([costing({ say: 'Done' })], { approvals: approving(paused.error) })
  expect(metadata).toMatchObject({ requests: 1, usage: { inputTokens: 10 }, steps: [{ id: 'back' }] })
})
