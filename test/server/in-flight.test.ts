import { createPlanExecutor } from 'chaindrill'
import { createServer } from 'chaindrill/server'
import { testClient } from 'chaindrill/testing'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { dataOf, errorOf, step, write } from '../support/kit'
import { as, build, until } from './kit'

const callerOf = (app, who) => testClient(app, { headers: as(who) })
const decide = (result, decision = true) =>
  Object.fromEntries(errorOf(result, 'approval_required').pending.map(({ id }) => [id, decision]))
const [hold, note, pay] = [step('h', 'hold'), step('n', 'note', { text: 'x' }), step('p', 'pay', { sum: 50 })]
const mayApprove = ({ account }) => account === 'boss'

describe('a revocation', () => {
  test.each([
    ['pause', pay],
    ['call', note],
  ])('lets the running call of a chain end, and allows no further %s', async (_, next) => {
    const { app, held, done } = build({ mayApprove })
    const running = callerOf(app, 'alice/phone').chain({ steps: [hold, next] })
    await until(() => held.length > 0)
    await app.revoke({ session: 'phone' })
    held[0].release()
    const result = await running
    errorOf(result, 'forbidden')
    expect([result.metadata.steps[0].status, done]).toEqual(['ok', []])
    expect(dataOf(await callerOf(app, 'boss').pending())).toEqual([])
  })

  test('stops a run that another account has resumed', async () => {
    const { app, held, done } = build({ mayApprove })
    const paused = await callerOf(app, 'alice').chain({ steps: [pay, hold, note] })
    const running = callerOf(app, 'boss').resume(decide(paused))
    await until(() => held.length > 0)
    await app.revoke({ account: 'alice' })
    held[0].release()
    errorOf(await running, 'forbidden')
    expect(done).toEqual([50])
  })

  test('does not fail the call that makes it', async () => {
    const logOut = write({}, z.number(), (_, { identity }) => app.revoke({ account: identity.account }))
    const app = createServer({ executor: createPlanExecutor({ logOut }) })
    const { safe, chain } = testClient(app, { identity: { account: 'alice' } })
    dataOf(await safe.logOut({}))
    dataOf(await chain({ steps: [step('a', 'logOut')] }))
  })
})

describe('the limits on paused runs', () => {
  const codesOf = (results) => results.map(({ error }) => error?.code ?? 'ok').sort()

  test('hold for calls that begin at once, and leave those alone that do not pause', async () => {
    const { safe, pending } = callerOf(build({ limits: { paused: 2 } }).app, 'alice')
    const results = await Promise.all([50, 50, 50, 50, 1].map((sum) => safe.pay({ sum })))
    expect(codesOf(results)).toEqual(['approval_required', 'approval_required', 'ok', 'rate_limited', 'rate_limited'])
    expect(dataOf(await pending())).toHaveLength(2)
  })

  test('refuse a chain before its first write', async () => {
    const { app, done } = build({ limits: { paused: 2 } })
    const results = await Promise.all([1, 2, 3].map(() => callerOf(app, 'alice').chain({ steps: [note, pay] })))
    expect([codesOf(results), done]).toEqual([
      ['approval_required', 'approval_required', 'rate_limited'],
      ['x', 'x'],
    ])
  })

  test('cap the memory of all accounts together, and free it with a decision', async () => {
    const { app } = build({ limits: { pausedBytes: 100_000 } })
    const large = { steps: [pay, step('e', 'echo', { value: Array.from({ length: 800 }, () => ({})) })] }
    const first = await callerOf(app, 'alice').chain(large)
    expect(errorOf(await callerOf(app, 'bob').chain(large), 'unavailable').message).toContain('limits.pausedBytes')
    errorOf(await callerOf(app, 'alice').resume(decide(first, false)), 'approval_denied')
    errorOf(await callerOf(app, 'bob').chain(large), 'approval_required')
  })
})

test('a single call is not tried again after its identity is revoked', async () => {
  let tries = 0
  const fail = () => app.revoke({ account: 'alice' }).then(() => Promise.reject(new Error(`Try ${++tries} failed`)))
  const app = createServer({ actions: { send: write({}, z.null(), fail, { retries: { count: 2, delay: 0 } }) } })
  errorOf(await testClient(app, { identity: { account: 'alice' } }).safe.send({}), 'forbidden')
  expect(tries).toBe(1)
})
