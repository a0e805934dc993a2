import type { Context } from 'hono'
import type { ActionError, ErrorCode } from '../action/error'
import type { Envelope } from '../action/types'
import { Cancellation } from '../rpc/cancellation'
import { unsendable } from '../rpc/message'
import { toPlainJson } from '../shape/plain-json'
import { readWithin } from '../shape/read-within'
import type { Visitor } from './gate'
import { overLimit, type ServerLimits } from './limits'

/** Answers a request that has passed the gate. It refuses by throwing an `ActionError`. */
export type Route = (c: Context, visitor: Visitor) => Response | Promise<Response>

export const STATUS: Record<ErrorCode, number> = {
  invalid_json: 400,
  limit_exceeded: 400,
  unauthenticated: 401,
  forbidden: 403,
  approval_denied: 403,
  not_found: 404,
  conflict: 409,
  approval_required: 409,
  outcome_unknown: 409,
  invalid_input: 422,
  invalid_chain: 422,
  model_refused: 422,
  rate_limited: 429,
  action_failed: 500,
  invalid_output: 500,
  model_truncated: 500,
  unavailable: 503,
  timeout: 503,
  aborted: 503,
  model_failed: 503,
}

/** The status of `limit_exceeded` for a body that is too large. */
export const TOO_LARGE = 413

export const statusOf = ({ code }: ActionError): number => (Object.hasOwn(STATUS, code) ? STATUS[code] : 500)

export function jsonResponse(text: string, status = 200): Response {
  const headers: Record<string, string> = { 'content-type': 'application/json', 'cache-control': 'no-store' }
  if (status === 429) headers['retry-after'] = '1'
  if (status === 405) headers.allow = 'POST'
  return new Response(text, { status, headers })
}

/** The envelope as plain JSON, with the status of its code. */
export function envelopeResponse(
  envelope: Envelope<unknown>,
  status = envelope.ok ? 200 : statusOf(envelope.error),
): Response {
  try {
    const json = toPlainJson(envelope.ok ? { ...envelope, data: envelope.data ?? null } : envelope)
    return jsonResponse(JSON.stringify(json), status)
  } catch (cause) {
    return envelopeResponse({ ok: false, error: unsendable(envelope, cause), metadata: envelope.metadata })
  }
}

/** Aborts when the client hangs up. Node's response tells that for much less than the request's own signal costs. */
export function hangUpOf({ env, req }: Context): AbortSignal {
  const left = new Cancellation()
  const abort = (): void => left.abort()
  if (env?.outgoing ? env.outgoing.destroyed : req.raw.signal.aborted) abort()
  else if (env?.outgoing) env.outgoing.on('close', abort)
  else req.raw.signal.addEventListener('abort', abort)
  return left.signal
}

export const readBody = (request: Request, limits: ServerLimits): Promise<string> | string =>
  readWithin(request, limits.bodyBytes, () => overLimit('limit_exceeded', limits, 'bodyBytes', 'bytes in the body'))
