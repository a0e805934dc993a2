import { createServer as httpServer } from 'node:http'
import { ActionError } from 'chaindrill'
import { createClient } from 'chaindrill/client'
import { build as bundle } from 'esbuild'
import fc from 'fast-check'
import { describe, expect, onTestFinished, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { z } from 'zod'
import { authenticate, build, listen, newBus, start, take, until } from '../server/kit'
import { dataOf, errorOf, forever, read, ref, step, write } from '../support/kit'

async function plainServer(handle) {
  const server = httpServer(handle)
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  onTestFinished(() => server.close().closeAllConnections())
  return { server, url: `http://127.0.0.1:${server.address().port}` }
}

describe.each(['http', 'ws'])('over %s', (transport) => {
  test("api throws, and safe gives envelopes with the server's metadata", async () => {
    const { client, lines } = await start()
    const { api, safe } = client('alice', { transport })
    expect(await api.whoAmI()).toBe('alice')
    await expect(api.wipe()).rejects.toSatisfy((error) => error instanceof ActionError && error.code === 'forbidden')
    const { data, metadata } = await safe.note({ text: 'a' })
    expect([data, metadata.steps[0].status]).toEqual(['a', 'ok'])
    expect(lines.at(-1)).toContain(metadata.correlationId)
    expect(errorOf(await safe.note({ text: 1 }), 'invalid_input').issues[0].path).toEqual(['text'])
    errorOf(await safe.nothing(), 'not_found')
    errorOf(await safe.constructor(), 'not_found')
  })

  test('any value arrives as what it was', async () => {
    const { api } = (await start()).client('alice', { transport })
    const leaf = fc.oneof(
      fc.jsonValue({ maxDepth: 1 }).map((v) => JSON.parse(JSON.stringify(v))),
      fc.date(),
      fc.bigInt(),
    )
    const fields = fc.dictionary(fc.constantFrom('$type', 'value', 'a'), leaf, { noNullPrototype: true })
    const value = fc.oneof(
      leaf,
      fields,
      fc.array(fc.tuple(leaf, fields)).map((pairs) => new Map(pairs)),
    )
    const law = fc.asyncProperty(value, async (value) => void expect(await api.echo({ value })).toEqual(value))
    await fc.assert(law, { seed: 6, numRuns: 50 })
    expect(await api.echo({ value: undefined })).toBeUndefined()
    await expect(api.echo({ value: () => {} })).rejects.toMatchObject({ code: 'invalid_input' })
  })

  test('progress reaches only the call that made it', async () => {
    const { client, socket, stream } = await start()
    const [watcher, events] = [await socket('alice'), await stream('alice')]
    const { api } = client('alice', { transport })
    const seen = [[], []]
    await Promise.all([2, 3].map((to, at) => api.count({ to }, { onProgress: (value) => seen[at].push(value) })))
    expect(seen).toEqual([
      [1, 2],
      [1, 2, 3],
    ])
    expect([watcher.messages, events.text.includes('data:')]).toEqual([[], false])
  })

  test("a chain's steps are told as they happen", async () => {
    const { client, held } = await start()
    const events = []
    const plan = { steps: [step('a', 'note', { text: ref('$.USER') }), step('b', 'hold'), step('c', 'crash')] }
    const running = client('alice', { transport }).chain(plan, { onEvent: (event) => events.push(event) })
    await until(() => events.length === 3)
    expect(events.map(({ id, type }) => `${id} ${type}`)).toEqual(['a start', 'a end', 'b start'])
    expect(events[1].data).toBe('alice')
    held[0].release()
    errorOf(await running, 'action_failed')
    expect(events.at(-1).error).toBeInstanceOf(ActionError)
    expect(JSON.stringify(events)).not.toContain('hunter2')
  })

  test('a signal or a timeout cancels the handler', async () => {
    const { client, held } = await start()
    const { safe } = client('alice', { transport })
    const stop = new AbortController()
    const calls = [safe.hold({}, { signal: stop.signal })]
    await until(() => held.length === 1)
    calls.push(safe.hold())
    await until(() => held.length === 2)
    stop.abort()
    errorOf(await calls[0], 'aborted')
    await until(() => held[0].signal.aborted)
    held[1].release()
    dataOf(await calls[1])
    errorOf(await safe.hold({}, { signal: stop.signal }), 'aborted')
    expect(held).toHaveLength(2)
    errorOf(await safe.hold({}, { timeout: 20 }), 'timeout')
  })

  test('a call in flight at a disconnect is in doubt, and is not sent again', async () => {
    const { app, client, held, close, url } = await start()
    const { safe } = client('alice', { transport })
    const call = safe.hold()
    await until(() => held.length === 1)
    await close()
    errorOf(await call, 'outcome_unknown')
    errorOf(await safe.hello(), 'unavailable')
    await listen(app, Number(new URL(url).port))
    dataOf(await safe.hello())
    expect(held).toHaveLength(1)
  })

  test('closing ends calls and subscriptions, here and at the server', async () => {
    const { client, held, bus } = await start()
    const { safe, subscribe, close } = client('alice', { transport })
    const [call, events] = [safe.hold(), subscribe()]
    await Promise.all([events.ready, until(() => held.length === 1)])
    close()
    errorOf(await call, 'outcome_unknown')
    errorOf(await safe.hello(), 'unavailable')
    expect([(await events.next()).done, (await subscribe().next()).done]).toEqual([true, true])
    await until(async () => held[0].signal.aborted && (await bus.countSubscribers()) === 0)
  })

  test('batches and notifications', async () => {
    const { client, done } = await start({ limits: { batch: 3 } })
    const { batch, notify } = client('alice', { transport })
    const results = await batch([
      ['whoAmI', {}],
      ['wipe', {}],
      ['hello', {}],
    ])
    expect(results.map(({ data, error }) => data ?? error.code)).toEqual(['alice', 'forbidden', 'hello'])
    for (const result of await batch(Array(4).fill(['note', { text: 'x' }]))) errorOf(result, 'limit_exceeded')
    expect(await batch([])).toEqual([])
    dataOf(await notify('note', { text: 'told' }))
    await until(() => done.length > 0)
    expect(done).toEqual(['told'])
  })

  test('the hook sees each state, and may throw', async () => {
    const states = []
    const onCall = ({ id, method, status, data, error }) => {
      states.push([id, method, status, data ?? error?.code])
      throw new Error('ignored')
    }
    const { safe } = (await start()).client('alice', { transport, onCall })
    await safe.hello()
    await safe.wipe()
    expect(states).toEqual([
      [1, 'hello', 'pending', undefined],
      [1, 'hello', 'done', 'hello'],
      [2, 'wipe', 'pending', undefined],
      [2, 'wipe', 'failed', 'forbidden'],
    ])
  })

  test('a subscription replays what it missed, also if it had had no event yet', async () => {
    const { app, bus, client, close, url } = await start()
    await bus.publish('tick', { n: 0 })
    const events = client('alice', { transport }).subscribe({ events: ['tick'] })
    expect(await events.ready).toBe(true)
    let stop = close
    for (const n of [1, 2]) {
      await stop()
      await bus.publish('tick', { n })
      await bus.publish('note', 'not asked for')
      await bus.publish('tick', { n: -1 }, { to: 'bob' })
      stop = (await listen(app, Number(new URL(url).port))).close
      expect(await take(events, 1)).toEqual([{ id: expect.any(String), event: 'tick', data: { n } }])
    }
    await events.return()
    await until(async () => (await bus.countSubscribers()) === 0)
  })

  test('a subscription that nobody reads hangs up, and loses nothing', async () => {
    const { bus, client } = await start({ bus: newBus({ history: 3000, buffer: 3000 }) })
    const events = client('alice', { transport }).subscribe()
    await events.ready
    for (let n = 0; n < 2500; n++) await bus.publish('tick', { n })
    await until(async () => (await bus.countSubscribers()) === 0)
    expect((await take(events, 2500)).map(({ data }) => data.n)).toEqual([...Array(2500).keys()])
  })

  test('a refused subscription throws, and a revoked one asks again', async () => {
    let banned = false
    const { app, bus, client } = await start({ authenticate: (request) => (banned ? null : authenticate(request)) })
    const { subscribe } = client('alice', { transport })
    await expect(subscribe({ events: ['tock'] }).next()).rejects.toMatchObject({ code: 'invalid_input' })
    const events = subscribe({ channels: ['notes'] })
    await events.ready
    await bus.publish('note', new Map([[1n, new Date(0)]]))
    expect((await events.next()).value.data).toEqual(new Map([[1n, new Date(0)]]))
    banned = true
    await app.revoke({ account: 'alice' })
    await expect(events.next()).rejects.toMatchObject({ code: 'unauthenticated' })
  })

  test('a subscription gives up a connection that has gone silent', async () => {
    let connections = 0
    const { server, url } = await plainServer((_, response) => {
      connections++
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write(': connected\n\n')
    })
    new WebSocketServer({ server }).on('connection', () => connections++)
    const client = createClient({ url, transport, WebSocket, heartbeat: 20, reconnect: { delay: 1 } })
    client.subscribe()
    await until(() => connections >= 2)
    client.close()
  })
})

test('the transport is chosen for the client, a method or a call', async () => {
  const paths = []
  const spy = (request) => paths.push(new URL(request.url).pathname) && authenticate(request)
  const { api } = (await start({ authenticate: spy })).client('alice', { transports: { whoAmI: 'ws' } })
  await api.hello()
  await api.whoAmI()
  await api.hello({}, { transport: 'ws' })
  await api.whoAmI({}, { transport: 'http' })
  expect(paths).toEqual(['/rpc', '/ws', '/rpc'])
})

test("a socket that can't set headers, as a browser's, still carries Authorization", async () => {
  class Bare extends WebSocket {
    constructor(url, protocols) {
      super(url, [...protocols])
    }
  }
  const { api } = (await start()).client('a?>~é', { transport: 'ws', WebSocket: Bare })
  expect(await api.whoAmI()).toBe('a?>~é')
})

describe("a client's own actions", () => {
  const own = (seen = []) => ({
    confirm: write({ at: z.date() }, z.string(), ({ at }, { deps, progress }) => {
      progress('thinking')
      return seen.push(at) && deps.answer
    }),
    wait: read({}, z.null(), (_, { signal }) => seen.push(signal) && forever()),
    crash: read({}, z.null(), () => Promise.reject(new Error('local secret'))),
  })

  test('run locally with no server', async () => {
    const { api, safe } = createClient({
      url: 'http://127.0.0.1',
      fetch: forever,
      actions: own(),
      deps: { answer: 'yes' },
    })
    expect(await api.confirm({ at: new Date() })).toBe('yes')
    errorOf(await safe.confirm({}), 'invalid_input')
  })

  test('are called by the server: alone, in a batch, as notifications, and cancelled', async () => {
    const { app, client } = await start()
    const [seen, progress] = [[], []]
    const alice = client('alice', { actions: own(seen), deps: { answer: 'yes' } })
    dataOf(await alice.connect())
    await Promise.all([client('bob').connect(), alice.subscribe({ transport: 'ws' }).ready])
    const [remote, ...others] = app.clients({ account: 'alice' })
    expect([others, app.clients().length]).toEqual([[], 2])

    const at = new Date(5)
    expect(await remote.api.confirm({ at }, { onProgress: (value) => progress.push(value) })).toBe('yes')
    expect([seen, progress]).toEqual([[at], ['thinking']])
    const results = await remote.batch([
      ['confirm', {}],
      ['nothing', {}],
      ['crash', {}],
    ])
    expect(results.map(({ error }) => error.code)).toEqual(['invalid_input', 'not_found', 'action_failed'])
    expect(JSON.stringify(results)).not.toContain('local secret')
    await remote.notify('confirm', { at })
    const stop = new AbortController()
    const waiting = remote.safe.wait({}, { signal: stop.signal })
    await until(() => seen.length === 3)
    stop.abort()
    errorOf(await waiting, 'aborted')
    await until(() => seen[2].aborted)

    remote.close()
    errorOf(await remote.safe.confirm({ at }), 'unavailable')
    await until(() => app.clients({ account: 'alice' }).length === 1)
  })
})

test('reconnection backs off', async () => {
  const times = []
  const fetch = () => times.push(performance.now()) && Promise.reject(new Error('down'))
  const client = createClient({ url: 'http://127.0.0.1', fetch, reconnect: { delay: 10 } })
  client.subscribe()
  await until(() => times.length >= 6)
  client.close()
  expect(times[5] - times[4]).toBeGreaterThan(75)
})

test('a server that stops answering pings fails the call', async () => {
  const { server, url } = await plainServer()
  new WebSocketServer({ server })
  errorOf(await createClient({ url, transport: 'ws', WebSocket, heartbeat: 20 }).safe.hello(), 'outcome_unknown')
})

test.each([
  [502, '<html>Bad gateway</html>', 'outcome_unknown'],
  [200, '<html>Welcome</html>', 'outcome_unknown'],
  [401, '', 'unauthenticated'],
  [204, '', 'outcome_unknown'],
  [200, '{"jsonrpc":"2.0","id":1,"error":{"code":-32601,"message":"Method not found"}}', 'not_found'],
  [200, '{"jsonrpc":"2.0","id":1,"result":{"$type":"odd"}}', 'invalid_output'],
])('a foreign answer (%i %s) is an envelope too', async (status, body, code) => {
  const fetch = async () => new Response(body || null, { status })
  errorOf(await createClient({ url: 'http://127.0.0.1', fetch }).safe.hello(), code)
})

test('the url keeps its path and query, and api can be awaited', async () => {
  const { app } = build()
  const urls = []
  const fetch = (url, init) => urls.push(url) && app.request('/rpc', init)
  const api = await createClient({ url: 'http://127.0.0.1/v1/?key=k', fetch }).api
  await api.hello()
  expect(urls).toEqual(['http://127.0.0.1/v1/rpc?key=k'])
})

test('mistakes in the options throw', () => {
  expect(() => createClient({ url: 'localhost:3000' })).toThrow(/url must be/)
  expect(() => createClient({ url: 'http://127.0.0.1', transport: 'sse' })).toThrow(/'http' or 'ws'/)
})

test('a bundle of the client holds no server code, nor any package', async () => {
  const { metafile } = await bundle({ entryPoints: ['src/rpc/client.ts'], bundle: true, write: false, metafile: true })
  const foreign = /node_modules|src\/(server|node|grammar|run|chain|bus)|dispatcher/
  expect(Object.keys(metafile.inputs).filter((path) => foreign.test(path))).toEqual([])
})
