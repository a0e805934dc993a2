import { ask, createPlanExecutor } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { hotel } from '../support/hotel'
import { dataOf, errorOf, expr, issuesOf, named, read, ref, step } from '../support/kit'

const actions = {
  ...hotel().actions,
  echo: read({ v: z.unknown().optional() }, z.unknown(), ({ v }) => v),
  search: read({ filter: z.object({ name: z.string().optional() }) }, z.unknown(), ({ filter }) => filter),
  store: read({ fields: z.record(z.string(), z.unknown()) }, z.unknown(), ({ fields }) => fields),
}
const executor = createPlanExecutor(actions)
const { execute, parse } = executor
const guests = step('guests', 'listGuests')
const bookings = step('bookings', 'listBookings')
const skipped = step('skipped', 'listGuests', {}, { when: 'guests.length > 99' })
const planOf = (...steps) => ({ steps: [guests, bookings, ...steps] })
const echo = (v, more) => step('echo', 'echo', { v }, more)

describe('a path that tries to compute points to expressions', () => {
  test.each([
    ['a length', echo(ref('guests.length')), 'unknown_field'],
    ['the length of a text', echo(ref('guests[0].name.length')), 'unknown_field'],
    ['the last item', echo(ref('guests[-1]')), 'invalid_value'],
    ['a sum', echo({ _text: '{{guests + 30}}' }), 'invalid_value'],
    ['a sum with no spaces', echo({ _text: '{{guests+30}}' }), 'unknown_step'],
    ['a difference with no spaces', echo({ _text: '{{guests-30}}' }), 'unknown_step'],
    ['a condition', echo(1, { when: { path: 'guests.length', op: 'gt', value: 0 } }), 'unknown_field'],
  ])('%s', async (_, last, code) => {
    expect((await execute(planOf(last))).error.issues).toMatchObject([{ code }])
    expect((await execute(planOf(last))).error.message).toContain('_expr')
    const off = await createPlanExecutor(actions, { expressions: false }).execute(planOf(last))
    expect(errorOf(off, 'invalid_chain').message).not.toContain('_expr')
  })

  test('but a misspelt field does not', async () => {
    const { message } = errorOf(await execute(planOf(echo(ref('guests[0].nmae')))), 'invalid_chain')
    expect([message.includes('"name"'), message.includes('_expr')]).toEqual([true, false])
  })
})

describe('the text of an each', () => {
  test.each([
    ['guests[*].id', 7],
    ['guests.slice(0,2)', 2],
    ['guests.filter(Boolean)', 7],
    ['["guests"]', 1],
    ['[0]', 1],
    ['new Set(guests.map(guest => guest.country))', 3],
  ])('%s', async (each, length) => {
    expect(dataOf(await execute(planOf(echo(ref('item'), { each }))))).toHaveLength(length)
  })

  test.each([
    ['guests.length', 'unknown_field'],
    ['guests.length + 1', 'type_mismatch'],
    ['guests.filter(guest => guest.id === item.id)', 'unknown_step'],
  ])('%s is refused', async (each, code) => {
    expect(issuesOf(await execute(planOf(echo(1, { each }))))).toEqual([`${code}@steps.2.each`])
  })
})

test.each([
  ['each', echo(1, { each: expr('guests.slice(1)') })],
  ['when', echo(1, { when: expr('guests.slice(1).length') })],
  ['let', { id: 'rest', let: expr('guests.slice(1)') }],
])('an _expr around the text of "%s" is mended by parse, and explained by execute', async (key, last) => {
  const parsed = parse(JSON.stringify(planOf(last)))
  expect([dataOf(parsed).steps[2][key], parsed.repairs.length]).toEqual([last[key]._expr, 1])
  expect((await execute(planOf(last))).error.issues).toEqual([
    { code: 'invalid_value', path: ['steps', 2, key], message: expect.stringContaining('as a plain string') },
  ])
})

test.each([
  ['whole parameters', step('s', 'listGuests', expr('({})')), 'call.params._expr', 'write each parameter out'],
  ['a let with a call', { ...named('s', '1'), call: guests.call }, 'call', 'two steps'],
  ['a let with a condition', { ...named('s', '1'), when: 'guests.length' }, 'when', 'a ? b : c'],
  ['a later step', named('s', 's + 1'), 'let', 'has not run yet'],
  ['a key beside _expr', echo({ _expr: '1', to: 2 }), 'call.params.v.to', 'no place beside _expr'],
  ['a call in a value', echo(guests.call), 'call.params.v', '{"_expr": "<its id>"}'],
  ['a date for a text', step('s', 'listGuests', { name: expr('new Date()') }), 'call.params.name', 'toISOString'],
  ['a number for a text', step('s', 'listGuests', { name: expr('1 + 1') }), 'call.params.name', 'String(number)'],
  ['a text for an ID', step('s', 'getBill', { booking: expr('1 + 1') }), 'call.params.booking', 'listBookings'],
])('the refusal of %s shows the way', async (_, last, place, words) => {
  const { issues } = errorOf(await execute(planOf(last)), 'invalid_chain')
  expect(issues.map(({ path, message }) => [path.slice(2).join('.'), message])).toEqual([
    [place, expect.stringContaining(words)],
  ])
})

test.each([
  ['an expression', [], expr("({ nmae: 'Ash' })")],
  ['a path to a let', [named('wanted', "({ nmae: 'Ash' })")], ref('wanted')],
])('a misspelt key does not empty a filter, in %s', async (_, lets, filter) => {
  expect(issuesOf(await execute(planOf(...lets, step('s', 'search', { filter }))))).toEqual([
    `unknown_param@steps.${2 + lets.length}.call.params.filter`,
  ])
})

test.each([
  ['an expression', [], expr("'b1'")],
  ['a let', [named('typed', "'b1'")], ref('typed')],
  ['an item', [], ref('item'), { each: "[bookings[0].id, 'b1']" }],
  ['a field of one branch', [named('one', "guests.length > 99 ? bookings[0] : { id: 'b1' }")], ref('one.id')],
  [
    'a text that is known to equal one',
    [named('typed', "'b' + 1")],
    expr('typed'),
    { when: 'typed === bookings[1].id' },
  ],
])('no sealed ID is typed through %s', async (_, lets, booking, more) => {
  expect(issuesOf(await execute(planOf(...lets, step('bill', 'getBill', { booking }, more))))).toEqual([
    `type_mismatch@steps.${2 + lets.length}.call.params.booking`,
  ])
})

describe.each([{ expressions: false }, { strict: true }])('with %o', (options) => {
  const off = createPlanExecutor(actions, options)

  test.each([
    ['_expr', echo(expr('guests'))],
    ['let', named('all', 'guests')],
    ['each', step('s', 'listRooms', {}, { each: 'guests.slice(1)' })],
    ['when', step('s', 'listRooms', {}, { when: 'guests.length' })],
  ])('an expression in %s is refused', async (_, last) => {
    for (const { execute, parse, schema } of [off, off.pick(Object.keys(actions))]) {
      expect(errorOf(await execute(planOf(last)), 'invalid_chain').path.slice(0, 2)).toEqual(['steps', 2])
      expect([parse(JSON.stringify(planOf(last))).ok, schema.safeParse(planOf(last)).success]).toEqual([false, false])
    }
  })
})

test('without expressions, _expr among other keys is data', async () => {
  const fields = { _expr: 'a', b: 1 }
  const off = createPlanExecutor(actions, { expressions: false })
  expect(dataOf(await off.execute({ steps: [step('s', 'store', { fields })] }))).toEqual(fields)
})

describe('what runs under execute, but goes back to a model', () => {
  const list = step('list', 'echo', { v: [1, 2] })
  const sound = planOf()
  const replyTo = async (plan) => {
    const model = scriptedModel([plan, sound])
    dataOf(await ask(executor, { model, prompt: 'Go' }))
    return model.requests[1]?.messages.at(-1).content
  }

  test.each([
    ['exists, on a list', planOf(echo(1, { when: { path: 'guests', op: 'exists' } })), 'is always a list'],
    ['missing, on a list', planOf(echo(1, { when: { path: 'guests[*].id', op: 'missing' } })), 'is always a list'],
    ['a skipped filter', planOf(skipped, step('s', 'listGuests', { name: ref('skipped[0].name') })), 'may be skipped'],
    [
      'a filter from a let that needs a skipped step',
      planOf(skipped, named('name', 'skipped[0].name'), step('s', 'listGuests', { name: ref('name') })),
      'may be skipped',
    ],
    ['the length of what may be a list', planOf(list, echo(ref('list.length'))), 'only picks'],
    [
      'that length in a condition',
      planOf(list, echo(1, { when: { path: 'list.length', op: 'gt', value: 0 } })),
      'only picks',
    ],
    ['a field with no _expr', planOf(echo('item.name', { each: 'guests' })), 'only text'],
    ['a method with no _expr', planOf(echo('guests.map(guest => guest.name)')), 'only text'],
    ['a result with no _expr', { ...sound, result: [{ name: 'count', value: 'guests.length' }] }, 'only text'],
    ["a step's id as a result", { ...sound, result: [{ name: 'all', value: 'guests' }] }, 'only text'],
  ])('%s', async (_, plan, words) => {
    expect((await execute(plan)).error).toBeUndefined()
    expect(await replyTo(plan)).toContain(words)
  })

  test.each([
    ['exists, on a list that may be skipped', planOf(skipped, echo(1, { when: { path: 'skipped', op: 'exists' } }))],
    ['a skipped step in a required parameter', planOf(skipped, step('s', 'search', { filter: ref('skipped[0]') }))],
    ['a file that is named like a step', planOf(echo('guests.csv'))],
    ["a parameter that is a step's id", planOf(echo('guests'))],
    ['code in a _text', planOf(echo({ _text: 'guests.length' }))],
  ])('not %s', async (_, plan) => {
    expect(await replyTo(plan)).toBeUndefined()
  })
})
