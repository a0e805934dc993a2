import { createServer } from 'chaindrill/server'
import { assertError, assertOk, rpcRequest, testClient, webRequest } from 'chaindrill/testing'
import { Hono } from 'hono'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { as, build, take, until } from '../server/kit'
import { read, write } from '../support/kit'

const identity = { account: 'alice' }

test('a test client calls as an identity, by headers, or as a stranger', async () => {
  const { app } = build()
  expect(await testClient(app, { identity }).api.whoAmI()).toBe('alice')
  expect(await testClient(app, { headers: as('bob') }).api.whoAmI()).toBe('bob')
  expect(await testClient(new Hono().route('/v1', app), { identity, path: '/v1' }).api.whoAmI()).toBe('alice')
  await assertError(testClient(app).safe.whoAmI(), 'unauthenticated')
})

test('it subscribes and cancels with no socket', async () => {
  const { app, bus, held } = build()
  const { subscribe, safe, close } = testClient(app, { identity })
  const events = subscribe()
  await events.ready
  await bus.publish('tick', { n: 1 }, { to: 'alice' })
  expect(await take(events, 1)).toMatchObject([{ event: 'tick', data: { n: 1 } }])
  const call = safe.hold()
  await until(() => held.length === 1)
  close()
  await assertError(call, 'outcome_unknown')
  await until(async () => held[0].signal.aborted && (await bus.countSubscribers()) === 0)
})

test('requests are built from an action and its input', async () => {
  const fields = {
    id: z.string(),
    at: z.date(),
    tags: z.array(z.string()),
    grid: z.array(z.array(z.number())),
    by: z.object({ n: z.bigint() }),
  }
  const input = { id: 'a/b c', at: new Date(0), tags: ['["x"]'], grid: [[1]], by: { n: 2n } }
  const seen = []
  const web = { route: '/things/:id' }
  const actions = {
    get: read(fields, z.number(), (input) => seen.push(input), { web }),
    set: write(fields, z.number(), (input) => seen.push(input), { web }),
  }
  const { send } = testClient(createServer({ actions }), { identity })
  for (const request of [webRequest(actions.get, input), webRequest(actions.set, input), rpcRequest('set', input)])
    await assertOk(send(request))
  expect(seen).toEqual([input, input, input])
  expect(() => webRequest(actions.get, { ...input, tags: [] })).toThrow('empty list tags')
})

test('the assertions say what came instead', async () => {
  const { safe, send } = testClient(build().app, { identity })
  await expect(assertOk(safe.wipe())).rejects.toThrow('Expected success, but got forbidden')
  await expect(assertError(send(rpcRequest('hello')))).rejects.toThrow('Expected an error, but got success: "hello"')
  await expect(assertError(safe.wipe(), 'conflict')).rejects.toThrow('Expected conflict, but got forbidden')
  await expect(assertError(new Response('Oops', { status: 502 }))).rejects.toThrow('status 502: Oops')
})
