import { ActionError, type ErrorCode, unavailable } from '../../action/error'
import { parseJson } from '../../shape/text'
import { messageOf } from '../../shape/values'
import { isRefusalStatus, neverConnected, outcomeUnknown } from '../delivery'
import { isErrorJson } from '../message'
import { pause } from '../pause'
import { protocolsFor, REFUSED } from '../socket'
import type { ClientOptions } from './options'

export interface Dialled {
  send(text: string): void
  /** Resolves with the reason once the socket has closed. */
  readonly closed: Promise<ActionError>
}

const STATUSES: Record<number, ErrorCode> = {
  401: 'unauthenticated',
  403: 'forbidden',
  404: 'not_found',
  413: 'limit_exceeded',
  429: 'rate_limited',
}

/** The error in the body of a refusal, be that an envelope or a JSON-RPC response, or else what its status means. */
export function errorIn(status: number, text: string): ActionError {
  const error: unknown = Object(parseJson(text)).error
  const json = [Object(error).data, error].find(isErrorJson)
  const message = `The server answered with status ${status} and no JSON-RPC response`
  return new ActionError(json ?? { code: STATUSES[status] ?? 'unavailable', message })
}

/**
 * The error for a POST whose answer held no response. It is a refusal by its status, or by being the server's own
 * envelope or JSON-RPC error. A gateway's error may have a `code` and a `message` too, so those alone prove nothing.
 */
export function errorOfPost(status: number, text: string): ActionError {
  const { error } = Object(parseJson(text))
  const isOwn = status !== 500 && [Object(error).data, error].some((json) => Object(json).name === 'ActionError')
  if (isOwn || isRefusalStatus(status)) return errorIn(status, text)
  return outcomeUnknown(`The server answered with status ${status} and no JSON-RPC response`)
}

function closeReason({ code, reason }: CloseEvent): ActionError {
  if (code === REFUSED)
    return new ActionError({ code: reason as ErrorCode, message: `The server refused the connection: ${reason}` })
  const why = code === 1009 ? ' on a message that was too large' : ''
  return outcomeUnknown(`The connection closed${why}`)
}

/** The server as a client reaches it: its address, the credentials, and the two ways to connect. */
export class Endpoint {
  readonly heartbeat: number
  private readonly base: URL

  constructor(private readonly options: ClientOptions) {
    this.heartbeat = options.heartbeat ?? 15_000
    if (!(this.heartbeat > 0)) throw new TypeError('heartbeat must be a positive number of milliseconds')
    const { url } = options
    const page = globalThis.location?.href
    const base = url !== undefined && (page || /^\w+:\/\//.test(String(url))) ? new URL(url, page) : undefined
    if (!base || !/^(http|ws)s?:$/.test(base.protocol))
      throw new TypeError(`url must be a server's address, such as http://localhost:3000, not ${url}`)
    this.base = new URL(base.href.replace(/^ws/, 'http'))
  }

  /** Rejects with `outcome_unknown` if the request may have arrived. */
  async fetch(
    path: string,
    query: string[][],
    init: RequestInit & { headers: Record<string, string> },
  ): Promise<Response> {
    const { fetch = globalThis.fetch, credentials } = this.options
    const headers = await this.headers()
    for (const [name, value] of Object.entries(init.headers)) headers.set(name, value)
    try {
      return await fetch(this.url(path, query), { ...init, headers, credentials })
    } catch (cause) {
      throw neverConnected(cause) ? this.failure(cause) : this.loss(cause)
    }
  }

  /** Opens a WebSocket, which lasts until the signal aborts. Rejects if it does not open. */
  async dial(query: string[][], signal: AbortSignal, receive: (text: string) => void): Promise<Dialled> {
    const Socket = this.socketClass()
    const headers = await this.headers()
    signal.throwIfAborted()
    const address = this.url('ws', query).replace(/^http/, 'ws')
    // Only the `ws` package reads the third argument.
    const args = [address, protocolsFor(headers.get('authorization')), { headers: Object.fromEntries(headers) }]
    const socket: WebSocket & { terminate?(): void } = Reflect.construct(Socket, args)
    const closed = new Promise<ActionError>((resolve) => {
      const end = (reason: ActionError): void => {
        clearTimeout(timer)
        signal.removeEventListener('abort', hangUp)
        socket.onmessage = null
        resolve(reason)
      }
      const hangUp = (): void => {
        end(outcomeUnknown('The connection was given up'))
        if (socket.terminate) socket.terminate()
        else socket.close()
      }
      const timer = setTimeout(() => socket.readyState === 0 && hangUp(), Math.min(this.heartbeat * 3, 2 ** 30))
      signal.addEventListener('abort', hangUp)
      socket.onclose = (event) => end(closeReason(event))
    })
    socket.onmessage = ({ data }) => receive(String(data))
    return new Promise((resolve, reject) => {
      const fail = (event: unknown): void => {
        // Only the `ws` package tells why, and with which status.
        const detail = event instanceof ActionError ? 'it closed' : (Object(event).message ?? 'it failed')
        const code = STATUSES[Number(/response: (\d+)/.exec(detail)?.[1])] ?? 'unavailable'
        reject(new ActionError({ code, message: `No WebSocket could be opened to ${this.base.host}: ${detail}` }))
      }
      socket.onopen = () => resolve({ send: (text) => socket.send(text), closed })
      socket.onerror = fail
      closed.then(fail)
    })
  }

  /** @throws Where there is none. */
  socketClass(): new (...args: never) => unknown {
    const Socket = this.options.WebSocket ?? globalThis.WebSocket
    if (Socket) return Socket
    throw new TypeError("There is no global WebSocket: pass one to createClient, such as { WebSocket } from 'ws'")
  }

  /** Waits before connecting again, the longer the more tries have failed in a row. */
  rest(failures: number, signal: AbortSignal): Promise<void> {
    const { delay = 250, maxDelay = 10_000 } = this.options.reconnect ?? {}
    return pause(Math.min(delay * 2 ** Math.min(failures, 30), maxDelay) * (1 - Math.random() / 2), signal)
  }

  /** What was thrown while connecting, as an error. */
  failure(cause: unknown): ActionError {
    if (cause instanceof ActionError) return cause
    const detail = messageOf(Object(cause).cause ?? cause) || messageOf(cause)
    return unavailable(`The connection to ${this.base.host} failed: ${detail}`, cause)
  }

  /** What was thrown once a request was on its way, as an error. */
  loss(cause: unknown): ActionError {
    return cause instanceof ActionError ? cause : outcomeUnknown('The connection failed before the answer came', cause)
  }

  private async headers(): Promise<Headers> {
    const { headers } = this.options
    return new Headers(typeof headers === 'function' ? await headers() : headers)
  }

  private url(path: string, query: string[][]): string {
    const url = new URL(this.base)
    url.pathname = `${url.pathname.replace(/\/$/, '')}/${path}`
    url.hash = ''
    for (const [name = '', value = ''] of query) url.searchParams.append(name, value)
    return url.href
  }
}
