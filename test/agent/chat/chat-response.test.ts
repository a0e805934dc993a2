import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { chatResponse } from 'chaindrill/ai-sdk'
import { fileJournal, serve } from 'chaindrill/node'
import { expect, onTestFinished, test, vi } from 'vitest'
import { compileFiles } from '../../support/compile'
import { forever, recordingLogger, sleep } from '../../support/kit'
import { createDesk, NOTE, ORDERS, REFUND, statesOf, textsOf, userMessage } from './desk'

const HI = { messages: [userMessage('Hi')] }
const last = (message) => ({ messages: [{ ...userMessage('Hi'), ...message }] })
const deciding = (approval) => last({ role: 'assistant', parts: [{ state: 'approval-responded', approval }] })

test.each([
  ['{', 400, 'JSON object'],
  ['[]', 400, 'JSON object'],
  [{}, 400, '"messages"'],
  [{ messages: [] }, 400, '"messages"'],
  [last({ parts: undefined, content: 'Hi' }), 400, '"parts"'],
  [last({ parts: [null] }), 400, '"parts"'],
  [last({ role: 'system' }), 400, "the user's or the assistant's"],
  [last({ id: undefined }), 400, 'needs an id'],
  [last({ id: 'x'.repeat(201) }), 400, 'needs an id'],
  [last({ parts: [{ type: 'text', text: ' ' }] }), 400, 'no text'],
  [last({ parts: [{ type: 'text', text: {} }] }), 400, 'no text'],
  [last({ parts: [{ type: 'text', text: 'Hi' }, { type: 'file' }] }), 400, 'only text'],
  [last({ role: 'assistant' }), 400, 'no decision'],
  [deciding({ id: 'a', approved: 'true' }), 400, 'true or false'],
  [deciding(null), 400, 'true or false'],
  [deciding({ id: '__proto__', approved: true }), 404, 'nothing to go on with'],
])('a bad body is refused, and leaves no trace: %j', async (body, status, message) => {
  const desk = createDesk([])
  const response = await desk.post(body)
  expect([response.status, await response.text()]).toEqual([status, expect.stringContaining(message)])
  expect([await desk.options.journal.read(), desk.model.requests]).toEqual([[], []])
})

test('so are another method, a type that a foreign form could post, and a body with no end', async () => {
  const desk = createDesk([])
  const endless = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(2 ** 16)) })
  const responses = await Promise.all([
    desk.post(HI, { method: 'PUT' }),
    desk.post(HI, { headers: { 'content-type': 'text/plain' } }),
    desk.post('', { body: endless, duplex: 'half' }),
  ])
  expect(responses.map(({ status }) => status)).toEqual([405, 415, 413])
})

test("a developer's mistakes throw", async () => {
  const { agent, options } = createDesk([])
  const request = new Request('http://localhost/', { method: 'POST', body: '{}' })
  await expect(chatResponse({}, request, options)).rejects.toThrow('createAgent')
  await expect(chatResponse(agent, { headers: {} }, options)).rejects.toThrow('web Request')
  await expect(chatResponse(agent, request, {})).rejects.toThrow('options.journal')
  await request.json()
  await expect(chatResponse(agent, request, options)).rejects.toThrow('request.clone()')
})

test.each([{ timeZone: 'Oslo' }, { identity: { id: 'ada' } }])(
  'the faulty option %j is named to the logger, and the client is told where to look',
  async (options) => {
    const { lines, logger } = recordingLogger()
    const response = await createDesk([], { ...options, logger }).post(HI)
    expect([response.status, await response.text()]).toEqual([500, expect.stringContaining('its logger is told')])
    expect(lines.at(-1)).toContain(`options.${Object.keys(options)[0]} must`)
  },
)

test('the last message alone will do, and the options reach the turn', async () => {
  const onEvent = vi.fn()
  const desk = createDesk([{ steps: [ORDERS, REFUND] }, { say: 'I left it.' }], { onEvent, approve: () => false })
  await (await desk.post({ message: userMessage('Refund the first') })).text()
  const [, answer] = await desk.history()
  expect(statesOf(answer)).toEqual(['listOrders output-available', 'refund output-error'])
  expect(onEvent.mock.calls.map(([{ type }]) => type).join(' ')).toMatch(/^plan start end end( answer)+$/)
})

test.each([
  [{ approved: false, reason: 'Only half\nof it' }, 'Their reason for refusing: "Only half\\nof it"'],
  [{ approved: false, reason: 7 }, 'The user refused that call: do not try it again unless they ask.'],
])('the model is told the reason for a denial, if it is a text: %j', async (decision, lastLine) => {
  const desk = createDesk([{ steps: [ORDERS, REFUND], say: 'Refunded.' }, { say: 'I left it.' }])
  const [, id] = /"approvalId":"(\w+)"/.exec(await (await desk.post(HI)).text())
  await (await desk.post(deciding({ id, ...decision }))).text()
  expect(desk.model.requests[1].messages.at(-1).content.split('\n').at(-1)).toBe(lastLine)
})

test('another account can neither read, nor write, nor decide', async () => {
  const desk = createDesk([{ steps: [ORDERS, REFUND], say: 'Refunded.' }])
  const [, id] = /"approvalId":"(\w+)"/.exec(await (await desk.post(HI)).text())
  desk.options.identity = { account: 'bo' }
  const responses = [
    await desk.route(new Request('http://localhost/')),
    await desk.post(HI),
    await desk.post(deciding({ id, approved: true })),
  ]
  expect([responses.map(({ status }) => status), desk.made]).toEqual([[409, 409, 409], []])
})

test("a turn outlasts its client, and a second one is refused without the journal's path", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'chat-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const { lines, logger } = recordingLogger()
  const desk = createDesk([{ steps: [NOTE], say: 'Noted.' }], { journal: fileJournal(join(folder, 'a.jsonl')), logger })
  let release
  desk.beforeWrite = () =>
    new Promise((resolve) => {
      release = resolve
    })
  let hasLeft
  const fetchRoute = (request) => {
    hasLeft = new Promise((resolve) => request.signal.addEventListener('abort', resolve))
    return desk.route(request)
  }
  const { url, close } = await serve({ fetch: fetchRoute }, { port: 0, replaceGlobals: false })
  onTestFinished(close)

  const client = new AbortController()
  const headers = { 'content-type': 'application/json' }
  await fetch(url, { method: 'POST', headers, body: JSON.stringify(HI), signal: client.signal })
  await vi.waitUntil(() => release, { timeout: 20_000 })
  client.abort()
  await hasLeft
  await sleep(0)

  const retry = await desk.post(HI)
  expect([retry.status, await retry.text()]).toEqual([409, expect.not.stringContaining(folder)])
  expect(lines.at(-1)).toContain('Another run is using the journal')
  release()
  await expect.poll(async () => textsOf((await desk.history())[1]), { timeout: 20_000 }).toEqual(['Noted.'])
  expect(desk.made).toEqual(['done'])
})

test('a signal in the options does stop the turn, and its write is shown to be in doubt', async () => {
  const stop = new AbortController()
  const desk = createDesk([{ steps: [NOTE], say: 'Noted.' }], { signal: stop.signal })
  desk.beforeWrite = () => {
    stop.abort()
    return forever()
  }
  const text = await (await desk.post(HI)).text()
  expect(text).toMatch(/note was cut off, and may or may not have happened.*"The turn was stopped"/s)
  expect((await desk.history())[1].metadata).toEqual({ status: 'failed', error: 'The turn was stopped' })
})

test('what a journal throws stays on the server', async () => {
  const failing = () => Promise.reject(new Error('redis://:hunter2@cache'))
  const desk = createDesk([], { journal: { open: failing, read: failing } })
  for (const response of [await desk.post(HI), await desk.route(new Request('http://localhost/'))])
    expect([response.status, await response.text()]).toEqual([503, 'The service is unavailable'])
})

test("the first line of the compiler's error names a missing option", { timeout: 300_000 }, () => {
  const calls = readFileSync(new URL('chat-response.test-d.ts', import.meta.url), 'utf8')
  const report = compileFiles({ 'calls.ts': calls.replaceAll('@ts-expect-error', '') })
  const named = [...report.matchAll(/^\S.*options\.(\w+) is missing/gm)].map(([, name]) => name)
  expect(named).toEqual(['deps', 'context', 'journal'])
})
