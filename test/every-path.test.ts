import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js'
import { InMemoryTransport } from '@modelcontextprotocol/sdk/inMemory.js'
import { ActionError, createPlanExecutor } from 'chaindrill'
import { createJobs } from 'chaindrill/jobs'
import { createMcpServer } from 'chaindrill/mcp'
import { createServer } from 'chaindrill/server'
import { testClient, webRequest } from 'chaindrill/testing'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { cli } from './cli/support'
import { as, authenticate, listen, request } from './server/kit'
import { read, recordingLogger, step } from './support/kit'
import { recordingTracer } from './support/tracing'

/** One set of options for every entry point. All the actions are reads, since GET takes no others. */
function setUp() {
  const trail = []
  const layer = (name) => (_, next) => trail.push(name) && next()
  const action = (name, execute, more) => {
    const handler = ({ n }, { identity }) => trail.push('handler') && execute(n, identity)
    const options = { web: { route: name }, middleware: [layer('action')], ...more }
    return read({ n: z.number().max(9) }, z.object({ said: z.string() }), handler, options)
  }
  const say = (n, identity) => ({ said: `${n + 1} for ${identity?.account}` })
  const actions = {
    next: action('next', say),
    open: action('open', () => ({ said: 'welcome' }), { auth: 'public' }),
    guarded: action('guarded', say, { auth: ({ account }) => account === 'admin' }),
    careful: action('careful', say, { needsApproval: true }),
    refuse: action('refuse', () => Promise.reject(new ActionError({ code: 'conflict', message: 'Already taken' }))),
    crash: action('crash', () => Promise.reject(new Error('hunter2'))),
    lie: action('lie', () => ({ said: 1 })),
  }
  const { lines, logger } = recordingLogger()
  const executor = createPlanExecutor(actions, { middleware: [layer('executor')] })
  return { trail, lines, options: { actions, executor, logger, middleware: [layer('server')] } }
}

const planOf = ({ name, input }) => ({ steps: [step('only', name, input)] })
const served = (options) => listen(createServer({ ...options, authenticate }))
const fromRpc = ({ result, error }) => ({ data: result, error: error?.data })

async function overMcp(transport, tool, args, unwrap = (data) => data) {
  const client = new Client({ name: 'test', version: '1' })
  await client.connect(await transport)
  onTestFinished(() => client.close())
  const { isError, content, structuredContent } = await client.callTool({ name: tool, arguments: args })
  return isError ? JSON.parse(content[0].text) : { data: unwrap(structuredContent) }
}

const httpMcp = async (options, who) =>
  new StreamableHTTPClientTransport(new URL(`${(await served(options)).url}/mcp`), {
    requestInit: { headers: as(who) },
  })

async function localMcp(options, account) {
  const [near, far] = InMemoryTransport.createLinkedPair()
  await (await createMcpServer({ ...options, identity: { account } })).connect(far)
  return near
}

async function asJob(options, queue) {
  const jobs = createJobs(options)
  onTestFinished(() => jobs.close())
  const queued = await queue(jobs)
  await jobs.work()
  return queued.ok ? jobs.result(queued.data.id) : queued
}

/** Each path takes the options and a call, and gives `{ data, error }`. A `local` one always has an identity. */
const PATHS = [
  [
    'POST /rpc',
    async (options, { who, name, input }) =>
      fromRpc(await (await (await served(options)).post('/rpc', request(name, input), who)).json()),
  ],
  [
    'GET /rpc',
    async (options, { who, name, input }) => {
      const query = new URLSearchParams({ method: name, params: JSON.stringify(input), id: 1 })
      return fromRpc(await (await fetch(`${(await served(options)).url}/rpc?${query}`, { headers: as(who) })).json())
    },
  ],
  [
    'a web route',
    async (options, { who, name, input }) => {
      const { pathname, search } = new URL(webRequest(options.actions[name], input).url)
      return (await fetch((await served(options)).url + pathname + search, { headers: as(who) })).json()
    },
  ],
  [
    'the client over HTTP',
    async (options, { who, name, input }) => (await served(options)).client(who).safe[name](input),
  ],
  [
    'the client over a stream',
    async (options, { who, name, input }) => (await served(options)).client(who).safe[name](input, { onEvent() {} }),
  ],
  [
    'the client over a socket',
    async (options, { who, name, input }) => (await served(options)).client(who, { transport: 'ws' }).safe[name](input),
  ],
  [
    'a batch',
    async (options, { who, name, input }) => (await (await served(options)).client(who).batch([[name, input]]))[0],
  ],
  [
    'the test client',
    (options, { who, name, input }) =>
      testClient(createServer(options), { identity: who && { account: who } }).safe[name](input),
  ],
  [
    'POST /chain',
    async (options, call) => (await (await served(options)).post('/chain', planOf(call), call.who)).json(),
    { chain: true },
  ],
  [
    'a chain over a socket',
    async (options, call) => (await served(options)).client(call.who, { transport: 'ws' }).chain(planOf(call)),
    { chain: true },
  ],
  ['an MCP tool at /mcp', (options, { who, name, input }) => overMcp(httpMcp(options, who), name, input)],
  [
    'an MCP plan at /mcp',
    (options, call) => overMcp(httpMcp(options, call.who), 'run_plan', planOf(call), ({ result }) => result),
    { chain: true },
  ],
  [
    'a local MCP tool',
    (options, { who, name, input }) => overMcp(localMcp(options, who), name, input),
    { local: true },
  ],
  [
    'a command',
    (options, { who, name, input }) => cli({ ...options, identity: { account: who } }, `${name} --n ${input.n}`),
    { local: true, owner: true },
  ],
  [
    'a chain on stdin',
    (options, call) =>
      cli({ ...options, identity: { account: call.who } }, 'chain run -', JSON.stringify(planOf(call))),
    { local: true, owner: true, chain: true },
  ],
  [
    'a job',
    (options, { who, name, input }) =>
      asJob(options, (jobs) => jobs.enqueue(name, input, { identity: { account: who } })),
    { local: true },
  ],
]

const WRAPPED = ['server', 'executor', 'action', 'handler']

const CALLS = [
  { what: 'a good call', name: 'next', data: { said: '2 for alice' }, trail: WRAPPED },
  { what: 'a public call', name: 'open', who: undefined, data: { said: 'welcome' }, trail: WRAPPED },
  { what: 'an admitted call', name: 'guarded', who: 'admin', data: { said: '2 for admin' }, trail: WRAPPED },
  { what: 'an invalid call', name: 'next', input: { n: 10 }, code: 'invalid_input' },
  { what: "a stranger's call", name: 'next', who: undefined, code: 'unauthenticated' },
  { what: 'a forbidden call', name: 'guarded', code: 'forbidden' },
  { what: 'an unapproved call', name: 'careful', code: 'approval_required' },
  { what: 'a refusal', name: 'refuse', code: 'conflict', message: 'Already taken', trail: WRAPPED },
  {
    what: 'a crash',
    name: 'crash',
    code: 'action_failed',
    message: 'crash failed unexpectedly',
    logged: 'hunter2',
    trail: WRAPPED,
  },
  {
    what: 'a faulty output',
    name: 'lie',
    code: 'invalid_output',
    message: 'lie failed unexpectedly',
    logged: 'said',
    trail: WRAPPED,
  },
].map((call) => ({ who: 'alice', input: { n: 1 }, trail: [], ...call }))

describe.each(PATHS.map(([path, send, traits]) => ({ path, send, ...traits })))(
  '$path',
  ({ send, chain, local, owner }) => {
    test.each(CALLS.filter(({ who }) => who || !local))('$what', async (call) => {
      const { options, trail, lines } = setUp()
      const { data, error, err } = await send(options, call)
      // A chain's literals are checked with the rest of it, before any call is made.
      const code = chain && call.code === 'invalid_input' ? 'invalid_chain' : call.code
      expect({ data, code: error?.code, trail }).toEqual({ data: call.data, code, trail: call.trail })
      if (call.code === 'invalid_input')
        expect(error.issues.map(({ code, path }) => [code, path.at(-1)])).toEqual([['invalid_value', 'n']])
      // The owner of the process reads the log anyway, and is told all.
      if (call.logged && owner) expect(error.message).toContain(call.logged)
      else if (call.message) expect(error.message).toBe(call.message)
      if (call.logged) expect(owner ? err : lines.join()).toContain(call.logged)
    })

    test('the tracer gets a span for the call', async () => {
      const { tracer, outline } = recordingTracer()
      await send({ ...setUp().options, tracer }, { who: 'alice', name: 'refuse', input: { n: 1 } })
      expect(outline()).toEqual(['execute_tool refuse (conflict)'])
    })
  },
)
