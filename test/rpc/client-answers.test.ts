import { createClient } from 'chaindrill/client'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { parseMessage } from '../../src/rpc/read-json'
import { decodeValue } from '../../src/shape/codec'
import { dataOf, errorOf } from '../support/kit'

const pay = (fetch, more) => createClient({ url: 'http://127.0.0.1', fetch, ...more }).safe.pay()
const failing = (code) => () => Promise.reject(new TypeError('fetch failed', { cause: { code } }))

test('a request is unavailable only if it was surely never sent', async () => {
  for (const code of ['ECONNREFUSED', 'ENOTFOUND', 'CERT_HAS_EXPIRED']) errorOf(await pay(failing(code)), 'unavailable')
  errorOf(await pay(failing(), { headers: () => Promise.reject(new Error('No token')) }), 'unavailable')
  for (const code of ['ECONNRESET', 'UND_ERR_SOCKET', undefined]) errorOf(await pay(failing(code)), 'outcome_unknown')
})

test('an answer that breaks off leaves the call in doubt', async () => {
  const body = new ReadableStream({ pull: (controller) => controller.error(new TypeError('terminated')) })
  errorOf(await pay(() => new Response(body)), 'outcome_unknown')
})

test("a gateway's error is not taken for the server's", async () => {
  const answering = (error) => () => Response.json({ error }, { status: 503 })
  errorOf(await pay(answering({ code: 'unavailable', message: 'Upstream reset' })), 'outcome_unknown')
  errorOf(await pay(answering({ name: 'ActionError', code: 'unavailable', message: 'Draining' })), 'unavailable')
})

test("an internal error that is no action's leaves the call in doubt", async () => {
  const error = { code: -32603, message: 'Internal error' }
  errorOf(await pay(() => Response.json({ jsonrpc: '2.0', id: 1, error })), 'outcome_unknown')
})

test.each([
  ['application/json', (json) => json],
  ['text/event-stream', (json) => `data: ${json}\n\n`],
])('a whole number that JSON would round arrives as a bigint in %s', async (type, frame) => {
  const json = '{"jsonrpc":"2.0","id":1,"result":[9007199254740993,"9007199254740993",-9007199254740995.0,1e21,0.1]}'
  const data = dataOf(await pay(() => new Response(frame(json), { headers: { 'content-type': type } })))
  expect(data).toEqual([9007199254740993n, '9007199254740993', -9007199254740995n, 1e21, 0.1])
})

test('a whole number with an exponent keeps its digits too', () => {
  const read = decodeValue(parseMessage('[-9.007199254740993E15,90071992547409930e-1]'))
  expect(read).toEqual([-9007199254740993n, 9007199254740993n])
})

test("every whole number keeps its digits, and JavaScript's own JSON is left alone", () => {
  const law = (wholes, value) => {
    const read = decodeValue(parseMessage(`[${wholes}]`))
    expect(read.map(String)).toEqual(wholes.map(String))
    expect(JSON.stringify(parseMessage(JSON.stringify(value)))).toBe(JSON.stringify(value))
  }
  fc.assert(fc.property(fc.array(fc.bigInt(-(2n ** 64n), 2n ** 64n)), fc.jsonValue(), law), { seed: 1 })
})
