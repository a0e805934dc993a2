import { once } from 'node:events'
import { createServer } from 'node:http'
import * as v2 from '@modelcontextprotocol/client'
import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js'
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js'
import { actionsFromMcp } from 'chaindrill/mcp'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { dataOf, errorOf } from '../support/kit'
import { clientOf } from './support'

const object = (properties) => ({ type: 'object', properties, required: Object.keys(properties) })
const said = (text, more) => ({ content: [{ type: 'text', text }], ...more })
const READ = { annotations: { readOnlyHint: true } }
const TASK = { execution: { taskSupport: 'required' } }
const task = (status, more) => ({ taskId: 'k', status, pollInterval: 1, ...more })

describe.each([
  ['@modelcontextprotocol/sdk 1', { Client, StreamableHTTPClientTransport }],
  ['@modelcontextprotocol/client 2', v2],
])('with %s', (_, sdk) => {
  /** A hand-written server on loopback. Each of `methods` gives a result, or answers by itself. */
  async function start(tools, methods) {
    const received = []
    const all = {
      initialize: ({ params }) => ({ ...params, capabilities: { tools: {} }, serverInfo: params.clientInfo }),
      'tools/list': () => ({ tools: tools.map((tool) => ({ name: 't', inputSchema: object({}), ...tool })) }),
      ...methods,
    }
    const server = createServer(async (request, response) => {
      response.setHeader('connection', 'close')
      if (request.method !== 'POST') return response.writeHead(405).end()
      const { id, method, params } = JSON.parse((await request.toArray()).join(''))
      received.push(method)
      if (id === undefined) return response.writeHead(202).end()
      const send = (status, body) => void response.writeHead(status, { 'content-type': 'application/json' }).end(body)
      const raw = (member) => send(200, `{"jsonrpc":"2.0","id":${id},${member}}`)
      const fail = (code, message = 'No') => raw(`"error":${JSON.stringify({ code, message })}`)
      const result = await all[method]({ params, response, send, raw, fail })
      if (result) raw(`"result":${JSON.stringify(result)}`)
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections())
    const client = new sdk.Client({ name: 'test', version: '1' })
    await client.connect(new sdk.StreamableHTTPClientTransport(new URL(`http://127.0.0.1:${server.address().port}`)))
    onTestFinished(() => client.close().then(stop))
    return { client, received, stop }
  }

  async function run(tool, methods, options) {
    const { client } = await start([tool], typeof methods === 'function' ? { 'tools/call': methods } : methods)
    return (await actionsFromMcp(client, options)).t.run({})
  }

  test.each([
    ['a dropped connection', ({ response }) => void response.destroy(), 'unavailable'],
    ...[408, 500, 502, 503, 504].map((status) => [status, ({ send }) => send(status, 'upstream-7'), 'unavailable']),
    ['half an answer', ({ send }) => send(200, '{"jsonrpc":'), 'unavailable'],
    ['content that is no list', () => ({ content: 'done' }), 'unavailable'],
    ['an internal error', ({ fail }) => fail(-32603), 'action_failed'],
    ["a proxy's timeout", () => said('MCP error -32001: Request timed out', { isError: true }), 'action_failed'],
  ])('%s leaves a write in doubt, and fails a read', async (_, answer, ofRead) => {
    expect(errorOf(await run({}, answer), 'outcome_unknown').message).not.toContain('upstream-7')
    errorOf(await run(READ, answer), ofRead)
  })

  test.each([
    ...[400, 401, 404, 429].map((status) => [status, ({ send }) => send(status, '')]),
    ...[-32601, -32602].map((code) => [code, ({ fail }) => fail(code)]),
    ['isError', () => said('No', { isError: true })],
  ])('%s is a refusal of a write', async (_, answer) => void errorOf(await run({}, answer), 'action_failed'))

  test('a server that is down is unavailable', async () => {
    const { client, stop } = await start([{}])
    const { t } = await actionsFromMcp(client)
    await stop()
    errorOf(await t.run({}), 'unavailable')
  })

  test('an output that breaks its schema is invalid, even after the client has listed the tools itself', async () => {
    const answers = [said('', { structuredContent: { id: null } }), said('')]
    const { client } = await start([{ outputSchema: object({ id: { type: 'string' } }) }], {
      'tools/call': () => answers.shift(),
    })
    await client.listTools()
    const { t } = await actionsFromMcp(client)
    errorOf(await t.run({}), 'invalid_output')
    errorOf(await t.run({}), 'invalid_output')
  })

  test.each([
    { outputSchema: object({ v: { $ref: '#/$defs/Gone' } }) },
    { outputSchema: object({ v: { type: 'string', pattern: '(?P<a>b)' } }) },
    { inputSchema: null },
  ])('the tool with %j is named, and can be left out', async (flaw) => {
    const { client } = await start([{ name: 'bad', ...flaw }, { description: null }])
    await expect(actionsFromMcp(client)).rejects.toThrow('"bad"')
    expect(Object.keys(await actionsFromMcp(client, { include: ({ name }) => name !== 'bad' }))).toEqual(['t'])
  })

  test('a whole number that may have been rounded is refused, and floats pass', async () => {
    const giving = (v) => (exchange) => exchange.raw(`"result":{"content":[],"structuredContent":{"v":[${v}]}}`)
    const tool = { outputSchema: object({ v: { type: 'array' } }) }
    for (const v of ['9007199254740993', '-10000000000000001', '123456789012345678901234567890'])
      expect(errorOf(await run(tool, giving(v)), 'invalid_output').message).toContain('v[0]')
    errorOf(await run({}, giving('9007199254740993'), { unstructured: 'text' }), 'invalid_output')
    expect(dataOf(await run(tool, giving('9007199254740991,0.1,6.02e23'))).v).toEqual([2 ** 53 - 1, 0.1, 6.02e23])
  })

  test('text holds embedded resources, links, and structured content that comes alone', async () => {
    const asText = (result) => run({}, () => result, { unstructured: 'text' })
    const content = [
      { type: 'text', text: 'Found' },
      { type: 'resource', resource: { uri: 'memo://1', text: 'The body' } },
      { type: 'resource_link', uri: 'memo://2', name: 'next' },
    ]
    expect(dataOf(await asText({ content }))).toBe('Found\nThe body\nmemo://2')
    expect(dataOf(await asText({ content: [], structuredContent: { v: 1 } }))).toBe('{"v":1}')
    errorOf(await asText({ content: [{ type: 'image', data: 'AAAA', mimeType: 'image/png' }] }), 'invalid_output')
  })

  test('progress arrives, and an abort cancels the call', async () => {
    const { client, received } = await start([{}], {
      'tools/call'({ params: { _meta }, response }) {
        const note = { jsonrpc: '2.0', method: 'notifications/progress', params: { ..._meta, progress: 1 } }
        response.writeHead(200, { 'content-type': 'text/event-stream' }).write(`data: ${JSON.stringify(note)}\n\n`)
      },
    })
    const stop = new AbortController()
    const onEvent = ({ value }) => value?.progress === 1 && stop.abort()
    errorOf(await (await actionsFromMcp(client)).t.run({}, { signal: stop.signal, onEvent }), 'aborted')
    await vi.waitUntil(() => received.includes('notifications/cancelled'), 20_000)
  })

  describe('a task', () => {
    const created = () => ({ task: task('working') })
    const ending = (get, result) => run(TASK, { 'tools/call': created, 'tasks/get': get, 'tasks/result': result })

    test('is followed to its result', async () => {
      const states = ['working', 'working', 'completed']
      const next = () => task(states.shift())
      expect(dataOf(await ending(next, () => said('Done'))).text).toBe('Done')
    })

    test.each([
      ['status', { statusMessage: 'Out of paper' }, ({ fail }) => fail(-32603)],
      ['result', {}, () => said('Out of paper', { isError: true })],
      ['error', {}, ({ fail }) => fail(-32603, 'Out of paper')],
    ])('that fails keeps the reason in its %s', async (_, more, result) => {
      const failed = () => task('failed', more)
      expect(errorOf(await ending(failed, result), 'action_failed').message).toContain('Out of paper')
    })

    test('that the server forgets or cancels is in doubt', async () => {
      errorOf(await ending(({ fail }) => fail(-32602, 'Task not found')), 'outcome_unknown')
      errorOf(await ending(() => task('cancelled')), 'outcome_unknown')
    })

    test.each(['tools/call', 'tasks/get'])('is cancelled by an abort during %s', async (moment) => {
      const [stop, cancelled] = [new AbortController(), []]
      const answers = { 'tools/call': created, 'tasks/get': () => task('working') }
      const { client } = await start([TASK], {
        ...answers,
        [moment]: () => stop.abort() ?? answers[moment](),
        'tasks/cancel': ({ params }) => cancelled.push(params.taskId) && task('cancelled'),
      })
      errorOf(await (await actionsFromMcp(client)).t.run({}, { signal: stop.signal }), 'aborted')
      await vi.waitFor(() => expect(cancelled).toEqual(['k']), 20_000)
    })
  })
})

function officialServer() {
  const server = new McpServer({ name: 'official', version: '1' })
  server.registerTool('pay', { outputSchema: { id: z.string() } }, () => said('', { structuredContent: { id: 1 } }))
  server.registerTool('greet', {}, () => said('Hello'))
  return server
}

test("a faulty output that the server's own SDK catches is invalid too, since the tool has run", async () => {
  errorOf(await (await actionsFromMcp(await clientOf(officialServer()))).pay.run({}), 'invalid_output')
})

test('a wrapper with no request method can stand for the client', async () => {
  const client = await clientOf(officialServer())
  const [listTools, callTool] = [client.listTools.bind(client), client.callTool.bind(client)]
  const { greet } = await actionsFromMcp({ listTools, callTool, transport: client.transport })
  expect(dataOf(await greet.run({})).text).toBe('Hello')
})
