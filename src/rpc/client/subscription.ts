import type { ActionError, ErrorCode } from '../../action/error'
import { after } from '../../action/session'
import { decodeValue } from '../../shape/codec'
import { isObject } from '../../shape/values'
import { METHOD, requestText } from '../message'
import { parseMessage } from '../read-json'
import { framesOf, SSE_TYPE } from '../sse'
import { type Endpoint, errorIn } from './endpoint'
import type { Transport } from './options'

/** The options of a client's `subscribe`. */
export interface SubscribeOptions<Name extends string = string> {
  /** @default every event */
  readonly events?: readonly Name[]
  /** @default every channel */
  readonly channels?: readonly string[]
  /** The `id` of an event: what came after it is replayed first. */
  readonly after?: string
  /** Ends the subscription when it aborts. */
  readonly signal?: AbortSignal
  /** `'http'` is server-sent events. @default the client's */
  readonly transport?: Transport
}

/**
 * Events in order, across reconnections. Reading throws if the server refuses the subscription. A browser does not say
 * why a WebSocket was refused, so there a socket from an origin that is not listed keeps trying.
 */
export interface ClientSubscription<Event> extends AsyncIterableIterator<Event> {
  /** Resolves once the server has the subscription, so that no later event is missed; to `false` if it ends first. */
  readonly ready: Promise<boolean>
  /** Ends the subscription, and drops its unread events. */
  close(): void
}

export interface AnyEvent {
  readonly id: string
  readonly event: string
  readonly data: unknown
}

/** With this many unread events the client disconnects, and resumes from its cursor once they are read. */
const MOST_UNREAD = 1024

/** The refusals that another try would only repeat. */
const FINAL: readonly ErrorCode[] = ['unauthenticated', 'forbidden', 'not_found', 'invalid_input']

/** A subscription that reconnects by itself, and resumes after the last event that it got. */
export class Feed implements ClientSubscription<AnyEvent> {
  readonly ready: Promise<boolean>
  private settleReady: (live: boolean) => void = () => {}
  private readonly stopped = new AbortController()
  private readonly unread: AnyEvent[] = []
  private sleepers: (() => void)[] = []
  private cursor: string | undefined
  private error: ActionError | undefined
  private failures = 0

  constructor(
    private readonly endpoint: Endpoint,
    private readonly options: SubscribeOptions,
    private readonly open: Set<{ close(): void }>,
  ) {
    this.cursor = options.after
    this.ready = new Promise((resolve) => {
      this.settleReady = resolve
    })
    open.add(this)
    options.signal?.addEventListener('abort', this.close)
    if (options.signal?.aborted) this.close()
    this.follow()
  }

  readonly close = (): void => {
    this.options.signal?.removeEventListener('abort', this.close)
    this.open.delete(this)
    this.stopped.abort()
    if (!this.error) this.unread.length = 0
    this.settleReady(false)
    this.wake()
  };

  [Symbol.asyncIterator](): this {
    return this
  }

  async next(): Promise<IteratorResult<AnyEvent, undefined>> {
    while (this.unread.length === 0 && !this.stopped.signal.aborted) await this.change()
    const value = this.unread.shift()
    if (this.unread.length === 0) this.wake()
    if (value) return { done: false, value }
    const { error } = this
    this.error = undefined
    if (error) throw error
    return { done: true, value: undefined }
  }

  async return(): Promise<IteratorResult<AnyEvent, undefined>> {
    this.close()
    return { done: true, value: undefined }
  }

  private change(): Promise<void> {
    return new Promise((resolve) => this.sleepers.push(resolve))
  }

  private wake(): void {
    for (const sleeper of this.sleepers.splice(0)) sleeper()
  }

  private async follow(): Promise<void> {
    const { signal } = this.stopped
    while (!signal.aborted) {
      const hangUp = new AbortController()
      const abort = (): void => hangUp.abort()
      signal.addEventListener('abort', abort)
      const error = await this.listen(hangUp).catch((cause) => this.endpoint.failure(cause))
      signal.removeEventListener('abort', abort)
      if (error && FINAL.includes(error.code) && !signal.aborted) {
        this.error = error
        this.close()
      } else if (this.unread.length < MOST_UNREAD) await this.endpoint.rest(this.failures++, signal)
      else while (this.unread.length > 0 && !signal.aborted) await this.change()
    }
  }

  /** One connection, to its end. */
  private async listen(hangUp: AbortController): Promise<ActionError | undefined> {
    const { endpoint, options } = this
    const { signal } = hangUp
    const query = [
      ...(options.events?.length === 0 ? [''] : (options.events ?? [])).map((name) => ['event', name]),
      ...(options.channels?.length === 0 ? [''] : (options.channels ?? [])).map((name) => ['channel', name]),
      ...(this.cursor === undefined ? [] : [['after', this.cursor]]),
    ]
    let [silent, ping] = [0, (): void => {}]
    let timer: ReturnType<typeof after>
    const beat = (): void => {
      timer = after(endpoint.heartbeat, beat)
      if (silent++ >= 3) hangUp.abort()
      else ping()
    }
    const receive = (text?: string): void => {
      // A connection that opens and ends at once does not count as one that worked.
      if (silent > 1) this.failures = 0
      silent = 1
      if (text && !signal.aborted) this.take(parseMessage(text))
      if (this.unread.length >= MOST_UNREAD) hangUp.abort()
    }
    beat()
    try {
      if (options.transport === 'ws') {
        const socket = await endpoint.dial([['only', 'events'], ...query], signal, receive)
        ping = () => socket.send(requestText({ method: METHOD.ping, id: 0 }))
        return await socket.closed
      }
      const response = await endpoint.fetch('events', query, { headers: { accept: SSE_TYPE }, signal })
      if (!response.body || !response.headers.get('content-type')?.startsWith(SSE_TYPE))
        return errorIn(response.status, await response.text())
      for await (const { id, data } of framesOf(response.body, signal)) {
        if (data === undefined) this.subscribed(id)
        receive(data)
      }
      return undefined
    } finally {
      clearTimeout(timer)
    }
  }

  private subscribed(cursor: unknown): void {
    if (typeof cursor === 'string') this.cursor ??= cursor
    this.settleReady(true)
  }

  private take(message: unknown): void {
    if (!isObject(message) || typeof message.method !== 'string' || !isObject(message.params)) return
    const { id, data } = message.params
    if (message.method === METHOD.subscribed) this.subscribed(id)
    else if (typeof id === 'string') {
      this.cursor = id
      this.failures = 0
      try {
        this.unread.push({ id, event: message.method, data: decodeValue(data) })
      } catch {
        this.unread.push({ id, event: '$gap', data: { missed: 1 } })
      }
      this.wake()
    }
  }
}
