import { ActionError } from 'chaindrill'
import { createServer } from 'chaindrill/server'
import { expect } from 'vitest'
import { createDispatcher } from '../../src/rpc/dispatcher'
import { Peer } from '../../src/rpc/peer'
import { encodeValue } from '../../src/shape/codec'
import { assertOrdinary, fuzz } from './harness'
import { jsonOf, mutate, mutateText } from './mutate'
import { actions, context, middleware, PLANS, plans, rich, WORDS } from './subject'

const request = (method, params, id = 1) => ({ jsonrpc: '2.0', method, params, id })
const notice = (method, params) => ({ jsonrpc: '2.0', method, params })

const REQUESTS = [
  request('upper', { text: 'a' }),
  request('keep', encodeValue(rich()), 'k'),
  { ...request('echo', { value: encodeValue([new Uint8Array(2), undefined, { $type: 1 }]) }), meta: { events: true } },
  request('open', { n: 1, list: [1, {}] }, null),
  request('rpc.chain', { chain: PLANS[0] }),
  request('rpc.resume', { approvals: { a: true } }),
  [request('whoAmI', {}), notice('rich', {}), request('rpc.ping', undefined, 2), notice('rpc.cancel', { id: 1 })],
]
const RESPONSES = [
  { jsonrpc: '2.0', id: 1, result: encodeValue(rich()), meta: { steps: [] } },
  { jsonrpc: '2.0', id: 1, error: { code: -32601, message: 'Method not found' } },
  {
    jsonrpc: '2.0',
    id: 1,
    error: { code: -32000, message: 'No', data: { code: 'forbidden', message: 'No', path: [] } },
  },
  [
    notice('rpc.progress', { request: 1, type: 'end', error: { code: 'timeout', message: '' } }),
    { id: 1, result: null },
  ],
]
const words = [
  ...WORDS,
  'jsonrpc',
  'method',
  'error',
  'data',
  'meta',
  'date',
  'bigint',
  'map',
  'set',
  'bytes',
  'object',
]

const textFrom = (messages) => (d) => {
  const text = jsonOf(mutate(d, d.pick(messages), { words, donor: d.pick([...REQUESTS, ...RESPONSES]), json: true }))
  return d.chance(0.2) ? mutateText(d, text) : text
}

/** Checks that a text is a JSON-RPC message or a list of them, and names the first. */
function kindOf(text) {
  const messages = [JSON.parse(text)].flat()
  for (const { jsonrpc, method, id, error, ...rest } of messages) {
    expect(jsonrpc).toBe('2.0')
    if (method) continue
    expect(id === null || typeof id === 'string' || Number.isFinite(id)).toBe(true)
    expect('result' in rest).toBe(!error)
    if (error) expect([-32700, -32600, -32601, -32602, -32000], text).toContain(error.code)
  }
  return String(messages[0].error?.code ?? 'result')
}

const OUTCOMES = ['result', 'silence', '-32700', '-32600', '-32601', '-32602']
const dispatcher = createDispatcher({ actions, middleware })
const turn = () => new Promise(setImmediate)

fuzz('a peer answers any text as the protocol says, and goes on answering', {
  cases: 600,
  outcomes: OUTCOMES,
  generate: textFrom([...REQUESTS, RESPONSES[0]]),
  async check(text) {
    const sent = []
    const find = (name) =>
      dispatcher.actions.has(name) ? (input, how) => dispatcher.call(name, input, { ...how, trusted: true }) : undefined
    const peer = new Peer({ send: (answer) => sent.push(answer), cut: () => sent.push('cut') }, { find })
    peer.receive(text)
    await turn()
    peer.receive(jsonOf(request('rpc.ping')))
    await turn()
    expect(JSON.parse(sent.pop()).result).toBe('pong')
    return sent.map(kindOf).at(-1) ?? 'silence'
  },
})

fuzz('a call ends in an envelope, whatever comes back', {
  cases: 600,
  outcomes: ['ok', 'forbidden', 'invalid_output', 'outcome_unknown'],
  generate: textFrom(RESPONSES),
  async check(text) {
    const events = []
    const peer = new Peer({ send() {}, cut() {} })
    const sending = peer.send([{ method: 'rich', params: {} }], { onEvent: (event) => events.push(event) })
    peer.receive(text)
    peer.close()
    const [envelope] = await sending
    assertOrdinary([envelope, events])
    if (!envelope.ok) expect(envelope.error).toBeInstanceOf(ActionError)
    return (
      ['forbidden', 'invalid_output', 'outcome_unknown'].find((code) => code === envelope.error?.code) ??
      (envelope.ok ? 'ok' : 'other')
    )
  },
})

const limits = { rate: Number.POSITIVE_INFINITY }
const app = createServer({ executor: plans, context, authenticate: () => ({ account: 'a' }), limits })

fuzz('/rpc answers any body as the protocol says', {
  cases: 400,
  outcomes: OUTCOMES,
  generate: textFrom([...REQUESTS, notice('whoAmI', {})]),
  async check(body) {
    const response = await app.request('/rpc', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body,
    })
    expect(response.status).toBeLessThan(500)
    const text = await response.text()
    return text ? kindOf(text) : 'silence'
  },
})
