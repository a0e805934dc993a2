import { createPlanExecutor } from 'chaindrill'
import { createJobs } from 'chaindrill/jobs'
import { createServer } from 'chaindrill/server'
import { testClient } from 'chaindrill/testing'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { dataOf, errorOf, step, write } from '../support/kit'

const pay = write({ sum: z.number() }, z.number(), ({ sum }) => sum)
const plan = (name, sum = 1) => ({ steps: [step('a', name, { sum })] })
const clientOf = (options, account) => testClient(createServer(options), { identity: account && { account } })
const adminOnly = ({ account }) => account === 'admin'

describe.each([
  ['needsApproval', { needsApproval: true }, 'approval_required'],
  ['auth', { auth: adminOnly }, 'forbidden'],
])('the %s of one copy', (_, gate, code) => {
  test.each([
    ['in actions', { ...pay, ...gate }, pay, 'pay'],
    ['in the executor', pay, { ...pay, ...gate }, 'pay'],
    ['in actions, under another name', { ...pay, ...gate }, pay, 'transfer'],
    ['in the executor, under another name', pay, { ...pay, ...gate }, 'transfer'],
  ])('%s holds for calls, chains and jobs', async (_, listed, chained, name) => {
    const options = { actions: { pay: listed }, executor: createPlanExecutor({ [name]: chained }) }
    const client = clientOf(options, 'alice')
    errorOf(await client.safe.pay({ sum: 1 }), code)
    errorOf(await client.chain(plan(name)), code)

    const jobs = createJobs(options)
    onTestFinished(jobs.close)
    await jobs.work()
    const as = { identity: { account: 'alice' } }
    for (const queued of [await jobs.enqueue('pay', { sum: 1 }, as), await jobs.submit(plan(name), as)])
      errorOf(queued.ok ? await jobs.result(queued.data.id) : queued, code)
  })
})

test('a call needs approval if the rule of either copy says so, and then runs', async () => {
  const actions = { pay: { ...pay, needsApproval: ({ sum }) => sum > 100 } }
  const executor = createPlanExecutor({ pay: { ...pay, needsApproval: async ({ sum }) => sum < 0 } })
  const { chain, resume } = clientOf({ actions, executor }, 'alice')
  expect(dataOf(await chain(plan('pay', 5)))).toBe(5)
  for (const sum of [-1, 101]) {
    const [{ id }] = errorOf(await chain(plan('pay', sum)), 'approval_required').pending
    expect(dataOf(await resume({ [id]: true }))).toBe(sum)
  }
})

test('a public copy stays public alone, and opens no chain to strangers', async () => {
  const open = { ...pay, auth: 'public' }
  const alone = clientOf({ actions: { pay: open }, executor: createPlanExecutor({ pay }) })
  dataOf(await alone.safe.pay({ sum: 1 }))
  errorOf(await alone.chain(plan('pay')), 'unauthenticated')
  const chained = clientOf({ actions: { pay }, executor: createPlanExecutor({ pay: open }) })
  errorOf(await chained.chain(plan('pay')), 'unauthenticated')
})

test('two copies that are served side by side keep their own gates', async () => {
  const actions = { pay, payLarge: { ...pay, needsApproval: true } }
  const client = clientOf({ actions, executor: createPlanExecutor(actions) }, 'alice')
  dataOf(await client.safe.pay({ sum: 1 }))
  dataOf(await client.chain(plan('pay')))
})

test('a renamed copy is known by its dependencies, also if they were bound apart', async () => {
  const [bank, sandbox] = [{}, {}]
  const actions = { pay: { ...pay.with({ bank }), needsApproval: true } }
  const executor = createPlanExecutor({ transfer: pay.with({ bank }), rehearse: pay.with({ bank: sandbox }) })
  const { chain } = clientOf({ actions, executor }, 'alice')
  errorOf(await chain(plan('transfer')), 'approval_required')
  dataOf(await chain(plan('rehearse')))
})
