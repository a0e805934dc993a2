import { unauthenticated } from '../action/auth'
import type { McpOptions } from '../mcp/options'
import type { Dispatcher } from '../rpc/dispatcher'
import { SSE_TYPE } from '../rpc/sse'
import { once } from '../shape/values'
import type { CappedSender } from './capped-sender'
import type { Connections } from './connections'
import type { Route } from './http'
import type { ServerLimits } from './limits'

async function pour(body: ReadableStream<Uint8Array>, sender: CappedSender<Uint8Array>): Promise<void> {
  const reader = body.getReader()
  sender.onEnd(() => reader.cancel())
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) sender.send(chunk.value)
}

/** MCP over Streamable HTTP, loaded at first use. Its streams are capped, counted and revoked like any other. */
export function mcpRoute(
  dispatcher: Dispatcher,
  connections: Connections,
  limits: ServerLimits,
  advice: string,
  options?: McpOptions,
): Route {
  const admitsStrangers = [...dispatcher.actions.values(), ...dispatcher.chained.values()].some(
    ({ auth }) => auth === 'public',
  )
  const load = once(async () =>
    (await import('../mcp/http')).mcpHandler(dispatcher, { ...options, bodyBytes: limits.bodyBytes }),
  )

  return async (c, visitor) => {
    const { identity } = visitor
    if (!identity && !admitsStrangers) throw unauthenticated('MCP', advice)
    const { response, sender } = connections.stream(c, visitor)
    const left = new AbortController()
    sender.onEnd(() => left.abort())
    let answer: Response | undefined
    try {
      answer = await (await load())(c.req.raw, { identity, signal: left.signal })
      if (!answer.body || answer.headers.get('content-type') !== SSE_TYPE) return answer
      pour(answer.body, sender).then(
        () => sender.end('close'),
        () => sender.end('cut'),
      )
      return new Response(response.body, answer)
    } finally {
      if (!answer?.body?.locked) sender.end('left')
    }
  }
}
