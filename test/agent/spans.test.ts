import { SpanKind, SpanStatusCode } from '@opentelemetry/api'
import { ask, createAgent, createModelAction, createPlanExecutor, memoryJournal } from 'chaindrill'
import { asTool } from 'chaindrill/ai-sdk'
import { scriptedModel } from 'chaindrill/testing'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { approving, dataOf, errorOf, expr, forever, read, ref, step, write } from '../support/kit'
import { recordingTracer } from '../support/tracing'

const text = z.string()
const echo = read({ text }, text, (input) => input.text)
const send = write({ text }, z.null(), () => null, { needsApproval: true })
const executor = createPlanExecutor({ echo, send })
const echoing = { steps: [step('a', 'echo', { text: 'PRIVATE' })] }
const costing = (reply, inputTokens, outputTokens) => ({
  text: JSON.stringify(reply),
  usage: { inputTokens, outputTokens },
})

test("a turn's requests and calls nest under it, a model action's request under its call, and no text is kept", async () => {
  const { tracer, spans, outline } = recordingTracer()
  const judge = createModelAction({
    model: { ...scriptedModel([costing({ verdict: 'PRIVATE' }, 100, 10)]), name: 'small' },
    description: 'Judge a text',
    schema: { input: z.object({ text }), output: z.object({ verdict: text }) },
  })
  const script = scriptedModel([
    costing({ steps: [step('a', 'PRIVATE')] }, 1, 2),
    costing(echoing, 3, 4),
    costing({ steps: [step('PRIVATE', 'judge', { text: ref('a') })], say: expr('PRIVATE.verdict') }, 5, 6),
  ])
  const generate = (request) => {
    tracer.startSpan('POST').end()
    return script.generate(request)
  }
  const model = { ...script, name: 'large', provider: 'acme', generate }
  const agent = createAgent(createPlanExecutor({ echo, judge }), { model, system: 'PRIVATE' })
  expect(dataOf(await agent.send('PRIVATE', { tracer, correlationId: 'c1' })).text).toBe('PRIVATE')

  const chat = ['  chat large', '    POST']
  expect(outline()).toEqual([
    'invoke_agent',
    ...chat,
    ...chat,
    '  execute_tool echo',
    ...chat,
    '  execute_tool judge',
    '    chat small',
  ])
  const common = { 'gen_ai.provider.name': 'acme', 'gen_ai.request.model': 'large', 'chaindrill.correlation_id': 'c1' }
  const [turn, first] = spans()
  expect([turn.kind, first.kind]).toEqual([SpanKind.INTERNAL, SpanKind.CLIENT])
  expect(turn.attributes).toEqual({
    ...common,
    'gen_ai.operation.name': 'invoke_agent',
    'gen_ai.conversation.id': expect.any(String),
    'gen_ai.usage.input_tokens': 109,
    'gen_ai.usage.output_tokens': 22,
  })
  expect(first.attributes).toEqual({
    ...common,
    'gen_ai.operation.name': 'chat',
    'gen_ai.usage.input_tokens': 1,
    'gen_ai.usage.output_tokens': 2,
  })
  const kept = spans().map(({ name, attributes, events, status }) => [name, attributes, events, status])
  expect(JSON.stringify(kept)).not.toContain('PRIVATE')
})

test('ask has the same spans, with a model that has no name too, and a tool has those of its calls', async () => {
  const { tracer, outline } = recordingTracer()
  dataOf(await ask(executor, { model: { ...scriptedModel([echoing]), name: undefined }, prompt: 'Hi', tracer }))
  errorOf(await ask(executor, { prompt: 'Hi', tracer }), 'invalid_input')
  dataOf(await asTool(executor, { tracer }).execute(echoing, {}))
  expect(outline()).toEqual([
    'invoke_agent',
    '  chat',
    '  execute_tool echo',
    'invoke_agent (invalid_input)',
    'execute_tool echo',
  ])
})

test('a pause is no error, and resuming is a span of the same conversation', async () => {
  const { tracer, spans, outline } = recordingTracer()
  const steps = [...echoing.steps, step('b', 'send', { text: ref('a') })]
  const agent = createAgent(executor, { model: scriptedModel([{ steps, say: 'Sent.' }]) })
  const options = { tracer, journal: memoryJournal() }
  const approvals = approving(errorOf(await agent.send('Send it', options), 'approval_required'))
  dataOf(await agent.resume({ ...options, approvals }))
  expect(outline()).toEqual([
    'invoke_agent',
    '  chat scripted',
    '  execute_tool echo',
    'invoke_agent',
    '  execute_tool send',
  ])
  expect(spans().map(({ status }) => status.code)).toEqual(Array(5).fill(SpanStatusCode.UNSET))
  const ids = spans().flatMap(({ attributes }) => attributes['gen_ai.conversation.id'] ?? [])
  expect(ids).toEqual([ids[0], ids[0]])
})

test('a call that fails, and that the model gets over, is no error of the turn', async () => {
  const { tracer, outline } = recordingTracer()
  const model = scriptedModel([{ steps: [step('a', 'lie')] }, { say: 'It failed.' }])
  dataOf(await createAgent(createPlanExecutor({ lie: read({}, text, () => 1) }), { model }).send('Hi', { tracer }))
  expect(outline()).toEqual([
    'invoke_agent',
    '  chat scripted',
    '  execute_tool lie (invalid_output)',
    '  chat scripted',
  ])
})

const controller = new AbortController()

test.each([
  ['model_failed', new Error('PRIVATE')],
  ['model_refused', { text: 'PRIVATE', stop: 'refused' }],
  ['model_truncated', { text: 'PRIVATE', stop: 'truncated' }],
  ['timeout', forever, { timeout: 200 }],
  ['aborted', () => forever(controller.abort()), { signal: controller.signal }],
])('%s ends the spans of the request and the turn, though the model may never return', async (code, reply, options) => {
  const { tracer, spans, outline } = recordingTracer()
  errorOf(await createAgent(executor, { model: scriptedModel([reply]) }).send('Hi', { ...options, tracer }), code)
  expect(outline()).toEqual([`invoke_agent (${code})`, `  chat scripted (${code})`])
  expect(spans().map(({ status }) => status)).toEqual(Array(2).fill({ code: SpanStatusCode.ERROR }))
})

test('a tracer that throws fails no turn', async () => {
  const tracer = { startActiveSpan: () => JSON.parse('{') }
  const agent = createAgent(executor, { model: scriptedModel([{ ...echoing, say: 'Done.' }]) })
  expect(dataOf(await agent.send('Hi', { tracer })).text).toBe('Done.')
})
