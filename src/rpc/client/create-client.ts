import type { Actions } from '../../action/action'
import { type ApprovalRequest, invalidInput, unavailable } from '../../action/error'
import { quietly } from '../../action/session'
import type { Envelope } from '../../action/types'
import { own } from '../../shape/values'
import { outcomeUnknown } from '../delivery'
import { METHOD } from '../message'
import { type Outgoing, type Peer, refuseAll } from '../peer'
import { publicEnvelope, publicEvent } from '../public'
import { type Remote, remoteOver, type Send, sendOne } from '../remote'
import type { Exchange, Method } from '../respond'
import { Endpoint } from './endpoint'
import type { ClientCallOptions, ClientOptions, Transport } from './options'
import { type AnyEvent, type ClientSubscription, Feed, type SubscribeOptions } from './subscription'
import { Line, post } from './transports'

/** A run that waits on the server for decisions. */
export interface PausedRun {
  /** The account that began it. */
  readonly account: string | undefined
  /** The calls that wait. `resume` takes decisions by their ids. */
  readonly pending: readonly ApprovalRequest[]
}

type Delivered<B> = B extends { subscribe(...args: never): AsyncIterable<infer Event extends AnyEvent> }
  ? AsSent<Event>
  : AnyEvent

type AsSent<Event> = Event extends AnyEvent ? Pick<Event, keyof AnyEvent> : never

type Named<Event, Name> = Event extends AnyEvent
  ? string extends Event['event']
    ? Event
    : Extract<Event, { event: Name | '$gap' }>
  : never

/** A typed connection to a server, from `createClient`. Each member is safe to destructure. */
export interface Client<A extends Actions, B = unknown> extends Remote<A, ClientCallOptions> {
  /** Runs a chain on the server. If it pauses, the error is `approval_required`, and `resume` takes it on. */
  readonly chain: (chain: unknown, options?: ClientCallOptions) => Promise<Envelope<unknown>>
  /** Goes on with the call or the chain that paused, given decisions by the ids in its `error.pending`. */
  readonly resume: (
    approvals: Readonly<Record<string, boolean>>,
    options?: ClientCallOptions,
  ) => Promise<Envelope<unknown>>
  /** The paused runs that this caller may decide on, oldest first. */
  readonly pending: (options?: ClientCallOptions) => Promise<Envelope<PausedRun[]>>
  /** The bus's events that this caller may see. It connects at once, and reconnects with no gap or repeat. */
  readonly subscribe: <Name extends Delivered<B>['event'] = Delivered<B>['event']>(
    options?: SubscribeOptions<Name>,
  ) => ClientSubscription<Named<Delivered<B>, Name>>
  /** Opens the WebSocket and keeps it open, so that the server can call the client's actions. Tells how the first try went. */
  readonly connect: () => Promise<Envelope<unknown>>
  /** Ends every connection and subscription. Calls in flight fail with `outcome_unknown`, and later ones with `unavailable`. */
  readonly close: () => void
}

function assertTransport(transport: unknown): void {
  if (transport !== undefined && transport !== 'http' && transport !== 'ws')
    throw new TypeError(`A transport must be 'http' or 'ws', not ${String(transport)}`)
}

/**
 * A client for `createServer`, typed by the server's actions and its bus. Import those as types only.
 *
 * @example
 * const { api, safe } = createClient<typeof actions>({ url: 'http://localhost:3000' })
 * const contact = await api.findContact({ name: 'Ada' })
 */
export function createClient<A extends Actions = Actions, B = unknown>(options: ClientOptions<A>): Client<A, B> {
  const { transport: usual = 'http', transports = {}, actions = {}, deps, logger, tracer, onCall } = options
  const endpoint = new Endpoint(options)
  const chosen = [usual, ...Object.values(transports)]
  chosen.forEach(assertTransport)
  if (chosen.includes('ws')) endpoint.socketClass()
  const stopped = new AbortController()
  const posts = new Set<Peer>()
  const feeds = new Set<Feed>()
  let lastId = 0

  const isLocal = ({ method }: Outgoing): boolean => Object.hasOwn(actions, method)
  const runLocal = ({ method, params }: Outgoing, { signal, onEvent }: Exchange): Promise<Envelope<unknown>> => {
    const action = actions[method] as A[string]
    // `run` reads the settings from what it is called on, which may be a copy with a gate of its own.
    const named = action.name ? action : { ...action, name: method }
    return Reflect.apply(action.run, named, [params, { deps, logger, tracer, signal, onEvent }])
  }

  function find(method: string): Method | undefined {
    if (!Object.hasOwn(actions, method)) return undefined
    return (params, { signal, onEvent }) =>
      runLocal({ method, params }, { signal, onEvent: (event) => onEvent?.(publicEvent(event)) }).then(publicEnvelope)
  }
  const line = new Line(endpoint, find, stopped.signal)

  /** A batch is one message, so it takes the socket if any of its methods does. */
  const transportOf = (calls: readonly Outgoing[]): Transport =>
    calls.some(({ method }) => (own(transports, method) ?? usual) === 'ws') ? 'ws' : 'http'

  const deliver: Send<ClientCallOptions> = async (calls, how) => {
    const transport = how.transport ?? transportOf(calls)
    if (calls.length === 0 || stopped.signal.aborted) return refuseAll(calls, unavailable('The client is closed'))
    if (transport === 'ws') return line.send(calls, how)
    if (transport === 'http') return post(endpoint, posts, calls, how)
    return refuseAll(calls, invalidInput("options.transport must be 'http' or 'ws'"))
  }

  const send: Send<ClientCallOptions> = (calls, how) => {
    const states = calls.map(({ method, params }) => ({ id: ++lastId, method, input: params }))
    for (const state of states) quietly(() => onCall?.({ ...state, status: 'pending' }))
    const remote = calls.filter((call) => !isLocal(call))
    const answers = deliver(remote, how)
    return Promise.all(
      calls.map(async (call, at) => {
        const envelope = (
          isLocal(call) ? await runLocal(call, how) : (await answers)[remote.indexOf(call)]
        ) as Envelope<unknown>
        const { ok, data, error } = envelope
        const state = states[at] as (typeof states)[number]
        quietly(() => onCall?.(ok ? { ...state, status: 'done', data } : { ...state, status: 'failed', error }))
        return envelope
      }),
    )
  }

  function connect(): Promise<Envelope<unknown>> {
    endpoint.socketClass()
    line.keep()
    return sendOne(deliver, METHOD.ping, {}, { transport: 'ws' })
  }
  if (usual === 'ws' && Object.keys(actions).length > 0) connect()

  return {
    ...remoteOver<A, ClientCallOptions>(send),
    chain: (chain, how) => sendOne(send, METHOD.chain, { chain }, how),
    resume: (approvals, how) => sendOne(send, METHOD.resume, { approvals }, how),
    pending: (how) => sendOne(send, METHOD.pending, {}, how) as never,
    subscribe(how = {}) {
      const { transport = usual, signal } = how
      assertTransport(transport)
      if (transport === 'ws') endpoint.socketClass()
      return new Feed(
        endpoint,
        { ...how, transport, signal: stopped.signal.aborted ? stopped.signal : signal },
        feeds,
      ) as never
    },
    connect,
    close() {
      stopped.abort()
      for (const feed of feeds) feed.close()
      for (const peer of posts) peer.close(outcomeUnknown('The client was closed'))
    },
  }
}
