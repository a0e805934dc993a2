import { ActionError, invalidInput } from '../action/error'
import { publicError } from '../action/public-error'
import { asActionError } from '../action/session'
import type { CallEvent, Envelope } from '../action/types'
import { decodeValue } from '../shape/codec'
import { quote } from '../shape/text'
import { messageOf } from '../shape/values'
import {
  errorText,
  flawOf,
  type Id,
  INVALID_REQUEST,
  isId,
  METHOD,
  METHOD_NOT_FOUND,
  PARSE_ERROR,
  progressText,
  type RpcRequest,
  responseText,
} from './message'
import { bareMetadata } from './public'
import { notJson } from './read-json'

export interface Exchange {
  readonly signal?: AbortSignal
  readonly onEvent?: (event: CallEvent) => unknown
}

export type Method = (params: unknown, exchange: Exchange) => Promise<Envelope<unknown>>

/** The end of a connection that answers requests. */
export interface Responder {
  /** The method of that name, or else nothing, or the error that says there is none. */
  find(name: string): Method | ActionError | undefined
  /** The most messages in a batch. */
  readonly batch: number
  /** Runs a request under the signal that cancels it. */
  cancellable(id: Id | undefined, run: (signal?: AbortSignal) => Promise<Envelope<unknown>>): Promise<Envelope<unknown>>
  /** Sends a notification to the caller, where the transport has a way to. */
  readonly send?: (text: string) => void
}

const pong: Method = async () => ({ ok: true, data: 'pong', metadata: bareMetadata(METHOD.ping) })

const invalidRequest = (id: unknown, message: string): string =>
  errorText(isId(id) ? id : null, invalidInput(message), INVALID_REQUEST)

function readParams(params: object | undefined): unknown {
  try {
    return decodeValue(params ?? {})
  } catch (cause) {
    throw invalidInput(`params could not be read: ${messageOf(cause)}`)
  }
}

async function respondToOne(message: unknown, responder: Responder): Promise<string | undefined> {
  const flaw = flawOf(message)
  if (flaw) return invalidRequest(Object(message).id, flaw)
  const { method: name, params, id, meta } = message as RpcRequest
  const { send } = responder
  try {
    const method = name === METHOD.ping ? pong : responder.find(name)
    if (typeof method !== 'function') {
      const error = method ?? new ActionError({ code: 'not_found', message: `There is no method ${quote(name)}` })
      return id === undefined ? undefined : errorText(id, error, METHOD_NOT_FOUND)
    }
    const input = readParams(params)
    const onEvent: Exchange['onEvent'] =
      send && id !== undefined
        ? (event) => (meta?.events || event.type === 'progress') && send(progressText(id, event))
        : undefined
    const envelope = await responder.cancellable(id, (signal) => method(input, { signal, onEvent }))
    return id === undefined ? undefined : responseText(id, envelope, Boolean(meta))
  } catch (thrown) {
    return id === undefined ? undefined : errorText(id, publicError(asActionError(thrown)))
  }
}

export const batchTooLong = (most: number): ActionError =>
  new ActionError({ code: 'limit_exceeded', message: `A batch may hold at most ${most} messages (limits.batch)` })

async function respondToBatch(messages: readonly unknown[], responder: Responder): Promise<string | undefined> {
  if (messages.length === 0) return invalidRequest(null, 'A batch must not be empty')
  if (messages.length > responder.batch) return errorText(null, batchTooLong(responder.batch), INVALID_REQUEST)
  const responses = (await Promise.all(messages.map((message) => respondToOne(message, responder)))).filter(Boolean)
  return responses.length > 0 ? `[${responses.join(',')}]` : undefined
}

/** The answer to a request or a batch, or nothing if all were notifications. Never rejects. */
export const respond = (message: unknown, responder: Responder): Promise<string | undefined> =>
  Array.isArray(message) ? respondToBatch(message, responder) : respondToOne(message, responder)

export const parseErrorText = (): string => errorText(null, notJson('The message'), PARSE_ERROR)
