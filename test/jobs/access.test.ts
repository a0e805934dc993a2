import { createPlanExecutor, secret } from 'chaindrill'
import { busActions, createBus } from 'chaindrill/bus'
import { createJobs, jobEvents } from 'chaindrill/jobs'
import { createServer } from 'chaindrill/server'
import { testClient } from 'chaindrill/testing'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { dataOf, errorOf, read, ref, step } from '../support/kit'

test("a secret of the context goes to no submitter but the program, and only into a secret's place", async () => {
  const Key = secret(z.string())
  const executor = createPlanExecutor({ signIn: read({ key: Key }, z.number(), () => 1) }, { context: { KEY: Key } })
  const jobs = createJobs({ executor })
  onTestFinished(jobs.close)
  await jobs.work({ context: { KEY: 'hunter2' } })
  const run = async (plan, options) => jobs.result(dataOf(await jobs.submit(plan, options)).id)
  const steps = [step('a', 'signIn', { key: ref('$.KEY') })]
  const giving = { steps, result: [{ name: 'key', value: ref('$.KEY') }] }
  const alice = { identity: { account: 'alice' } }
  errorOf(await jobs.submit(giving, alice), 'forbidden')
  expect(dataOf(await run({ steps }, alice))).toBe(1)
  expect(dataOf(await run(giving))).toEqual({ key: 'hunter2' })
})

test("the events of the program's own jobs reach the program, and no stranger", async () => {
  const bus = createBus({ events: { ...jobEvents } })
  const own = bus.subscribe()
  const { recentJobChanged, waitForJobChanged, countSubscribers } = busActions(bus)
  const actions = Object.fromEntries(
    Object.entries({ recentJobChanged, waitForJobChanged, countSubscribers }).map(([name, action]) => [
      name,
      { ...action, auth: 'public' },
    ]),
  )
  const stranger = testClient(createServer({ executor: createPlanExecutor(actions) }))
  const waiting = stranger.safe.waitForJobChanged({})
  await expect.poll(() => bus.countSubscribers()).toBe(2)

  const jobs = createJobs({ actions: { sweep: read({}, z.null(), () => null) }, bus })
  await jobs.enqueue('sweep', {})
  await jobs.close()
  expect(dataOf(await recentJobChanged.run({}))).toMatchObject([{ state: 'queued' }])
  expect((await own.next()).value.data.state).toBe('queued')
  expect(await stranger.api.recentJobChanged({})).toEqual([])
  expect(dataOf(await stranger.chain({ steps: [step('a', 'recentJobChanged')] }))).toEqual([])
  expect(await stranger.api.countSubscribers({})).toBe(0)
  await bus.close()
  errorOf(await waiting, 'unavailable')
})

test('a job gets a Buffer as a Buffer, and gives one back', async () => {
  const spell = read({ file: z.instanceof(Uint8Array) }, z.any(), ({ file }) => [file.toString('base64'), file])
  const jobs = createJobs({ actions: { spell } })
  onTestFinished(jobs.close)
  await jobs.work()
  const { id } = dataOf(await jobs.enqueue('spell', { file: Buffer.from('hi') }))
  expect(dataOf(await jobs.result(id))).toStrictEqual(['aGk=', Buffer.from('hi')])
})
