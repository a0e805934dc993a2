import { once } from 'node:events'
import { get } from 'node:http'
import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js'
import { createRedisBus } from 'chaindrill/redis'
import { assertError } from 'chaindrill/testing'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { dataOf, errorOf } from '../support/kit'
import { describeRedis, startRedis } from '../support/redis'
import { as, authenticate, build, newBus, request, start, take, until } from './kit'

const messagesIn = ({ text }) => [...text.matchAll(/^data: ([^\n]*)\n/gm)].map(([, json]) => JSON.parse(json))
const ticks = (messages) => messages.map(({ params }) => params.data.n)
const subscribers = (bus, count) => until(async () => (await bus.countSubscribers()) === count)

describe('/events', () => {
  test('opens with a comment, is kept alive, and is not to be buffered', async () => {
    const events = await (await start({ heartbeat: 10 })).stream('alice')
    const headers = { 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' }
    expect(Object.fromEntries(events.response.headers)).toMatchObject(headers)
    expect(events.text).toMatch(/^: connected\n/)
    await until(() => events.text.includes(': keep-alive\n\n'))
  })

  test('needs an identity, a bus and names that exist', async () => {
    const { app, bus } = build()
    expect((await app.request('/events')).status).toBe(401)
    await assertError(app.request('/events?event=tock', { headers: as('a') }), 'invalid_input')
    await assertError(build({ bus: undefined }).app.request('/events', { headers: as('a') }), 'not_found')
    await app.request('/events', { method: 'HEAD', headers: as('a') })
    expect(await bus.countSubscribers()).toBe(0)
  })

  test("and /ws carry the same notifications, with text as text and nobody else's", async () => {
    const { bus, stream, socket } = await start()
    const [sse, ws, stranger] = [await stream('alice'), await socket('alice'), await socket()]
    await bus.publish('tick', { n: 0 }, { to: 'bob' })
    const data = 'a\n\ndata: forged\r\nid: 9\n\n'
    const { id } = dataOf(await bus.publish('note', data))
    await until(() => messagesIn(sse).length > 0 && ws.messages.length > 0)
    stranger.send(request('hello'))
    await until(() => stranger.messages.length > 0)
    const expected = [{ jsonrpc: '2.0', method: 'note', params: { id, data } }]
    expect([messagesIn(sse), ws.messages, stranger.messages[0].result]).toEqual([expected, expected, 'hello'])
    expect(sse.text).toContain(`id: ${id}\ndata:`)
  })

  test('replays from Last-Event-ID, or else from the query', async () => {
    const { bus, stream, socket } = await start()
    const ids = []
    for (const n of [1, 2, 3]) ids.push(dataOf(await bus.publish('tick', { n })).id)
    const query = `?after=${ids[0]}`
    const streams = [await stream('a', query), await stream('a', query, { 'last-event-id': ids[1] })]
    const [lost, ws] = [await stream('a', '?after=old-1'), await socket('a', query)]
    await bus.publish('tick', { n: 4 })
    await until(() => [...streams, lost].every(({ text }) => text.includes('"n":4')) && ws.messages.length === 3)
    expect([...streams.map(messagesIn), ws.messages].map(ticks)).toEqual([
      [2, 3, 4],
      [3, 4],
      [2, 3, 4],
    ])
    expect(messagesIn(lost)[0].method).toBe('$gap')
  })

  test('ends when the bus does, after its last event', async () => {
    const { bus, stream, client } = await start()
    const events = await stream('alice')
    bus.publish('tick', { n: 1 })
    await bus.close()
    await until(() => events.ended)
    expect(ticks(messagesIn(events))).toEqual([1])
    expect(await client('alice', { transport: 'ws' }).api.whoAmI()).toBe('alice')
  })
})

test('a client that leaves a quiet bus is freed, and makes room for another', async () => {
  const { bus, stream, socket, url } = await start({ limits: { connections: 2 } })
  const [sse, { ws }] = [await stream('a'), await socket('a')]
  expect((await fetch(`${url}/events`, { headers: as('a') })).status).toBe(503)
  await expect(socket('a')).rejects.toThrow('503')
  sse.leave()
  ws.terminate()
  await subscribers(bus, 0)
  await Promise.all([stream('a'), socket('a')])
})

test('a client that stalls is cut off at the byte cap, and one that reads loses nothing', async () => {
  const { bus, url, socket, client } = await start({ limits: { bufferBytes: 200_000 } })
  const [stalledStream] = await once(get(`${url}/events`, { headers: as('slow') }), 'response')
  const { ws } = await socket('slow')
  ws.pause()
  const readers = ['http', 'ws'].map((transport) => client('quick').subscribe({ transport }))
  await Promise.all(readers.map(({ ready }) => ready))
  const padding = 'x'.repeat(100_000)
  for (let n = 0; n < 120; n++) {
    await bus.publish('note', { n, padding })
    for (const reader of readers) expect((await take(reader, 1))[0].data.n).toBe(n)
  }
  await until(async () => (await bus.countSubscribers({ account: 'slow' })) === 0)
  await expect(stalledStream.toArray()).rejects.toThrow('aborted')
  ws.resume()
  expect((await once(ws, 'close'))[0]).toBe(1006)
})

test('a burst over the cap does not cut off a client that reads', async () => {
  const { bus, stream } = await start({ limits: { bufferBytes: 1000 }, bus: newBus() })
  const events = await stream('alice')
  for (let n = 0; n < 200; n++) bus.publish('tick', { n })
  await until(() => events.text.includes('"n":199'))
  expect([ticks(messagesIn(events)), events.ended]).toEqual([[...Array(200).keys()], false])
})

test('a socket that answers no pings is cut off', async () => {
  const { bus, socket } = await start({ heartbeat: 30 })
  const { ws } = await socket('alice', '', { autoPong: false })
  await once(ws, 'close')
  await subscribers(bus, 0)
})

describe('revoking', () => {
  const WHO = ['alice/s1/t1', 'alice/s1/t2', 'alice/s2/t3', 'bob/s3/t4']

  describe.each([
    ['app.revoke', ({ app }, who) => app.revoke(who)],
    ['bus.closeSubscriptions', ({ bus }, who) => bus.closeSubscriptions(who)],
  ])('by %s', (_, revoke) => {
    test.each([
      [{ token: 't1' }, 1],
      [{ session: 's1' }, 2],
      [{ account: 'alice' }, 3],
    ])('%o closes just its sockets and streams', async (who, count) => {
      const server = await start()
      const open = await Promise.all(
        WHO.map((who) => Promise.all([server.stream(who), server.socket(who), server.socket(who, '?only=calls')])),
      )
      expect(await revoke(server, who)).toBe(count * 3)
      await server.bus.publish('tick', { n: 1 })
      const states = () =>
        open.map(([sse, ...sockets]) => [sse.ended, ...sockets.map(({ ws }) => ws.readyState === ws.CLOSED)])
      await until(() => states().slice(0, count).flat().every(Boolean))
      await until(() => open.slice(count).every(([sse, ws]) => messagesIn(sse).length + ws.messages.length === 2))
      expect(states().slice(count).flat()).not.toContain(true)
      expect(open.slice(0, count).flatMap(([sse, ws]) => [...messagesIn(sse), ...ws.messages])).toEqual([])
    })
  })

  test('needs no bus, and cancels the calls that sockets and streams carry', async () => {
    const { app, client, held, url } = await start({ bus: undefined })
    const { safe } = client('alice')
    const mcp = new Client({ name: 'test', version: '1' })
    await mcp.connect(
      new StreamableHTTPClientTransport(new URL(`${url}/mcp`), { requestInit: { headers: as('alice') } }),
    )
    onTestFinished(() => mcp.close())
    mcp.callTool({ name: 'hold' }).catch(() => {})
    const calls = [safe.hold({}, { transport: 'ws' }), safe.hold({}, { onEvent: () => {} })]
    await until(() => held.length === 3)
    await expect(app.revoke({ account: undefined })).rejects.toThrow('must name')
    await app.revoke({ account: 'alice' })
    for (const result of await Promise.all(calls)) errorOf(result, 'outcome_unknown')
    expect(held.map(({ signal }) => signal.aborted)).toEqual([true, true, true])
  })

  test('also stops a stream that was being authenticated', async () => {
    const lookups = []
    const { app } = build({
      authenticate: (request) =>
        lookups.length > 0 ? null : new Promise((go) => lookups.push(() => go(authenticate(request)))),
    })
    const opening = app.request('/events', { headers: as('alice') })
    await until(() => lookups.length === 1)
    await app.revoke({ account: 'alice' })
    lookups[0]()
    expect((await opening).status).toBe(401)
  })
})

describeRedis('two servers on one Redis bus', () => {
  test('share their events and their revocations', async () => {
    const redis = await startRedis()
    onTestFinished(redis.close)
    const [near, far] = await Promise.all(
      [1, 2].map(async () => {
        const bus = await createRedisBus({
          redis: redis.url,
          events: { tick: z.object({ n: z.number() }) },
          timeout: 20_000,
        })
        onTestFinished(bus.close)
        return start({ bus })
      }),
    )
    const [sse, { ws }] = [await far.stream('alice'), await far.socket('alice', '?only=calls')]
    await near.bus.publish('tick', { n: 1 })
    await until(() => messagesIn(sse).length === 1)
    const moved = await near.stream('bob', '', { 'last-event-id': /^id:(.+)/m.exec(sse.text)[1] })
    await until(() => messagesIn(moved).length === 1)
    expect(await near.app.revoke({ account: 'alice' })).toBe(2)
    await until(() => sse.ended && ws.readyState === ws.CLOSED)
    expect(moved.ended).toBe(false)
  })
})

test('a plain socket gets null for no result, and no calls where it asked for events only', async () => {
  const { socket } = await start()
  const [both, events] = [await socket('alice'), await socket('alice', '?only=events')]
  for (const { send } of [both, events]) send({ jsonrpc: '2.0', method: 'echo', id: 1 })
  await until(() => both.messages[0] && events.messages[1])
  expect(both.messages).toEqual([{ jsonrpc: '2.0', result: null, id: 1 }])
  expect(events.messages).toMatchObject([{ method: 'rpc.subscribed' }, { error: { code: -32601 }, id: 1 }])
})
