import { ActionError, type ActionErrorJson, type ErrorCode } from '../action/error'
import type { CallEvent, Envelope, Metadata } from '../action/types'
import { decodeValue, encodeValue } from '../shape/codec'
import { type Dictionary, isObject, messageOf } from '../shape/values'
import { bareMetadata } from './public'

export type Id = string | number | null

/** The methods that are not actions. JSON-RPC keeps names that start with `rpc.` for such extensions. */
export const METHOD = {
  cancel: 'rpc.cancel',
  chain: 'rpc.chain',
  pending: 'rpc.pending',
  ping: 'rpc.ping',
  progress: 'rpc.progress',
  resume: 'rpc.resume',
  subscribed: 'rpc.subscribed',
} as const

/** A request or, with no `id`, a notification. */
export interface RpcRequest {
  readonly method: string
  readonly params?: object
  readonly id?: Id
  /** An extension: asks for the envelope's metadata in the response, and perhaps for every event of the run. */
  readonly meta?: { readonly events?: boolean }
}

export interface RpcResponse {
  readonly id: Id
  readonly result?: unknown
  readonly error?: { readonly code: number; readonly message: string; readonly data?: unknown }
  readonly meta?: Metadata
}

/** An error of the protocol itself, with the specification's number and words. */
export interface Fault {
  readonly code: number
  readonly message: string
}

export const PARSE_ERROR: Fault = { code: -32700, message: 'Parse error' }
export const INVALID_REQUEST: Fault = { code: -32600, message: 'Invalid Request' }
export const METHOD_NOT_FOUND: Fault = { code: -32601, message: 'Method not found' }

const NUMBERS: Partial<Record<ErrorCode, number>> = {
  invalid_input: -32602,
  invalid_chain: -32602,
  invalid_output: -32603,
  action_failed: -32603,
}

/** For the errors of a peer that sends no `ActionError`. */
const CODES: Record<number, ErrorCode> = {
  [-32700]: 'invalid_json',
  [-32600]: 'invalid_input',
  [-32601]: 'not_found',
  [-32602]: 'invalid_input',
  // An internal error, of the peer or of a proxy before it, does not say whether the call ran.
  [-32603]: 'outcome_unknown',
}

export const isId = (id: unknown): id is Id => typeof id === 'string' || Number.isFinite(id) || id === null

export const isResponse = (message: unknown): message is RpcResponse =>
  isObject(message) && !('method' in message) && ('result' in message || 'error' in message)

/** Why a message is not a request, or nothing if it is one. */
export function flawOf(message: unknown): string | undefined {
  if (!isObject(message)) return 'A request must be an object'
  const { jsonrpc, method, params, id } = message
  if (jsonrpc !== '2.0') return 'jsonrpc must be "2.0"'
  if (typeof method !== 'string') return 'method must be a string'
  if (params !== undefined && (typeof params !== 'object' || params === null))
    return 'params must be an object or a list'
  return id === undefined || isId(id) ? undefined : 'id must be a string, a number that JSON reads exactly, or null'
}

/** @throws If the parameters hold what the codec cannot carry. */
export const requestText = ({ method, params, id, meta }: RpcRequest): string =>
  JSON.stringify({ jsonrpc: '2.0', method, params: params && encodeValue(params), id, meta })

export function errorText(id: Id, error: ActionError, fault?: Fault, meta?: Metadata): string {
  const { code, message } = fault ?? { code: NUMBERS[error.code] ?? -32000, message: error.message }
  // The input of a pending call is the one part of an error that may hold more than JSON does.
  const pending = error.pending?.map((request) => ({ ...request, input: carried(request.input) }))
  return JSON.stringify({ jsonrpc: '2.0', error: { code, message, data: { ...error.toJSON(), pending } }, id, meta })
}

export function unsendable({ ok, metadata }: Envelope<unknown>, cause: unknown): ActionError {
  const what = ok ? 'has run, but its output' : 'has stopped, and its error'
  return new ActionError({
    code: 'invalid_output',
    message: `${metadata.displayName} ${what} cannot be sent: ${messageOf(cause)}`,
  })
}

export function responseText(id: Id, envelope: Envelope<unknown>, withMeta: boolean): string {
  const meta = withMeta ? envelope.metadata : undefined
  if (!envelope.ok) return errorText(id, envelope.error, undefined, meta)
  try {
    // To a caller that speaks plain JSON-RPC, no result is `null`.
    const result = encodeValue(withMeta ? envelope.data : (envelope.data ?? null))
    return JSON.stringify({ jsonrpc: '2.0', result, id, meta })
  } catch (cause) {
    return errorText(id, unsendable(envelope, cause), undefined, meta)
  }
}

/**
 * Encodes a value that is only for display. If it can't be encoded it becomes a note, so the message still goes out.
 */
export function carried(value: unknown): unknown {
  try {
    return encodeValue(value)
  } catch (cause) {
    return `[${messageOf(cause)}]`
  }
}

export function progressText(request: Id, event: CallEvent): string {
  const parts = Object.entries({ request, ...event }).filter(([, part]) => part !== undefined)
  const params = parts.map(([key, part]) => [key, carried(part instanceof ActionError ? part.toJSON() : part)])
  return JSON.stringify({ jsonrpc: '2.0', method: METHOD.progress, params: Object.fromEntries(params) })
}

export function readProgress(params: unknown): { request: unknown; event: CallEvent } {
  const { request, ...event } = decodeValue(params) as Dictionary
  if (event.error) event.error = new ActionError(event.error as ActionErrorJson)
  return { request, event: event as unknown as CallEvent }
}

export const isErrorJson = (value: unknown): value is ActionErrorJson =>
  isObject(value) && typeof value.code === 'string' && typeof value.message === 'string'

/** The envelope that a response stands for. Never throws. */
export function readResponse({ result, error, meta }: RpcResponse, method: string, start?: number): Envelope<unknown> {
  const metadata = isObject(meta) ? meta : bareMetadata(method, start)
  try {
    if (!error) return { ok: true, data: decodeValue(result), metadata }
    const json = isErrorJson(error.data)
      ? (decodeValue(error.data) as ActionErrorJson)
      : { code: CODES[error.code] ?? 'action_failed', message: messageOf(error) }
    return { ok: false, error: new ActionError(json), metadata }
  } catch (cause) {
    const message = `The response to ${method} could not be read: ${messageOf(cause)}`
    return { ok: false, error: new ActionError({ code: 'invalid_output', message }), metadata }
  }
}
