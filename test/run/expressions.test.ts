import { readFileSync } from 'node:fs'
import { createPlanExecutor, memoryJournal, secret } from 'chaindrill'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { HOTEL_NOW, hotel } from '../support/hotel'
import {
  approving,
  dataOf,
  entriesOf,
  errorOf,
  expr,
  journalWith,
  named,
  read,
  recordingLogger,
  ref,
  sleep,
  step,
  write,
} from '../support/kit'

const Filter = z.object({ name: z.string().optional() })
const search = read({ name: z.string().default('all'), filter: Filter.optional() }, z.unknown(), (input) => input)
const { execute } = createPlanExecutor({ ...hotel().actions, search })
const guests = step('guests', 'listGuests')
const nobody = step('nobody', 'listGuests', { name: 'Zed' })
const skipped = step('skipped', 'listGuests', {}, { when: 'guests.length > 99' })
const statuses = ({ metadata }) => Object.fromEntries(metadata.steps.map(({ id, status }) => [id, status]))
const results = (values) => Object.entries(values).map(([name, text]) => ({ name, value: expr(text) }))

describe('nothing found is never left out', () => {
  test.each([
    ['over defaults', "({ ...{ name: 'Ann' }, ...nobody[0] })"],
    [
      'into a running total',
      "guests.reduce((all, g) => ({ ...all, [g.tier]: { ...all[g.tier], name: 'Ann' } }), {}).gold",
    ],
  ])('but it may be spread %s', async (_, text) => {
    const steps = [guests, nobody, step('s', 'search', { filter: expr(text) })]
    expect(dataOf(await execute({ steps })).filter).toEqual({ name: 'Ann' })
  })

  test.each([
    ['an index', { name: expr('nobody[0]?.name') }],
    ['at', { name: expr('nobody.at(-1)?.name') }],
    ['a find', { name: expr("guests.find(guest => guest.name === 'Zed')?.name") }],
    ['a key', { name: expr('Object.fromEntries(guests.map(guest => [guest.id, guest.name])).g99') }],
    ['the left of &&', { name: expr('nobody[0] && nobody[0].name') }],
    ['a field of an object', { filter: expr('({ name: nobody[0]?.name })') }],
    ['a field of a literal', { filter: { name: expr('nobody[0]?.name') } }],
    ['a spread', { filter: expr('({ ...nobody[0] })') }],
    ['a spread of a let', { filter: expr('({ ...first })') }],
    ['a let', { name: expr('first?.name') }],
    ['a path from a let', { name: ref('first.name') }],
    ['a text from a let', { name: { _text: '{{first.name}}' } }],
    ['a path from an item', { name: ref('item.name') }, { each: '[first]' }],
  ])('by %s', async (_, params, more) => {
    const steps = [guests, nobody, named('first', 'nobody[0]'), step('s', 'search', params, more)]
    expect(errorOf(await execute({ steps }), 'invalid_input').path.slice(0, 4)).toEqual(['steps', 3, 'call', 'params'])
  })

  test.each(['nobody[0]?.name ?? undefined', 'guests[1].birthday'])('but %s is', async (text) => {
    const steps = [guests, nobody, step('s', 'search', { name: expr(text) })]
    expect(dataOf(await execute({ steps }))).toEqual({ name: 'all' })
  })
})

describe('a skipped step', () => {
  test.each([
    ['an optional parameter', { name: expr('skipped?.[0]?.name') }],
    ['a part of one', { filter: { name: expr('skipped[0].name') } }],
    ['a let', { name: expr('name') }],
    ['each', {}, { each: 'skipped.slice(1)' }],
    ['an item', { name: expr('item') }, { each: '[name]' }],
    ['a path from an item', { name: ref('item') }, { each: '[name]' }],
    ['when', {}, { when: 'skipped.length === 0' }],
    ['a negated when', {}, { when: '!(skipped.length > 0)' }],
  ])('skips the step that needs it in %s', async (_, params, more) => {
    const steps = [guests, skipped, named('name', 'skipped[0].name'), step('s', 'search', params, more)]
    const result = await execute({ steps })
    expect([result.ok, statuses(result)]).toEqual([true, { guests: 'ok', skipped: 'skipped', s: 'skipped' }])
  })

  test('can be tested and replaced, and leaves out a result that needs it', async () => {
    const steps = [
      guests,
      skipped,
      step('s', 'search', { name: expr('(skipped ?? guests)[0].name') }, { when: '!skipped' }),
    ]
    const result = results({ found: 's', count: 'skipped.length', or: 'skipped?.length ?? 0' })
    expect(dataOf(await execute({ steps, result }))).toStrictEqual({ found: { name: 'Guest Ash' }, or: 0 })
  })

  test('is not needed by a branch that is not taken', async () => {
    const name = expr("guests.length > 99 ? skipped[0].name : 'few'")
    expect(dataOf(await execute({ steps: [guests, skipped, step('s', 'search', { name })] }))).toEqual({ name: 'few' })
  })
})

test('a let has no record, and a plan may have nothing else', async () => {
  const result = await execute({ steps: [named('a', '[3, 1, 2]'), named('b', 'a.sort((x, y) => x - y).concat(a)')] })
  expect([result.data, result.metadata.steps]).toEqual([[1, 2, 3, 3, 1, 2], []])
})

test.each([
  ['let', named('s', 'nobody[0].name')],
  ['each', step('s', 'search', {}, { each: 'nobody[0].name.split(" ")' })],
  ['when', step('s', 'search', {}, { when: 'nobody[0].name' })],
  ['when', step('s', 'search', {}, { when: { path: 'mean', op: 'gt', value: 0 } })],
])('a fault in "%s" has its place', async (key, last) => {
  const steps = [nobody, named('mean', '0 / nobody.length'), last]
  expect(errorOf(await execute({ steps }), 'invalid_input').path).toEqual(['steps', 2, key])
})

describe('the order of calls', () => {
  function setUp() {
    const trail = []
    const handler = async ({ name, wait }) => {
      trail.push(`+${name}`)
      await sleep(wait ?? 0)
      trail.push(`-${name}`)
      return [name]
    }
    const fields = { name: z.string(), wait: z.number().optional() }
    const actions = {
      get: read(fields, z.array(z.string()), handler),
      put: write(fields, z.array(z.string()), handler),
    }
    return { trail, execute: createPlanExecutor(actions).execute }
  }
  const slow = step('slow', 'get', { name: 'slow', wait: 20 })

  test.each([
    ['a parameter', [], { name: expr('[...slow].length + "x"') }],
    ['a let', [named('a', '({ slow })'), named('b', 'a.slow.length')], { name: expr('b + "x"') }],
    ['each', [], { name: ref('item') }, { each: 'slow.map(() => "1x")' }],
    ['when', [], { name: '1x' }, { when: 'typeof slow === "object"' }],
  ])('a read waits for what it uses in %s, and for nothing else', async (_, lets, params, more) => {
    const { trail, execute } = setUp()
    dataOf(
      await execute({
        steps: [slow, ...lets, step('user', 'get', params, more), step('free', 'get', { name: 'free' })],
      }),
    )
    expect(trail.filter((event) => event !== '-free')).toEqual(['+slow', '+free', '-slow', '+1x', '-1x'])
  })

  test('a write waits for a let above it that it does not use, and is not made if that fails', async () => {
    const { trail, execute } = setUp()
    const steps = [slow, named('bad', 'slow[5].length'), step('w', 'put', { name: 'w' })]
    errorOf(await execute({ steps }), 'invalid_input')
    expect(trail).toEqual(['+slow', '-slow'])
  })
})

test("a handler's change to its input reaches no let", async () => {
  const spoil = write({ rows: z.unknown() }, z.number(), ({ rows }) => rows[0].push(0))
  const steps = [
    named('rows', '[[1]]'),
    step('a', 'spoil', { rows: expr('rows') }),
    step('b', 'spoil', { rows: ref('rows') }),
  ]
  const result = results({ rows: 'rows', lengths: '[a, b]' })
  expect(dataOf(await createPlanExecutor({ spoil }).execute({ steps, result }))).toEqual({
    rows: [[1]],
    lengths: [2, 2],
  })
})

describe('the clock', () => {
  const plan = {
    steps: [
      step('guests', 'listGuests', { name: 'Ash' }),
      named('stamp', "new Date().toLocaleString('en-US', { dateStyle: 'short', timeStyle: 'short', hour12: false })"),
      step(
        'sent',
        'sendEmail',
        { to: expr('item.email'), subject: ref('stamp'), body: 'Hello' },
        { each: 'guests.slice(0, 1)', when: 'item.email' },
      ),
    ],
  }
  const inTokyo = [['sendEmail', { to: 'ash@example.com', subject: '6/11/31, 18:30', body: 'Hello' }]]
  const guarded = () => {
    const { actions, writes } = hotel({ needsApproval: true })
    return { writes, execute: createPlanExecutor(actions).execute }
  }

  test('is kept by a journal, so that what was approved is what runs', async () => {
    onTestFinished(() => vi.useRealTimers())
    vi.setSystemTime(HOTEL_NOW)
    const [{ execute, writes }, journal] = [guarded(), memoryJournal()]
    const paused = errorOf(await execute(plan, { journal, timeZone: 'Asia/Tokyo' }), 'approval_required')
    vi.setSystemTime(new Date('2032-01-01'))
    dataOf(await execute(plan, { journal, approvals: approving(paused), now: new Date(0), timeZone: 'Europe/Oslo' }))
    expect([paused.pending[0].input, writes]).toEqual([inTokyo[0][1], inTokyo])
  })

  test('is read from a stored journal', async () => {
    const lines = readFileSync(new URL('../fixtures/journal-v1-clock.jsonl', import.meta.url), 'utf8')
      .trim()
      .split('\n')
    const { execute, writes } = guarded()
    const approvals = { '19af032b13d63c312ee08ad0bfee5c14': true }
    dataOf(await execute(plan, { journal: await journalWith(lines), approvals }))
    expect(writes).toEqual(inTokyo)
  })

  test('is not recorded for a plan that has no expression', async () => {
    const journal = memoryJournal()
    dataOf(await execute({ steps: [guests] }, { journal, now: HOTEL_NOW }))
    expect(JSON.parse((await entriesOf(journal))[0])).not.toHaveProperty('clock')
  })

  test('does not let an approval pass for another computed input', async () => {
    const { execute, writes } = guarded()
    const single = { steps: [plan.steps[1], step('sent', 'sendEmail', { to: 'a', subject: expr('stamp'), body: '' })] }
    const approvals = approving(errorOf(await execute(single, { now: HOTEL_NOW }), 'approval_required'))
    errorOf(await execute(single, { now: new Date(0), approvals }), 'approval_required')
    dataOf(await execute(single, { now: HOTEL_NOW, approvals }))
    expect(writes).toHaveLength(1)
  })

  test.each([{ now: '2031-01-01' }, { now: new Date(Number.NaN) }, { timeZone: 'Mars/Olympus' }, { timeZone: 2 }])(
    'is not set by %o',
    async (options) => {
      const result = await execute({ steps: [guests] }, options)
      expect([errorOf(result, 'invalid_input').message, result.metadata.steps]).toEqual([
        expect.stringContaining(`options.${Object.keys(options)}`),
        [],
      ])
    },
  )
})

test.each([
  ['let', (text) => [named('n', text), step('s', 'search')]],
  ['each', (text) => [step('s', 'search', {}, { each: `[${text}]` })]],
  ['when', (text) => [step('s', 'search', {}, { when: text })]],
  ['_expr', (text) => [step('s', 'search', { name: expr(`String(${text})`) })]],
])('a journal serves no plan with another text in %s', async (_, stepsWith) => {
  const journal = memoryJournal()
  dataOf(await execute({ steps: stepsWith('1') }, { journal }))
  errorOf(await execute({ steps: stepsWith('2') }, { journal }), 'conflict')
})

describe('a secret of the context', () => {
  const KEY = 'sk-12345678'
  const actions = {
    sign: read({ key: secret(z.string()) }, z.object({ url: z.string() }), ({ key }) => ({ url: `/files?k=${key}` })),
    shout: read({ text: z.string() }, z.string(), ({ text }) => text.toUpperCase()),
  }
  const executor = createPlanExecutor(actions, { context: { KEY: secret(z.string()) } })
  const signed = step('signed', 'sign', { key: expr('$.KEY') })

  test.each([
    ['a text', [step('s', 'shout', { text: expr("'Bearer ' + $.KEY") })]],
    ['a let', [named('key', '({ key: $.KEY })'), step('s', 'shout', { text: ref('key.key') })]],
    ['an item', [step('s', 'shout', { text: ref('item') }, { each: '[$.KEY]' })]],
    ['an echo', [signed, named('links', '[signed.url]'), step('s', 'shout', { text: expr('links[0]') })]],
  ])('stays out of the log through %s', async (_, steps) => {
    const { lines, logger } = recordingLogger()
    const data = dataOf(await executor.execute({ steps }, { context: { KEY }, logger }))
    expect(String(data)).toContain(KEY.toUpperCase())
    expect(lines.join().toLowerCase()).not.toContain(KEY)
  })

  test.each([
    ['a let', [named('links', '[signed]'), named('end', 'links[0].url.slice(-4)')]],
    ['an item', [step('s', 'shout', { text: expr('item.url.slice(-4)') }, { each: '[signed]' })]],
    ['when', [step('s', 'shout', { text: 'yes' }, { when: 'signed.url.endsWith("8")' })]],
  ])('is not cut out of an echo in %s', async (_, steps) => {
    const result = await executor.execute({ steps: [signed, ...steps] }, { context: { KEY } })
    expect(errorOf(result, 'invalid_input').message).toContain('turned out to hold a secret')
  })

  test('must be given if an expression may read it', async () => {
    for (const text of ['$.KEY', '(({ KEY }) => KEY)($)'])
      expect(errorOf(await executor.execute({ steps: [named('key', text)] }), 'invalid_input').message).toContain('KEY')
  })
})
