import Ajv from 'ajv'
import { createAgent, createPlanExecutor, memoryJournal } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import { afterAll, describe, expect, test } from 'vitest'
import { approving, dataOf, errorOf, expr } from '../support/kit'
import { providerFaults } from '../support/provider-rules'
import { adaptersAt } from '../support/providers/models'
import { startProvider } from '../support/providers/server'
import { all, broken, refundBo, shop } from '../support/shop'

const provider = await startProvider()
afterAll(provider.close)

describe.each(adaptersAt(provider).models)('$name', ({ make, rules }) => {
  test.each([
    [false, false],
    [false, true],
    [true, false],
    [true, true],
  ])('holds a conversation (onDemand: %s, streamed: %s)', async (onDemand, streamed) => {
    const [done, deltas] = [[], []]
    const agent = createAgent(createPlanExecutor(shop(done)), { model: make(), onDemand })
    const onEvent = ({ type, delta }) => type === 'answer' && deltas.push(delta)
    const options = { journal: memoryJournal(), onEvent: streamed ? onEvent : undefined }
    const say = 'It was the order of Bo 😀, for 99 euros.'
    const replies = [
      ...(onDemand ? [{ load: ['refund', 'broken'] }] : []),
      { steps: [all, broken], say: 'Done' },
      { steps: [refundBo], say: expr('back') },
      { steps: null, result: null, say },
    ]
    provider.script([{ text: '' }, ...replies.map((reply) => ({ text: JSON.stringify(reply) }))], rules)
    const paused = errorOf(await agent.send('Refund Bo', options), 'approval_required')
    expect(dataOf(await agent.resume({ ...options, approvals: approving(paused) })).text).toBe('refund ord_2')
    deltas.length = 0
    const result = await agent.send('Which was that?', options)
    expect([dataOf(result).text, done]).toEqual([say, ['refund ord_2']])
    expect(result.metadata.usage.inputTokens).toBeGreaterThan(0)
    expect([deltas.length > 1, deltas.join('')]).toEqual([streamed, streamed ? say : ''])
  })
})

describe.each(Object.keys(providerFaults))('the format for %s', (target) => {
  test.each([
    [{}, false],
    [{}, true],
    [{ expressions: false }, false],
    [{ expressions: false }, true],
    [{ strict: true }, false],
    [{ strict: true }, true],
  ])('is valid, and admits an answer alone (%j, onDemand: %s)', async (options, onDemand) => {
    const model = scriptedModel([...(onDemand ? [{ load: ['refund'] }] : []), 'Hello'], { target })
    dataOf(await createAgent(createPlanExecutor(shop(), options), { model, onDemand }).send('Hi'))
    for (const { schema } of model.requests) {
      expect(providerFaults[target](schema)).toEqual([])
      const admits = new Ajv({ strict: false, validateSchema: false, meta: false }).compile(schema)
      const answers = [null, []].map((none) => ({
        ...Object.fromEntries(schema.required?.map((key) => [key, none]) ?? []),
        say: 'Hello',
      }))
      expect(answers.some((answer) => admits(answer))).toBe(true)
      expect(Object.keys(schema.properties).at(-1)).toBe('say')
    }
  })
})
