import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api'
import { ActionError, createActionsExecutor, createPlanExecutor, memoryJournal } from 'chaindrill'
import { createClient } from 'chaindrill/client'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { approving, call, dataOf, errorOf, forever, read, ref, sleep, step, write } from '../support/kit'
import { recordingTracer } from '../support/tracing'

const echo = read({ text: z.string() }, z.string(), ({ text }) => text)
const executorOf = (actions) => createPlanExecutor({ echo, ...actions })

test('a call has a span with the attributes of the conventions, under the active span', async () => {
  const { tracer, spans, outline } = recordingTracer()
  const key = read({}, z.string(), (_, ctx) => ctx.idempotencyKey, { name: 'key' })
  const result = await tracer.startActiveSpan('request', (span) =>
    key.run({}, { tracer, correlationId: 'c1' }).finally(() => span.end()),
  )
  expect(outline()).toEqual(['request', '  execute_tool key'])
  const { kind, status, attributes } = spans()[1]
  expect({ kind, status, attributes }).toEqual({
    kind: SpanKind.INTERNAL,
    status: { code: SpanStatusCode.UNSET },
    attributes: {
      'gen_ai.operation.name': 'execute_tool',
      'gen_ai.tool.name': 'key',
      'gen_ai.tool.type': 'function',
      'gen_ai.tool.call.id': dataOf(result),
      'chaindrill.correlation_id': 'c1',
    },
  })
})

test('the spans of handlers and middleware nest under their own call, though calls overlap and wait for a turn', async () => {
  const { tracer, outline } = recordingTracer()
  const query = read({ n: z.number() }, z.number(), async ({ n }) => {
    await sleep(9 - 3 * n)
    tracer.startSpan(`query ${n}`).end()
    return n
  })
  const note = ({ action }, next) => {
    if (action === 'list') tracer.startSpan('middleware').end()
    return next()
  }
  const list = read({}, z.array(z.number()), () => [0, 1, 2])
  const steps = [step('all', 'list'), step('got', 'query', { n: ref('item') }, { each: 'all' })]
  dataOf(
    await createPlanExecutor({ list, query }, { middleware: [note] }).execute({ steps }, { tracer, concurrency: 2 }),
  )
  expect(outline()).toEqual([
    'execute_tool list',
    '  middleware',
    ...[0, 1, 2].flatMap((n) => ['execute_tool query', `  query ${n}`]),
  ])
})

test("a tree's calls and a client's own actions have spans", async () => {
  const { tracer, outline } = recordingTracer()
  dataOf(await createActionsExecutor({ echo }).execute(call('echo', { text: call('echo', { text: 'a' }) }), { tracer }))
  const client = createClient({
    url: 'http://localhost',
    actions: { own: echo, gated: { ...echo, needsApproval: true } },
    tracer,
  })
  expect(await client.api.own({ text: 'a' })).toBe('a')
  errorOf(await client.safe.gated({ text: 'a' }), 'approval_required')
  expect(outline()).toEqual(['execute_tool echo', 'execute_tool echo', 'execute_tool own'])
})

test('retries share one span, and a skipped step has none', async () => {
  const { tracer, outline } = recordingTracer()
  let tries = 0
  const flaky = read({}, z.boolean(), () => (++tries < 3 ? Promise.reject(new Error('Down')) : false), {
    retries: { count: 2, delay: 1 },
  })
  const steps = [step('a', 'flaky'), step('b', 'echo', { text: 'b' }, { when: 'a' })]
  dataOf(await executorOf({ flaky }).execute({ steps }, { tracer }))
  expect([tries, outline()]).toEqual([3, ['execute_tool flaky']])
})

const aborter = () => {
  const controller = new AbortController()
  return { signal: controller.signal, onEvent: ({ type }) => type === 'start' && controller.abort('PRIVATE') }
}

test.each([
  ['action_failed', () => Promise.reject(new Error('PRIVATE'))],
  ['not_found', () => Promise.reject(new ActionError({ code: 'not_found', message: 'PRIVATE' }))],
  ['invalid_input', () => '', {}, {}, { text: ['PRIVATE'] }],
  ['invalid_output', () => ['PRIVATE']],
  ['timeout', forever, { timeout: 5 }],
  ['timeout', forever, {}, { timeout: 50 }],
  ['aborted', forever, {}, aborter()],
  ['approval_denied', () => '', { needsApproval: true }, { approve: () => false }],
])('%s ends the span with that code and no text', async (code, handler, more, options, input = { text: 'PRIVATE' }) => {
  const { tracer, spans, outline } = recordingTracer()
  errorOf(await read({ text: z.string() }, z.string(), handler, more).run(input, { ...options, tracer }), code)
  expect(outline()).toEqual([`execute_tool Action (${code})`])
  const [{ status, attributes, events }] = spans()
  expect([status, events]).toEqual([{ code: SpanStatusCode.ERROR }, []])
  expect(JSON.stringify(attributes)).not.toContain('PRIVATE')
})

test("a call that another's failure cuts off ends its span too", async () => {
  const { tracer, outline } = recordingTracer()
  const executor = executorOf({ hang: read({}, z.null(), forever), crash: read({}, z.null(), () => 1) })
  errorOf(await executor.execute({ steps: [step('a', 'hang'), step('b', 'crash')] }, { tracer }), 'invalid_output')
  expect(outline()).toEqual(['execute_tool hang (invalid_output)', 'execute_tool crash (invalid_output)'])
})

test('a call that waits for approval, or that the journal has, has no span', async () => {
  const { tracer, outline } = recordingTracer()
  const executor = executorOf({ send: write({ text: z.string() }, z.null(), () => null, { needsApproval: true }) })
  const plan = { steps: [step('a', 'echo', { text: 'a' }), step('b', 'send', { text: ref('a') })] }
  const options = { tracer, journal: memoryJournal() }
  const approvals = approving(errorOf(await executor.execute(plan, options), 'approval_required'))
  expect(outline()).toEqual(['execute_tool echo'])
  dataOf(await executor.execute(plan, { ...options, approvals }))
  expect(outline()).toEqual(['execute_tool echo', 'execute_tool send'])
})

describe('a faulty tracer changes no outcome, and the handler runs once', () => {
  const fail = () => {
    throw new Error('No tracing today')
  }
  const span = { setAttributes: fail, setStatus: fail, end: () => Promise.reject(new Error('Late')) }
  test.each([
    ['throws at once', { startActiveSpan: fail }],
    ['throws afterwards', { startActiveSpan: (_, __, work) => fail(work(span)) }],
    ['gives spans that throw', { startActiveSpan: (_, __, work) => work(span) }],
    ['calls back twice', { startActiveSpan: (_, __, work) => [work(span), work(span)] }],
    ['calls back late', { startActiveSpan: (_, __, work) => Promise.resolve(span).then(work) }],
    ['is none', {}],
    ['has no provider', trace.getTracer('none')],
  ])('one that %s', async (_, tracer) => {
    let runs = 0
    const action = write({ ok: z.boolean() }, z.number(), ({ ok }) => (ok ? ++runs : 'no'))
    expect(dataOf(await action.run({ ok: true }, { tracer }))).toBe(1)
    errorOf(await action.run({ ok: false }, { tracer }), 'invalid_output')
    errorOf(await action.run({}, { tracer }), 'invalid_input')
    expect(runs).toBe(1)
  })
})
