import { createServer } from 'chaindrill/server'
import { assertError, assertOk, webRequest } from 'chaindrill/testing'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { read } from '../support/kit'
import { as, authenticate, build, listen, request, start, until } from './kit'

const open = (route, method) => ({ auth: 'public', web: { route, method } })
const post = (app, path, body, headers = {}) => app.request(path, { method: 'POST', body, headers })

describe('a whole number that JSON would round', () => {
  const LONG = '9007199254740993'
  const input = { n: z.number(), big: z.bigint(), text: z.string(), filter: z.object({ n: z.number() }) }
  const show = read(
    z.object(input).partial().shape,
    z.string(),
    (given) => String(Object.values(given)),
    open('/show', 'POST'),
  )
  const app = createServer({ actions: { show } })
  const call = (params, id = '1') => `{"jsonrpc":"2.0","method":"show","params":${params},"id":${id}}`

  test('is refused in a body, a form and a query, where text stays text', async () => {
    const form = { 'content-type': 'application/x-www-form-urlencoded' }
    await assertError(post(app, '/api/show', `{"n":${LONG}}`), 'invalid_input')
    await assertError(post(app, '/api/show', `filter={"n":${LONG}}`, form), 'invalid_input')
    for (const query of [`n=${LONG}`, `filter={"n":${LONG}}`])
      await assertError(post(app, `/api/show?${query}`), 'invalid_input')
    await assertError(post(build().app, '/chain', `{"steps":[${LONG}]}`, as('alice')), 'invalid_input')
    expect(await assertOk(post(app, `/api/show?big=${LONG}&text=[${LONG}]`))).toBe(`${LONG},[${LONG}]`)
    expect(await assertOk(post(app, '/api/show', '{"n":0.12345678901234567890}'))).toBe('0.12345678901234568')
  })

  test('is kept by JSON-RPC for a bigint, and fails only its own call for a number', async () => {
    const batch = `[${call(`{"big":${LONG}}`)},${call(`{"n":${LONG}}`, '2')},${call('{}', LONG)}]`
    const expected = [
      { id: 1, result: LONG },
      { id: 2, error: { code: -32602 } },
      { id: null, error: { code: -32600 } },
    ]
    expect(await (await post(app, '/rpc', batch)).json()).toMatchObject(expected)
    await assertError(app.request(`/rpc?method=show&params={"n":${LONG}}`), 'invalid_input')
    const { send, messages } = await (await listen(app)).socket()
    send(batch)
    await until(() => messages.length > 0)
    expect(messages[0]).toMatchObject(expected)
  })
})

describe('an input with very many faults', () => {
  const rows = (length, row) => Array.from({ length }, () => row)

  test.each([
    ['missing fields', (Row) => z.array(Row), {}],
    ['a union', (Row) => z.union([z.string(), z.array(Row)]), {}],
    ['a broken rule', (Row) => z.array(Row), { a: '' }],
  ])('reaches its schema only in part: %s', async (_, listOf, row) => {
    let judged = 0
    const Row = z.object({ a: z.string().min(1), count: z.number().default(() => ++judged) })
    const app = createServer({
      actions: { save: read({ rows: listOf(Row) }, z.null(), () => null, open('/save', 'POST')) },
    })
    const error = await assertError(
      post(app, '/api/save', JSON.stringify({ rows: rows(60_000, row) })),
      'invalid_input',
    )
    expect(error.path[0]).toBe('rows')
    expect(judged).toBeLessThan(20_000)
  })

  test('is not mistaken for one that its schema coerces', async () => {
    const sum = read({ rows: z.array(z.coerce.number()) }, z.number(), ({ rows }) => rows.length, { auth: 'public' })
    const body = JSON.stringify(request('sum', { rows: rows(20_000, '1') }))
    expect(await assertOk(post(createServer({ actions: { sum } }), '/rpc', body))).toBe(20_000)
  })
})

test('an event that is too deep to write out ends no stream', async () => {
  const { bus, stream } = await start()
  const reader = await stream('bob')
  for (let depth = 500; depth <= 3000; depth += 100)
    await bus.publish('note', JSON.parse(`${'{"$type":'.repeat(depth)}1${'}'.repeat(depth)}`))
  await bus.publish('tick', { n: 7 })
  await until(() => reader.text.includes('{"n":7}'))
  expect(reader.text.match(/"method":"note"/g)).toHaveLength(26)
})

test('a list in a path is read as the OpenAPI document describes it', async () => {
  const input = { tags: z.array(z.string()), ids: z.array(z.number()), boxes: z.array(z.object({ w: z.number() })) }
  const find = read(input, z.unknown(), (given) => given, open('/find/:tags/:ids/:boxes'))
  const app = createServer({ actions: { find } })
  const given = { tags: ['a,b', 'c'], ids: [1, 2], boxes: [{ w: 1 }] }
  for (const ids of ['1,2', '[1,2]'])
    expect(await assertOk(app.request(`/api/find/a%2Cb,c/${ids}/[{"w":1}]`))).toEqual(given)
  expect(await assertOk(app.fetch(webRequest(find, given)))).toEqual(given)

  const { paths, components } = await (await app.request('/openapi.json')).json()
  const { parameters, responses } = paths['/api/find/{tags}/{ids}/{boxes}'].get
  expect(parameters.map((parameter) => 'content' in parameter)).toEqual([false, false, true])
  expect([responses[413].$ref, components.responses.Status413.description]).toEqual([
    '#/components/responses/Status413',
    'limit_exceeded',
  ])
})

describe('a 401', () => {
  const actions = { me: read({}, z.null(), () => null, { web: { route: '/me' } }) }
  const daemonToken = { header: 'X-Daemon-Token', verify: () => undefined }

  test.each([
    [{ authenticate }, 'Bearer realm="api"', 'send your credentials'],
    [
      { authenticate, openapi: { securityScheme: { type: 'http', scheme: 'basic' } } },
      'Basic realm="api"',
      'send your',
    ],
    [{ daemonToken }, 'DaemonToken', 'X-Daemon-Token'],
    [{}, 'None', 'no authenticate option'],
  ])('asks for what the server would read (%#)', async (options, challenge, advice) => {
    const app = createServer({ actions, ...options })
    for (const response of [await app.request('/api/me'), await post(app, '/mcp', '{}')]) {
      expect([response.status, response.headers.get('www-authenticate')]).toEqual([401, challenge])
      expect(await response.text()).toContain(advice)
    }
  })

  test("can be read by an admitted page, as can MCP's session", async () => {
    const origin = 'https://app.example.com'
    const { headers } = await createServer({ actions, origins: [origin] }).request('/api/me', { headers: { origin } })
    expect(headers.get('access-control-expose-headers')).toMatch(/www-authenticate, mcp-session-id/)
  })
})
