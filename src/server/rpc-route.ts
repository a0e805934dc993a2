import type { Context } from 'hono'
import { ActionError } from '../action/error'
import { Cancellation } from '../rpc/cancellation'
import { errorText, INVALID_REQUEST, METHOD } from '../rpc/message'
import { parseMessage } from '../rpc/read-json'
import { parseErrorText, type Responder, respond } from '../rpc/respond'
import { frame, SSE_TYPE } from '../rpc/sse'
import { quote } from '../shape/text'
import { bytesOf } from './capped-sender'
import type { Connections } from './connections'
import type { Visitor } from './gate'
import { hangUpOf, jsonResponse, type Route, readBody } from './http'
import type { ServerLimits } from './limits'
import { methodOf, type Service } from './service'

/** JSON-RPC over HTTP: by POST, answered at once or as a stream with progress first, and by GET for reads. */
export function rpcRoutes(
  service: Service,
  connections: Connections,
  limits: ServerLimits,
): { post: Route; get: Route } {
  const responderFor = (visitor: Visitor, signal: AbortSignal, send?: Responder['send']): Responder => ({
    find: (name) => methodOf(service, visitor, name),
    batch: limits.batch,
    cancellable: (_, run) => run(signal),
    send,
  })

  async function answer(c: Context, visitor: Visitor, message: unknown): Promise<Response> {
    const text = await respond(message, responderFor(visitor, hangUpOf(c)))
    return text === undefined ? new Response(null, { status: 204 }) : jsonResponse(text)
  }

  function stream(c: Context, visitor: Visitor, message: unknown): Response {
    const { response, sender } = connections.stream(c, visitor)
    const left = new Cancellation()
    const send = (text: string): void => sender.send(bytesOf(frame(text)))
    sender.onEnd(() => left.abort())
    sender.send(bytesOf(': connected\n\n'))
    respond(message, responderFor(visitor, left.signal, send)).then((text) => {
      if (text) send(text)
      sender.end('close')
    })
    return response
  }

  return {
    async post(c, visitor) {
      const message = parseMessage(await readBody(c.req.raw, limits))
      if (message === undefined) return jsonResponse(parseErrorText())
      return c.req.raw.headers.get('accept') === SSE_TYPE ? stream(c, visitor, message) : answer(c, visitor, message)
    },

    async get(c, visitor) {
      const { method, params: text, id: given } = c.req.query()
      const id =
        given === undefined ? null : String(Number(given)) === given && /\d/.test(given) ? Number(given) : given
      const action = method === undefined ? undefined : service.dispatcher.actions.get(method)
      if (action ? action.sideEffects !== false : method === METHOD.chain || method === METHOD.resume) {
        const message = `${quote(method as string)} is not a read, so it must be sent by POST`
        return jsonResponse(errorText(id, new ActionError({ code: 'forbidden', message }), INVALID_REQUEST), 405)
      }
      const params = parseMessage(text ?? '{}')
      if (params === undefined) return jsonResponse(parseErrorText())
      return answer(c, visitor, { jsonrpc: '2.0', method, params, id })
    },
  }
}
