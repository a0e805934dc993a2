import type { Context } from 'hono'
import type { Actions } from '../action/action'
import { ActionError, invalidInput } from '../action/error'
import type { Identity } from '../action/types'
import { insideOf } from '../bus/bus'
import type { Matcher } from '../bus/log'
import type { AnyBus, BusEvent, Subscription } from '../bus/types'
import { carried, METHOD, requestText } from '../rpc/message'
import { Peer } from '../rpc/peer'
import { type Remote, remoteOver } from '../rpc/remote'
import { REFUSED, type ServerSocket, type SocketListener, type Upgrade } from '../rpc/socket'
import { frame } from '../rpc/sse'
import { memoize, messageOf } from '../shape/values'
import { bytesOf, CappedSender, eventStream } from './capped-sender'
import type { Visitor } from './gate'
import { overLimit, type ServerLimits } from './limits'
import { methodOf, type Service } from './service'
import type { Throttle } from './throttle'

/** A client with an open socket, and the way to call its actions. */
export interface ConnectedClient<A extends Actions = Actions> extends Remote<A> {
  /** Whom the socket was authenticated as when it opened. */
  readonly identity: Identity | undefined
  /** Closes the socket. */
  readonly close: () => void
}

interface Connection {
  readonly identity: Identity | undefined
  readonly sender: CappedSender<never>
  readonly client?: ConnectedClient
}

interface Setting {
  readonly service: Service
  readonly throttle: Throttle
  readonly limits: ServerLimits
  readonly heartbeat: number
  readonly bus: AnyBus | undefined
}

function notificationOf(message: BusEvent): string {
  const { id, event, data } = message
  try {
    return JSON.stringify({ jsonrpc: '2.0', method: event, params: { id, data: carried(data) } })
  } catch (cause) {
    // A payload can be shallow enough to encode, and still too deep to write out.
    return notificationOf({ ...message, data: `[${messageOf(cause)}]` })
  }
}

// All readers get the same object for an event, so it is written out once for sockets and once for streams.
const eventText = memoize(notificationOf)
const eventFrame = memoize((event: BusEvent) => bytesOf(frame(notificationOf(event), event.id)))

/** Hands events on at the client's pace. What waits meanwhile does so in the bus's bounded buffer. */
async function relay<Chunk>(
  events: Subscription,
  sender: CappedSender<Chunk>,
  write: (event: BusEvent) => Chunk,
): Promise<void> {
  try {
    for await (const event of events) {
      sender.send(write(event))
      if (sender.congestion) await sender.congestion
    }
    sender.end('close')
  } catch {
    sender.end('cut')
  }
}

/** The sockets and streams that are open. */
export class Connections {
  private readonly open = new Set<Connection>()

  constructor(private readonly setting: Setting) {}

  /** Answers `GET /events`. */
  events(c: Context, visitor: Visitor): Response {
    this.assertRoom(visitor)
    const { events, cursor } = this.subscribe(c, visitor)
    const { response, sender } = this.openStream(c, visitor)
    // With a cursor from the start, a client that is cut off before its first event still misses none.
    sender.send(bytesOf(`: connected\n${cursor ? `id:${cursor}\n` : ''}\n`))
    this.bind(events, sender)
    relay(events, sender, eventFrame)
    return response
  }

  /** A stream that lasts as long as the calls of one request. */
  stream(c: Context, visitor: Visitor): ReturnType<typeof eventStream> {
    this.assertRoom(visitor)
    const opened = this.openStream(c, visitor)
    this.watch(visitor, opened.sender)
    return opened
  }

  /** Answers `GET /ws`. `?only=calls` and `?only=events` each leave the other out. */
  socket(c: Context, visitor: Visitor): Response {
    const upgrade: Upgrade | undefined = c.env?.upgrade
    if (typeof upgrade !== 'function') {
      const message = '/ws takes a WebSocket upgrade, and an app that is served by serve from chaindrill/node'
      throw invalidInput(message)
    }
    this.assertRoom(visitor)
    upgrade(this.setting.limits.bodyBytes, (socket) => this.attach(c, visitor, socket))
    return new Response(null)
  }

  clients(matches: Matcher): ConnectedClient[] {
    return [...this.open].flatMap(({ identity, client }) => (client && matches(identity) ? [client] : []))
  }

  /** Ends the connections of the matching identities, and tells how many there were. */
  dismiss(matches: Matcher): number {
    const dismissed = [...this.open].filter(({ identity }) => matches(identity))
    for (const { sender } of dismissed) sender.dismiss()
    return dismissed.length
  }

  closeAll(): void {
    for (const { sender } of this.open) sender.end('close')
  }

  private attach(c: Context, visitor: Visitor, socket: ServerSocket): SocketListener {
    const { service, limits, heartbeat, bus } = this.setting
    const { identity } = visitor
    const only = c.req.query('only')
    const sender = new CappedSender(
      { ...socket, close: () => socket.close(1001, 'Closed by the server') },
      limits.bufferBytes,
    )
    const link = { send: (text: string) => sender.send(text), ping: socket.ping, cut: () => sender.end('cut') }
    const find = only === 'events' ? undefined : (name: string) => methodOf(service, visitor, name)
    const peer = new Peer(link, { find, batch: limits.batch, heartbeat })
    const close = (): void => sender.end('close')
    const client = only === 'events' ? undefined : { ...remoteOver(peer.send.bind(peer)), identity, close }
    this.keep({ identity, sender, client })
    sender.onEnd(() => peer.close())
    try {
      if (only === 'events' || (only !== 'calls' && identity && bus)) {
        const { events, cursor } = this.subscribe(c, visitor)
        if (only) sender.send(requestText({ method: METHOD.subscribed, params: { id: cursor } }))
        this.bind(events, sender)
        relay(events, sender, eventText)
      } else this.watch(visitor, sender)
    } catch (refusal) {
      socket.close(REFUSED, refusal instanceof ActionError ? refusal.code : 'unavailable')
      sender.end('left')
    }
    return { message: (text) => peer.receive(text), pong: () => peer.heard(), close: () => sender.end('left') }
  }

  /** `cursor` is where a subscription that was given none begins. */
  private subscribe(c: Context, { identity }: Visitor): { events: Subscription; cursor?: string } {
    const { bus } = this.setting
    if (!identity) throw new ActionError({ code: 'unauthenticated', message: 'Events need an identity' })
    if (!bus) throw new ActionError({ code: 'not_found', message: 'This server has no bus' })
    const names = (key: string): never[] | undefined => c.req.queries(key)?.filter(Boolean) as never[] | undefined
    // A browser that reconnects repeats its first query, so the header is the newer of the two.
    const after = c.req.header('last-event-id') || c.req.query('after')
    const events = bus.subscribe({ identity, after, events: names('event'), channels: names('channel') })
    return { events, cursor: after ? undefined : insideOf(bus).cursor() }
  }

  /** Revocations reach other processes through the bus, so a connection that wants no events still subscribes. */
  private watch({ identity }: Visitor, sender: CappedSender<never>): void {
    const nothing = identity && this.setting.bus?.subscribe({ identity, events: [], buffer: 1 })
    if (nothing) this.bind(nothing, sender)
  }

  private bind(events: Subscription, sender: CappedSender<never>): void {
    sender.onEnd(events.close)
    events.closed.then((reason) => reason === 'revoked' && sender.dismiss())
  }

  private openStream(c: Context, { identity }: Visitor): ReturnType<typeof eventStream> {
    const opened = eventStream(c, this.setting.limits.bufferBytes, this.setting.heartbeat)
    this.keep({ identity, sender: opened.sender })
    return opened
  }

  private keep(connection: Connection): void {
    this.open.add(connection)
    connection.sender.onEnd(() => this.open.delete(connection))
  }

  private assertRoom(visitor: Visitor): void {
    const { limits, throttle } = this.setting
    if (this.open.size >= limits.connections)
      throw overLimit('unavailable', limits, 'connections', 'sockets and streams')
    const error = throttle.spend(visitor)
    if (error) throw error
  }
}
