import type { Envelope, Identity, Logger } from '../action/types'
import type { Input, Output, Schema } from '../shape/standard'

/** An event's schema, alone or with more about it. */
export type EventDeclaration =
  | Schema
  | {
      readonly schema: Schema
      /** Tells a model what the event means. */
      readonly description?: string
      /** Groups events, so that a subscription can ask for them together. */
      readonly channel?: string
    }

/** A bus's events by name. A name can't start with `$`. */
export type EventDeclarations = Readonly<Record<string, EventDeclaration>>

export type EventName<E> = keyof E & string

export type SchemaOf<Declared> = Declared extends Schema ? Declared : Declared extends { schema: infer S } ? S : never

interface Delivered<Name, Data> {
  /** The cursor: a subscription with it as `after` goes on from here. */
  readonly id: string
  readonly event: Name
  readonly data: Data
  readonly channel?: string
}

/** One of a bus's events, told apart by `event`. */
export type BusEvent<E = EventDeclarations, Name extends EventName<E> = EventName<E>> = {
  [N in Name]: Delivered<N, Output<SchemaOf<E[N]>>>
}[Name]

/**
 * Tells a reader that it has missed events, whatever its filters. `missed` is exact if its buffer overflowed. If its
 * cursor was older than the history, `missed` is an upper bound, which includes events that it would not have got. It
 * is `null` after a restart, or for a cursor of another bus. Resuming from a gap's `id` does not repeat the gap.
 */
export type Gap = Delivered<'$gap', { readonly missed: number | null }>

/** The options of `createBus`. */
export interface BusOptions<E> {
  /** The schema of each event's payload, by the event's name. */
  readonly events: E
  /** How many of the latest events are kept for replay. @default 1000 */
  readonly history?: number
  /** How many unread events a subscription holds, unless it says otherwise. @default 1000 */
  readonly buffer?: number
  /**
   * Whether a reader may see an event, live or from the history. It narrows `to` and never widens it. Only `true`
   * delivers, so a rule that throws or returns a promise delivers nothing.
   */
  readonly shouldDeliver?: (identity: Identity | undefined, event: BusEvent<NoInfer<E>>) => boolean
  /** Is told when a listener, a rule or a hook throws. */
  readonly logger?: Logger
}

/** The options of `bus.publish`. */
export interface PublishOptions {
  /** The one account that may see the event. If the key is present, it must name one. */
  readonly to?: string
  /** For the envelope. @default a random UUID */
  readonly correlationId?: string
}

/** The options of `bus.subscribe`. */
export interface SubscribeOptions<Name extends string = string> {
  /** Who is reading. Without one, no event that was sent to an account is seen. */
  readonly identity?: Identity
  /** Only these events. */
  readonly events?: readonly Name[]
  /** Only the events of these channels. */
  readonly channels?: readonly string[]
  /** An event's `id`. The history after it comes first, then live events, with no gap or repeat between them. */
  readonly after?: string | null
  /** How many unread events to hold before the oldest are dropped. A replay does not count. */
  readonly buffer?: number
  /** Ends the subscription when it aborts. */
  readonly signal?: AbortSignal
}

/** Why a subscription ended: `left` by its reader, `revoked` by `bus.closeSubscriptions`, `shutdown` by `bus.close`. */
export type CloseReason = 'left' | 'revoked' | 'shutdown'

/** The events for one reader, in order, with a `Gap` wherever it has missed some. */
export interface Subscription<Event = BusEvent> extends AsyncIterableIterator<Event | Gap> {
  /** Resolves when the subscription ends, whether or not anyone is reading it. */
  readonly closed: Promise<CloseReason>
  /** Ends the subscription, and drops its unread events. */
  close(): void
}

/** Picks the identities that match every given field. It must have a field, and none may be empty. */
export type IdentityFilter = Partial<Pick<Identity, 'account' | 'session' | 'token'>>

/** What every bus is, whatever its events. */
export interface AnyBus {
  readonly events: EventDeclarations
  subscribe(options?: SubscribeOptions<never>): Subscription<Delivered<string, unknown>>
  /** Counts the open subscriptions: all, or those of an account, a session or a token. */
  countSubscribers(who?: IdentityFilter): Promise<number>
  /** Ends the subscriptions of an account, a session or a token, and tells how many there were. */
  closeSubscriptions(who: IdentityFilter): Promise<number>
  /** Refuses further events. Each reader gets what it has not yet read, and then ends. */
  close(): Promise<void>
}

/** A bus with the events `E`, from `createBus` or `createRedisBus`. */
export interface Bus<E extends EventDeclarations = EventDeclarations> extends AnyBus {
  /** The declarations, as given. */
  readonly events: E
  /**
   * Validates the payload once and delivers it. Never rejects, and never waits for a reader. A bad payload, an unknown
   * event or an unknown option is `invalid_input`, and a closed bus is `unavailable`.
   */
  publish<Name extends EventName<E>>(
    event: Name,
    data: Input<SchemaOf<E[Name]>>,
    options?: PublishOptions,
  ): Promise<Envelope<{ readonly id: string }>>
  /** Starts at once, not at the first read. Throws an `invalid_input` error on bad options. */
  subscribe<Name extends EventName<E> = EventName<E>>(options?: SubscribeOptions<Name>): Subscription<BusEvent<E, Name>>
  /**
   * Calls `listener` for each such event, whatever `to` and `shouldDeliver` say, and returns a function that stops
   * this. A listener is not awaited and does not count as a subscriber. If it throws, that is only logged.
   */
  on<Name extends EventName<E>>(
    event: Name,
    listener: (data: Output<SchemaOf<E[Name]>>, event: BusEvent<E, Name>) => unknown,
  ): () => void
  /** Tells of events that this whole process missed, which can happen only over Redis. */
  on(event: '$gap', listener: (data: Gap['data'], event: Gap) => unknown): () => void
}
