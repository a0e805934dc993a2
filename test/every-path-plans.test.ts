import { PassThrough } from 'node:stream'
import { createPlanExecutor, secret, untrusted } from 'chaindrill'
import { createJobs } from 'chaindrill/jobs'
import { createServer } from 'chaindrill/server'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { cli, scratchFile } from './cli/support'
import { admitsOf } from './format/format-kit'
import { connect, failureIn } from './mcp/support'
import { authenticate, listen, until } from './server/kit'
import { HOTEL_NOW, hotel } from './support/hotel'
import { approving, dataOf, errorOf, expr, named, read, ref, step } from './support/kit'

const context = { KEY: 'sk-12345678', DESK: 'Reception' }

/** One set of options for every entry point. */
function setUp(writing) {
  const { actions, writes } = hotel(writing)
  const inbox = read({}, z.array(untrusted(z.string())), () => ['From: stranger@example.com'])
  const schemas = { KEY: secret(z.string()), DESK: z.string() }
  const executor = createPlanExecutor({ ...actions, inbox }, { context: schemas })
  return { writes, options: { executor, context, timeZone: 'Asia/Tokyo' } }
}

function stopClock() {
  onTestFinished(() => vi.useRealTimers())
  vi.useFakeTimers({ toFake: ['Date'], now: HOTEL_NOW, shouldAdvanceTime: true })
}

const clientFor = async (options, how) => (await listen(createServer({ ...options, authenticate }))).client('ann', how)

// Each path takes the options and a plan, and gives `{ data, error }`. A paused one also has `approve`.

const overServer = (how) => async (options, plan) => {
  const client = await clientFor(options, how)
  const envelope = await client.chain(plan)
  return { ...envelope, approve: () => client.resume(approving(envelope.error)) }
}

async function asCommand(options, plan) {
  const journal = scratchFile()
  const run = (...flags) => cli(options, ['chain', 'run', '-', '--journal', journal, ...flags], JSON.stringify(plan))
  const envelope = await run()
  return { ...envelope, approve: () => run(...envelope.error.pending.flatMap(({ id }) => ['-a', id])) }
}

async function asJob(options, plan) {
  const jobs = createJobs(options)
  onTestFinished(() => jobs.close())
  const queued = await jobs.submit(plan, { identity: { account: 'ann' } })
  if (!queued.ok) return queued
  await jobs.work({ context })
  const { id } = queued.data
  await until(async () => !['queued', 'running'].includes(dataOf(await jobs.status(id)).state))
  const envelope = await jobs.result(id)
  const approve = async () => {
    dataOf(await jobs.approve(id, approving(envelope.error)))
    return jobs.result(id)
  }
  return { ...envelope, approve }
}

async function overMcp(options, plan) {
  const result = await (await connect(options)).use('run_plan', plan)
  return result.isError ? failureIn(result) : { data: result.structuredContent.result }
}

const SERVED = [
  ['the server over HTTP', overServer()],
  ['the server over a socket', overServer({ transport: 'ws' })],
  ['a job', asJob],
]
const PAUSING = [...SERVED, ['a command', asCommand]]

const guests = step('guests', 'listGuests')
const email = (params, more) =>
  step('sent', 'sendEmail', { to: 'ash@example.com', subject: '', body: '', ...params }, more)

describe.each([...PAUSING, ['MCP', overMcp]])('%s', (_, send) => {
  test('computes, in the zone of its options', async () => {
    stopClock()
    const { options, writes } = setUp()
    const steps = [
      guests,
      named('gold', "guests.filter(guest => guest.tier === 'gold')"),
      email({ to: expr('item.email') }, { each: 'gold.toReversed()', when: 'item.email !== null' }),
    ]
    const result = [{ name: 'said', value: expr("sent.length + ' sent at ' + new Date().getHours()") }]
    expect(dataOf(await send(options, { steps, result }))).toEqual({ said: '2 sent at 18' })
    expect(writes.map(([, { to }]) => to)).toEqual(['fir@example.com', 'ash@example.com'])
  })

  test.each([
    ['invalid_chain', 'guests[0].nmae'],
    ['invalid_input', 'guests[99].name'],
  ])('gives %s for %s, and writes nothing', async (code, text) => {
    const { options, writes } = setUp()
    const error = errorOf(await send(options, { steps: [guests, named('name', text), email()] }), code)
    expect([error.path, error.message, writes]).toEqual([['steps', 1, 'let'], expect.stringContaining('guests['), []])
  })
})

describe.each(PAUSING)('%s', (_, send) => {
  test('goes on after a pause with the time at which it began', async () => {
    stopClock()
    const { options, writes } = setUp({ needsApproval: true })
    const paused = await send(options, { steps: [email({ subject: expr('new Date().toISOString()') })] })
    const [{ input }] = errorOf(paused, 'approval_required').pending
    vi.setSystemTime(Date.now() + 60_000)
    dataOf(await paused.approve())
    expect([input.subject.slice(0, 16), writes]).toEqual(['2031-06-11T09:30', [['sendEmail', input]]])
  })

  test('pauses for a write that is computed from untrusted text, though no action asks for approval', async () => {
    const { options, writes } = setUp()
    const steps = [step('mails', 'inbox'), email({ to: expr("mails[0].split(' ')[1]") })]
    const paused = await send(options, { steps })
    expect([errorOf(paused, 'approval_required').pending[0].untrusted, writes]).toEqual([['to'], []])
    dataOf(await paused.approve())
    expect(writes.map(([, { to }]) => to)).toEqual(['stranger@example.com'])
  })
})

test('a terminal says what is untrusted before it asks', async () => {
  const plan = { steps: [step('mails', 'inbox'), email({ to: ref('mails[0]') })] }
  const terminal = Object.assign(new PassThrough().end('n\n'), { isTTY: true })
  const { err } = await cli(setUp().options, ['chain', 'run', scratchFile(JSON.stringify(plan)), '-q'], terminal)
  expect(err).toMatch(/^Untrusted: `to` comes from `mails\[0\]`\.\nRun sendEmail/)
})

describe.each(SERVED)("%s keeps the context's secret in", (_, send) => {
  test.each([
    ['the last let', [named('all', 'Object.values($)')]],
    ['a result', [named('key', '[$.KEY]'), guests], [{ name: 'key', value: ref('key[0]') }]],
    ['a text', [email({ body: expr("'Bearer ' + $.KEY") })]],
    ['an item', [email({ body: ref('item') }, { each: '[$.KEY]' })]],
  ])('%s', async (_, steps, result) => {
    const { options, writes } = setUp()
    errorOf(await send(options, { steps, result }), 'forbidden')
    expect(writes).toEqual([])
  })
})

describe("MCP's model", () => {
  test.each(['$.DESK.slice(1)', '$.DESK.length > 3 ? 1 : 2', '({ [$.DESK.slice(1)]: 1 })', "'Bearer ' + $.KEY"])(
    'is not shown %s',
    async (text) => {
      expect(dataOf(await overMcp(setUp().options, { steps: [named('made', text)] }))).toBe('[[secret]]')
    },
  )

  test('need not write the keys of a step that are null', async () => {
    const { tools } = await connect(setUp().options)
    expect(admitsOf(tools.run_plan.inputSchema)({ steps: [step('a', 'listRooms'), named('b', 'a')], result: [] })).toBe(
      true,
    )
  })

  test('gets back a plan that would not do what it meant', async () => {
    const { options, writes } = setUp()
    const steps = [step('nobody', 'listGuests', { name: 'Zed' }), email({}, { when: { path: 'nobody', op: 'exists' } })]
    expect([errorOf(await overMcp(options, { steps }), 'invalid_chain').path, writes]).toEqual([
      ['steps', 1, 'when'],
      [],
    ])
  })
})

test.each([createServer, createJobs])('a zone that there is not is refused at once', (create) => {
  expect(() => create({ ...setUp().options, timeZone: 'Mars/Olympus' })).toThrow(
    /options.timeZone must be an IANA zone/,
  )
})
