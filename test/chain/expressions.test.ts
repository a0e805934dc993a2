import { createPlanExecutor, secret } from 'chaindrill'
import { encode as tokensOf } from 'gpt-tokenizer/encoding/o200k_base'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { GUIDE } from '../../src/expression/guide'
import { admitsOf, declinable, TARGETS, writtenFor } from '../format/format-kit'
import { HOTEL_NOW, hotel } from '../support/hotel'
import { dataOf, expr, named, read, ref, step } from '../support/kit'
import { providerFaults, sharedFirstKeys } from '../support/provider-rules'

const clash = read({ query: z.object({ _expr: z.string() }) }, z.string(), ({ query }) => query._expr)
const executor = createPlanExecutor({ ...hotel().actions, clash })

const plan = {
  steps: [
    step('bookings', 'listBookings', { status: 'reserved' }),
    named('soon', 'bookings.filter(one => one.arrival < addTime(new Date(), { days: 3 }).toISOString())'),
    step(
      'bills',
      'getBill',
      { booking: expr('item.id') },
      { each: 'soon.slice(0, 3)', when: 'item.note === undefined' },
    ),
    step('data', 'clash', { query: { _expr: '1 + 1' } }),
    step('computed', 'clash', { query: { _call: expr('({ _expr: data + "!" })') } }),
  ],
  result: [
    { name: 'entries', value: expr('bills.map(bill => bill.entries.length)') },
    { name: 'text', value: ref('computed') },
  ],
}
const outcome = { entries: [3, 3], text: '1 + 1!' }

test('schema takes a plan that computes, and names the place of a fault', () => {
  expect(executor.schema.parse(plan)).toEqual(plan)
  const { error } = executor.schema.safeParse({ steps: [plan.steps[0], named('n', 'bookings[0].arival')] })
  expect(error.issues).toMatchObject([{ path: ['steps', 1, 'let'], params: { code: 'unknown_field' } }])
})

describe.each(TARGETS)('the format for %s', (target) => {
  const { schema } = executor.format(target)

  test("keeps the provider's rules", () => {
    for (const one of [schema, declinable(executor, target).schema]) expect(providerFaults[target](one)).toEqual([])
  })

  test('can carry a plan that computes, which keeps its meaning', async () => {
    const wire = executor.encode(plan)
    const written = writtenFor(schema, wire)
    expect(admitsOf(schema)(written)).toBe(true)
    const parsed = dataOf(executor.parse(JSON.stringify(written)))
    expect(executor.encode(parsed)).toEqual(wire)
    for (const chain of [plan, parsed])
      expect(dataOf(await executor.execute(chain, { now: HOTEL_NOW }))).toEqual(outcome)
  })

  test('teaches the language once', () => {
    expect(JSON.stringify(schema).split('addTime(t,')).toHaveLength(2)
  })
})

test('no two objects of a union begin with the same key, which OpenAI refuses', () => {
  expect(sharedFirstKeys(createPlanExecutor(hotel().actions).response_format.json_schema.schema)).toEqual([])
  const object = (key) => ({ properties: { id: { type: 'string' }, [key]: { type: 'string' } } })
  expect(sharedFirstKeys({ anyOf: [object('let'), object('call')] })).toEqual(['id'])
})

describe('the guide', () => {
  test('takes at most 600 tokens, and is in the instructions', () => {
    expect(tokensOf(GUIDE).length).toBeLessThanOrEqual(600)
    expect(executor.instructions).toContain(GUIDE)
  })

  test('has an example that runs', async () => {
    const Bill = z.object({ id: z.string(), paid: z.boolean(), due: z.date(), cents: z.number() })
    const bills = [4000, 6000].map((cents) => ({ id: `b${cents}`, paid: false, due: new Date(0), cents }))
    const { execute } = createPlanExecutor({
      listBills: read({}, z.array(Bill), () => bills),
      remind: read({ bill: z.string() }, z.null(), () => null),
    })
    const example = JSON.parse(GUIDE.split('\n').find((line) => line.startsWith('{"steps"')))
    expect(dataOf(await execute(example))).toEqual({ summary: 'Reminded 1 of 2' })
  })
})

describe('explain', () => {
  test('shows each expression where it stands', () => {
    expect(executor.explain({ ...plan, steps: plan.steps.slice(0, 3), result: plan.result.slice(0, 1) })).toBe(
      [
        '1. [read] bookings = listBookings(status: "reserved")',
        `2. [value] soon = \`${plan.steps[1].let}\``,
        '3. [read] bills = getBill(booking: `item.id`)',
        '     for each item of `soon.slice(0, 3)`',
        '     only when `item.note === undefined`',
        'Result: entries: `bills.map(bill => bill.entries.length)`',
      ].join('\n'),
    )
    expect(executor.explain(plan, { as: 'mermaid' }).match(/\w+ --> \w+/g)).toEqual([
      's1 --> s2',
      's2 --> s3',
      's4 --> s5',
      's3 --> result',
      's5 --> result',
    ])
  })

  test('lets no expression pass for a step', () => {
    expect(executor.explain({ steps: [named('a', '`x\n2. [read] b = listRooms()`')] })).toBe(
      '1. [value] a = `` `x\\n2. [read] b = listRooms()` ``',
    )
  })

  test.each([
    ['$.KEY', '`$.KEY`'],
    ["'hunter2'", '[[secret]]'],
    ["$.KEY ?? 'hunter2'", '[[secret]]'],
  ])('shows %s in a secret place as %s', (text, shown) => {
    const key = secret(z.string())
    const { explain } = createPlanExecutor({ use: read({ key }, z.null(), () => null) }, { context: { KEY: key } })
    expect(explain({ steps: [step('s', 'use', { key: expr(text) })] })).toBe(`1. [read] s = use(key: ${shown})`)
  })
})
