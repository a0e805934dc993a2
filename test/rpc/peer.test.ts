import fc from 'fast-check'
import { afterEach, expect, test, vi } from 'vitest'
import { Peer } from '../../src/rpc/peer'
import { bareMetadata } from '../../src/rpc/public'
import { framesOf } from '../../src/rpc/sse'
import { dataOf, errorOf, forever } from '../support/kit'

const methods = {
  echo: async (data) => ({ ok: true, data, metadata: bareMetadata('echo') }),
  odd: async () => ({ ok: true, data: new URL('http://localhost'), metadata: bareMetadata('odd') }),
  broken: () => Promise.reject(new Error('hunter2')),
  wait: forever,
}
const find = (name) => (Object.hasOwn(methods, name) ? methods[name] : undefined)
const call = async (peer, method, params = {}) => (await peer.send([{ method, params }]))[0]

function pair(options = {}) {
  const wire = { up: true, cuts: 0, messages: 0 }
  const to = (other) => ({
    send: (text) => ++wire.messages && wire.up && queueMicrotask(() => ends[other].receive(text)),
    cut: () => wire.cuts++,
  })
  const ends = [new Peer(to(1), { find, ...options }), new Peer(to(0), { find })]
  return { wire, ends }
}

afterEach(() => vi.useRealTimers())

test('both ends call each other at once, though their ids are the same', async () => {
  const results = await Promise.all(pair().ends.map((end, at) => call(end, 'echo', { at })))
  expect(results.map(dataOf)).toEqual([{ at: 0 }, { at: 1 }])
})

test('a method that rejects, or gives what cannot be sent, is answered with an error', async () => {
  const [near] = pair().ends
  expect(errorOf(await call(near, 'broken'), 'action_failed').message).not.toContain('hunter2')
  expect(errorOf(await call(near, 'odd'), 'invalid_output').message).toMatch(/has run.*URL/)
})

test('an error is never answered, so two peers cannot trade them for ever', async () => {
  const { ends, wire } = pair()
  ends[0].receive('{')
  await call(ends[0], 'echo')
  expect(wire.messages).toBe(3)
})

test('a link that throws fails the call', async () => {
  const link = { send: () => JSON.parse('{'), cut: vi.fn() }
  errorOf(await call(new Peer(link), 'echo'), 'outcome_unknown')
  expect(link.cut).toHaveBeenCalledOnce()
})

test('heartbeats keep a quiet link, and cut a dead one', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const { ends, wire } = pair({ heartbeat: 1000 })
  const waiting = call(ends[0], 'wait')
  await vi.advanceTimersByTimeAsync(20_000)
  expect(wire.cuts).toBe(0)
  wire.up = false
  await vi.advanceTimersByTimeAsync(3000)
  errorOf(await waiting, 'outcome_unknown')
  expect([wire.cuts, vi.getTimerCount()]).toEqual([1, 0])
})

test('whatever it is sent, it answers in JSON-RPC or not at all, and goes on working', async () => {
  const any = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.record({ $type: fc.constantFrom('map', 'bigint', 'x'), value: fc.jsonValue({ maxDepth: 2 }) }),
  )
  const method = fc.oneof(any, fc.constantFrom('echo', 'rpc.cancel', 'rpc.progress', 'rpc.ping', '__proto__'))
  const fields = {
    jsonrpc: fc.constant('2.0'),
    method,
    params: any,
    id: fc.oneof(any, fc.constant(1)),
    meta: any,
    result: any,
    error: any,
  }
  const message = fc.record(fields, { requiredKeys: [] })
  const deep = `{"jsonrpc":"2.0","id":1,"method":"echo","params":${'['.repeat(1e5)}${']'.repeat(1e5)}}`
  const polluting = '{"jsonrpc":"2.0","id":1,"method":"echo","params":{"__proto__":{"polluted":1}}}'
  const texts = fc.oneof(
    fc.string(),
    fc.oneof(message, fc.array(message)).map((json) => JSON.stringify(json)),
  )
  const law = fc.asyncProperty(texts, async (text) => {
    const sent = []
    const peer = new Peer({ send: (text) => sent.push(JSON.parse(text)), cut: () => {} }, { find })
    const waiting = call(peer, 'echo')
    peer.receive(text)
    peer.receive('{"jsonrpc":"2.0","id":"last","method":"echo"}')
    await new Promise(setImmediate)
    peer.close()
    expect(typeof (await waiting).ok).toBe('boolean')
    for (const answer of sent.slice(1).flat()) expect('result' in answer).not.toBe('error' in answer)
    expect(sent).toContainEqual({ jsonrpc: '2.0', result: {}, id: 'last' })
  })
  await fc.assert(law, { seed: 6, numRuns: 400, examples: [[deep], [polluting]] })
  expect({}.polluted).toBeUndefined()
})

test('frames are read alike wherever the stream is split', async () => {
  const bytes = new TextEncoder().encode(': hi\r\n\r\nid: 1\r\ndata: é\u2028😀\r\ndata:b\r\n\r\ndata: cut off')
  for (let at = 0; at < bytes.length; at++) {
    const frames = []
    const body = ReadableStream.from([bytes.slice(0, at), bytes.slice(at)])
    for await (const frame of framesOf(body, new AbortController().signal)) frames.push(frame)
    expect(frames).toEqual([{}, { id: '1', data: 'é\u2028😀\nb' }])
  }
})
