import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'

/** A server on loopback that answers chat completions with these written replies, in order. It is not a model. */
export async function replay(...replies: object[]): Promise<{ baseURL: string; close(): void }> {
  const server = createServer((request, response) => {
    const message = { role: 'assistant', content: JSON.stringify(replies.shift()), refusal: null }
    request.resume()
    response.writeHead(200, { 'content-type': 'application/json', connection: 'close' })
    response.end(JSON.stringify({ object: 'chat.completion', choices: [{ index: 0, finish_reason: 'stop', message }] }))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { baseURL: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, close: () => server.close() }
}
