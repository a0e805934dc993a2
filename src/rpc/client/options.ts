import type { Actions } from '../../action/action'
import type { ActionError } from '../../action/error'
import type { Logger, Tracer } from '../../action/types'
import type { CallOptions } from '../remote'

/** How a call travels: in an HTTP request of its own, or over the client's WebSocket. */
export type Transport = 'http' | 'ws'

/** One call, each time its state changes. `id` is the same for all its states. */
export type CallState = { readonly id: number; readonly method: string; readonly input: unknown } & (
  | { readonly status: 'pending' }
  | { readonly status: 'done'; readonly data: unknown }
  | { readonly status: 'failed'; readonly error: ActionError }
)

type HeaderValues = Readonly<Record<string, string>>

/** The options of `createClient`. */
export interface ClientOptions<A extends Actions = Actions> {
  /** Where the server is mounted, without `/rpc`. In a page it may be relative. A query goes with every request. */
  readonly url: string | URL
  /** Sent with every request. A function is asked each time, so a token can be renewed. */
  readonly headers?: HeaderValues | (() => HeaderValues | Promise<HeaderValues>)
  /** `'include'` sends a page's cookies to a server of another origin. */
  readonly credentials?: 'omit' | 'same-origin' | 'include'
  /** @default 'http' */
  readonly transport?: Transport
  /** The methods that take another transport than the default. */
  readonly transports?: { readonly [Name in keyof A]?: Transport }
  /** The client's own actions. `api` runs them here, and the server may call them while the socket is open. */
  readonly actions?: Actions
  /** For the client's own actions. */
  readonly deps?: object
  /** For the client's own actions. */
  readonly logger?: Logger
  /** For the client's own actions. */
  readonly tracer?: Tracer
  /** Is told when each call starts and ends, for example to show a spinner. */
  readonly onCall?: (state: CallState) => unknown
  /** Milliseconds before reconnecting, doubled after each failure, less up to half at random. @default 250 and 10_000 */
  readonly reconnect?: { readonly delay?: number; readonly maxDelay?: number }
  /** Milliseconds between pings. A connection that is silent for three of them is taken for lost. @default 15_000 */
  readonly heartbeat?: number
  /** Replaces the global `fetch`. */
  readonly fetch?: (url: string, init: RequestInit) => Response | Promise<Response>
  /** Where there is no global one, as in Node 20: that of the `ws` package. */
  readonly WebSocket?: new (
    ...args: never
  ) => unknown
}

/** The options of one call. All of them work over both transports. */
export interface ClientCallOptions extends CallOptions {
  /** @default the client's */
  readonly transport?: Transport
}
