import { ActionError, invalidInput, unavailable } from '../action/error'
import { after, quietly } from '../action/session'
import type { Envelope } from '../action/types'
import { isObject, messageOf } from '../shape/values'
import { Cancellation } from './cancellation'
import { outcomeUnknown } from './delivery'
import {
  errorText,
  type Id,
  INVALID_REQUEST,
  isId,
  isResponse,
  METHOD,
  type RpcResponse,
  readProgress,
  readResponse,
  requestText,
} from './message'
import { refusal } from './public'
import { parseMessage } from './read-json'
import { batchTooLong, type Exchange, parseErrorText, type Responder, respond } from './respond'

/** What carries a peer's messages. */
export interface Link {
  send(text: string): void
  /** Ends a connection that has gone silent. */
  cut(): void
  /** A ping of the transport's own, which the other end answers whatever program it is. */
  ping?(): void
}

export interface PeerOptions {
  /** Without it, every method is unknown. */
  readonly find?: Responder['find']
  /** The most messages in a batch that it answers. @default 100 */
  readonly batch?: number
  /** Milliseconds between pings. The link is cut once two in a row go unanswered. @default no pings */
  readonly heartbeat?: number
}

export interface Outgoing {
  readonly method: string
  readonly params: unknown
}

export interface SendOptions extends Exchange {
  /** Asks for every event of the run, not only for progress. */
  readonly events?: boolean
  /** Sends notifications, which resolve once they are sent. */
  readonly notify?: boolean
  /** Sends a list, also for one call. */
  readonly batch?: boolean
}

interface Waiting {
  readonly method: string
  readonly start: number
  readonly onEvent: Exchange['onEvent']
  settle(envelope: Envelope<unknown>): void
}

/** Why a signal ended a call: its own `ActionError`, as for a timeout, or else `aborted`. */
export const abortion = ({ reason }: AbortSignal): ActionError =>
  reason instanceof ActionError
    ? reason
    : new ActionError({ code: 'aborted', message: 'The call was aborted', cause: reason })

export const refuseAll = (calls: readonly Outgoing[], error: ActionError): Envelope<unknown>[] =>
  calls.map(({ method }) => refusal(method, error))

/** One end of a JSON-RPC 2.0 connection, the same in a client and a server. No member throws or rejects. */
export class Peer {
  private lastId = 0
  private silent = 0
  private timer: ReturnType<typeof after>
  private ended = false
  private readonly waiting = new Map<unknown, Waiting>()
  private readonly running = new Map<Cancellation, Id | undefined>()
  private readonly responder: Responder

  constructor(
    private readonly link: Link,
    private readonly options: PeerOptions = {},
  ) {
    this.responder = {
      find: options.find ?? (() => undefined),
      batch: options.batch ?? 100,
      send: (text) => this.write(text),
      cancellable: (id, run) => {
        const controller = new Cancellation()
        this.running.set(controller, id)
        return run(controller.signal).finally(() => this.running.delete(controller))
      },
    }
    this.timer = after(options.heartbeat, () => this.beat())
  }

  /** Sends calls, and gives an envelope for each. None is ever sent twice. */
  async send(calls: readonly Outgoing[], options: SendOptions = {}): Promise<Envelope<unknown>[]> {
    const { signal, onEvent, events, notify, batch = calls.length > 1 } = options
    if (signal?.aborted) return refuseAll(calls, abortion(signal))
    if (this.ended || calls.length === 0) return refuseAll(calls, unavailable('The connection is closed'))
    const ids = calls.map(() => (notify ? undefined : ++this.lastId))
    const meta = notify ? undefined : { events }
    let texts: string[]
    try {
      texts = calls.map(({ method, params }, at) =>
        requestText({ method, params: params as object, id: ids[at], meta }),
      )
    } catch (cause) {
      return refuseAll(calls, invalidInput(`The input cannot be sent: ${messageOf(cause)}`))
    }
    const answers = calls.map(({ method }, at) =>
      notify
        ? readResponse({ id: null }, method)
        : new Promise<Envelope<unknown>>((settle) =>
            this.waiting.set(ids[at], { method, start: Date.now(), onEvent, settle }),
          ),
    )
    const cancel = (): void => {
      for (const id of ids) {
        if (this.fail(id, abortion(signal as AbortSignal)))
          this.write(requestText({ method: METHOD.cancel, params: { id } }))
      }
    }
    signal?.addEventListener('abort', cancel)
    this.write(batch ? `[${texts.join(',')}]` : (texts[0] as string))
    return Promise.all(answers).finally(() => signal?.removeEventListener('abort', cancel))
  }

  /** Takes what the other end sent. */
  receive(text: string): void {
    this.heard()
    if (this.ended) return
    const message = parseMessage(text)
    if (message === undefined) this.write(parseErrorText())
    else if (!Array.isArray(message) || message.length === 0) {
      if (!this.absorb(message)) this.answer(message)
    } else {
      const requests = message.filter((part) => !this.absorb(part))
      if (requests.length > this.responder.batch) this.refuseBatch(requests)
      else if (requests.length > 0) this.answer(requests)
    }
  }

  /** Notes a sign of life. */
  heard(): void {
    this.silent = 0
  }

  /** Fails the calls in flight, and cancels those that it is answering. */
  close(reason = outcomeUnknown('The connection closed before the answer came')): void {
    if (this.ended) return
    this.ended = true
    clearTimeout(this.timer)
    for (const id of this.waiting.keys()) this.fail(id, reason)
    for (const controller of this.running.keys()) controller.abort()
  }

  private answer(message: unknown): void {
    respond(message, this.responder).then((text) => text && this.write(text))
  }

  /** Other calls share the connection, so one error with no id would not tell the sender which of them had failed. */
  private refuseBatch(requests: readonly unknown[]): void {
    const error = batchTooLong(this.responder.batch)
    const ids = new Set(requests.map((request) => Object(request).id).filter(isId))
    const errors = [...ids].map((id) => errorText(id, error, INVALID_REQUEST))
    this.write(errors.length > 0 ? `[${errors.join(',')}]` : errorText(null, error, INVALID_REQUEST))
  }

  /** Deals with a response, a cancellation or progress, none of which is ever answered. */
  private absorb(message: unknown): boolean {
    if (isResponse(message)) {
      this.settle(message)
      return true
    }
    if (!isObject(message) || 'id' in message) return false
    if (message.method === METHOD.cancel) {
      const wanted: unknown = Object(message.params).id
      for (const [controller, id] of this.running) if (id === wanted && id !== undefined) controller.abort()
      return true
    }
    if (message.method !== METHOD.progress) return false
    quietly(() => {
      const { request, event } = readProgress(message.params)
      return this.waiting.get(request)?.onEvent?.(event)
    })
    return true
  }

  private settle(response: RpcResponse): void {
    const call = this.waiting.get(response.id)
    this.waiting.delete(response.id)
    call?.settle(readResponse(response, call.method, call.start))
  }

  private fail(id: unknown, error: ActionError): boolean {
    const call = this.waiting.get(id)
    call?.settle(refusal(call.method, error))
    return this.waiting.delete(id)
  }

  private write(text: string): void {
    try {
      if (!this.ended) this.link.send(text)
    } catch (cause) {
      this.abandon(outcomeUnknown('The connection failed', cause))
    }
  }

  private abandon(reason: ActionError): void {
    this.close(reason)
    quietly(() => this.link.cut())
  }

  private beat(): void {
    if (++this.silent > 2) {
      this.abandon(outcomeUnknown('The other end stopped answering'))
      return
    }
    this.timer = after(this.options.heartbeat, () => this.beat())
    if (this.link.ping) quietly(() => this.link.ping?.())
    else this.write(requestText({ method: METHOD.ping, id: ++this.lastId }))
  }
}
