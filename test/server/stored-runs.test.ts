import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createAction, createPlanExecutor, memoryJournal } from 'chaindrill'
import { createClient } from 'chaindrill/client'
import { redisJournal } from 'chaindrill/redis'
import { createServer } from 'chaindrill/server'
import { testClient } from 'chaindrill/testing'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import fixture from '../fixtures/paused-runs-v1.json'
import { dataOf, errorOf, recordingLogger, ref, step } from '../support/kit'
import { describeRedis, startRedis } from '../support/redis'
import { as, listen, until } from './kit'
import { inFolder, payingServer } from './paying-server'

const note = (id) => step(id, 'note', { at: ref('$.NOW'), key: ref('$.KEY') })
const pay = (id, sum = 50) => step(id, 'pay', { sum })
const decide = (result, decision = true) =>
  Object.fromEntries(errorOf(result, 'approval_required').pending.map(({ id }) => [id, decision]))

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'paused-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return folder
}

function stopClock(now = Date.now()) {
  vi.useFakeTimers({ toFake: ['Date'], now })
  onTestFinished(() => vi.useRealTimers())
}

function twoServers(newStore) {
  async function pair(options = {}, onWrite = () => {}) {
    const [journalFor, done] = [newStore(), []]
    const another = async () => {
      const app = payingServer((name, input) => done.push([name, input]) && onWrite(), { journalFor, ...options })
      return { app, ...(await listen(app)) }
    }
    return { a: await another(), b: await another(), another, done }
  }

  test('a run goes on from pause to pause in any server, with its first context and no write made twice', async () => {
    const { a, b, another, done } = await pair()
    const first = await a.client('alice').chain({ steps: [note('n'), pay('p'), pay('q', 60), note('m')] })
    await a.close()
    expect(dataOf(await b.client('alice').pending())).toEqual([{ account: 'alice', pending: first.error.pending }])
    expect(dataOf(await b.client('bob').pending())).toEqual([])
    errorOf(await b.client('bob').resume(decide(first)), 'forbidden')
    const second = await b.client('alice').resume(decide(first))
    await b.close()
    const restarted = (await another()).client('alice')
    errorOf(await restarted.resume(decide(first)), 'conflict')
    expect(dataOf(await restarted.resume(decide(second)))).toBe('alice')
    errorOf(await restarted.resume(decide(second)), 'not_found')
    expect(done).toEqual([done[0], ['pay', { sum: 50 }], ['pay', { sum: 60 }], done[0]])
  })

  test('of the decisions that reach both at once, one counts', async () => {
    const { a, b, done } = await pair()
    const approvals = decide(await a.client('alice').safe.pay({ sum: 50 }))
    const results = await Promise.all([a, b, a, b].map(({ client }) => client('alice').resume(approvals)))
    expect([results.filter(({ ok }) => ok).length, done.length]).toEqual([1, 1])
  })

  test('a denial is final in both', async () => {
    const { a, b, done } = await pair()
    const paused = await a.client('alice').safe.pay({ sum: 50 })
    errorOf(await b.client('alice').resume(decide(paused, false)), 'approval_denied')
    errorOf(await a.client('alice').resume(decide(paused)), 'not_found')
    expect(done).toEqual([])
  })

  test('the limit and the expiry are shared', async () => {
    stopClock()
    const { a, b } = await pair({ limits: { paused: 2, pausedMs: 1000 } })
    const results = await Promise.all([a, b, a, b].map(({ client }) => client('alice').safe.pay({ sum: 50 })))
    const paused = results.filter(({ error }) => error.code !== 'rate_limited').map((result) => decide(result))
    expect(paused).toHaveLength(2)
    vi.advanceTimersByTime(1000)
    errorOf(await b.client('alice').resume(paused[0]), 'not_found')
    decide(await b.client('alice').safe.pay({ sum: 50 }))
  })

  test("a revocation drops the other's paused runs, and those that it has in flight", async () => {
    const held = []
    const { a, b } = await pair({}, () => new Promise((release) => held.push(release)))
    const [phone, desk] = [a.client('alice/phone'), a.client('alice/desk')]
    const [revoked, spared] = [await phone.safe.pay({ sum: 1 }), await desk.safe.pay({ sum: 2 })]
    const running = phone.chain({ steps: [note('n'), pay('p')] })
    await until(() => held.length > 0)
    await b.app.revoke({ session: 'phone' })
    held[0]()
    errorOf(await running, 'forbidden')
    errorOf(await desk.resume(decide(revoked)), 'not_found')
    expect(dataOf(await desk.pending())).toEqual([{ account: 'alice', pending: spared.error.pending }])
  })
}

describe('two servers over files', () => twoServers(() => inFolder(newFolder())))

describeRedis('two servers over Redis', () => {
  let server
  beforeAll(async () => {
    server = await startRedis()
  })
  afterAll(() => server.close())
  twoServers(() => {
    const prefix = crypto.randomUUID()
    return (id) => redisJournal({ redis: server.url, id, prefix })
  })
})

const aliceOf = (options, record = () => {}) =>
  testClient(payingServer(record, options), { headers: as('alice/phone') })

test('a process that is killed in an approved write leaves it in doubt, and the next does not repeat it', async () => {
  const [folder, ledger] = [newFolder(), join(newFolder(), 'ledger')]
  const program = join(import.meta.dirname, 'paying-server.ts')
  const child = spawn(process.execPath, ['--import', 'tsx', program, 'serve', folder, ledger], {
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  onTestFinished(() => void child.kill('SIGKILL'))
  const exited = once(child, 'exit')
  const doomed = createClient({ url: String(await once(child.stdout, 'data')).trim(), headers: as('alice') })
  const paused = await doomed.chain({ steps: [note('n'), pay('p', 13)] })
  expect((await doomed.resume(decide(paused))).ok).toBe(false)
  await exited

  const record = vi.fn()
  const next = aliceOf({ journalFor: inFolder(folder) }, record)
  errorOf(await next.resume(decide(paused, false)), 'conflict')
  errorOf(await next.resume(decide(paused)), 'outcome_unknown')
  expect([readFileSync(ledger, 'utf8'), record.mock.calls]).toEqual(['note\npay\n', []])
}, 60_000)

test('no secret of the context is stored, and a made-up id opens no journal', async () => {
  const folder = newFolder()
  const { chain, resume } = aliceOf({ journalFor: inFolder(folder) })
  decide(await chain({ steps: [note('n'), pay('p')] }))
  errorOf(await resume({ 'nothing.here': true }), 'not_found')
  const files = readdirSync(folder)
  expect(files).toHaveLength(3)
  expect(files.map((file) => readFileSync(join(folder, file), 'utf8')).join()).not.toContain('hunter2')
})

test('the index stays short as runs come and go, and keeps those that wait', async () => {
  const [journals, lengths] = [new Map(), []]
  const journalFor = (key) => ({
    async open() {
      const opened = await journals
        .set(key, journals.get(key) ?? memoryJournal())
        .get(key)
        .open()
      lengths.push(opened.entries.length)
      return opened
    },
  })
  const { safe, resume } = aliceOf({ journalFor })
  const waiting = decide(await safe.pay({ sum: 1 }))
  for (let run = 0; run < 100; run++) dataOf(await resume(decide(await safe.pay({ sum: 2 }))))
  expect(Math.max(...lengths)).toBeLessThan(210)
  dataOf(await resume(waiting))
})

test('a store that is down makes a pause unavailable, and only the log says why', async () => {
  const { lines, logger } = recordingLogger()
  const journalFor = () => ({ open: () => Promise.reject(new Error('no disk at /srv')) })
  const { safe, chain } = aliceOf({ journalFor, logger })
  expect(errorOf(await safe.pay({ sum: 1 }), 'unavailable').message).not.toContain('/srv')
  expect(String(lines)).toContain('no disk at /srv')
  dataOf(await chain({ steps: [note('n')] }))
})

describe('runs that were stored in format version 1', () => {
  function stored(change = (text) => text) {
    stopClock(fixture.storedAt)
    const folder = newFolder()
    for (const [key, entries] of Object.entries(fixture.journals))
      writeFileSync(join(folder, `${key}.jsonl`), change(entries.map((entry) => `${entry}\n`).join('')))
    return inFolder(folder)
  }

  test('are listed and go on', async () => {
    const record = vi.fn()
    const { pending, resume } = aliceOf({ journalFor: stored() }, record)
    const runs = dataOf(await pending())
    expect(runs).toMatchObject([{ account: 'alice', pending: [{ action: 'pay', input: { sum: 60 } }] }])
    dataOf(await resume({ [runs[0].pending[0].id]: true }))
    expect(record.mock.calls).toEqual([
      ['pay', { sum: 60 }],
      ['note', { at: new Date(1), key: 'hunter2' }],
    ])
  })

  test('are not guessed at under a later version', async () => {
    const { lines, logger } = recordingLogger()
    const journalFor = stored((text) => text.replaceAll('{"v":1,', '{"v":2,'))
    errorOf(await aliceOf({ journalFor, logger }).pending(), 'unavailable')
    expect(String(lines)).toContain('format version 2')
  })
})

test('a stored context value comes back as it was given', async () => {
  const sign = createAction({
    schema: { input: z.object({ seal: z.instanceof(Uint8Array) }), output: z.string() },
    needsApproval: true,
    execute: ({ seal }) => seal.toString('base64'),
  })
  const app = createServer({
    executor: createPlanExecutor({ sign }, { context: { SEAL: z.instanceof(Uint8Array) } }),
    context: { SEAL: Buffer.from('hi') },
    journalFor: inFolder(newFolder()),
  })
  const client = testClient(app, { identity: { account: 'alice' } })
  const paused = await client.chain({ steps: [step('a', 'sign', { seal: ref('$.SEAL') })] })
  expect(dataOf(await client.resume(decide(paused)))).toBe('aGk=')
})

test.each(['open', 'append'])(
  'a store that hangs at %s is unavailable, and serves again once it answers',
  async (at) => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    onTestFinished(() => vi.useRealTimers())
    let [hung, answer] = [false, () => {}]
    const answered = new Promise<void>((resolve) => {
      answer = resolve
    })
    const reach = async (stage) => {
      hung ||= stage === at
      if (stage === at) await answered
    }
    const journals = new Map()
    const journalFor = (key) => ({
      async open() {
        await reach('open')
        const opened = await (journals.get(key) ?? journals.set(key, memoryJournal()).get(key)).open()
        return { ...opened, append: (line) => reach('append').then(() => opened.append(line)) }
      },
    })
    const client = testClient(
      payingServer(() => {}, { journalFor }),
      { identity: { account: 'alice' } },
    )
    const listing = client.pending()
    await vi.waitUntil(() => hung)
    await vi.advanceTimersByTimeAsync(30_000)
    errorOf(await listing, 'unavailable')
    vi.useRealTimers()
    answer()
    expect(dataOf(await client.pending())).toEqual([])
  },
)
