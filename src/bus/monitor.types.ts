import type { Action, Returned } from '../action/action'
import type { Envelope } from '../action/types'
import type { Input, Output, Schema } from '../shape/standard'

/** What a source reports. */
export type Report<Data = unknown> = { readonly source: string } & (
  | { readonly type: 'heartbeat' }
  /** `at` orders the updates of one key: a time, or a counter. By default, the time of arrival. */
  | { readonly type: 'update'; readonly key: string; readonly data: Data; readonly at?: number }
  | { readonly type: 'cost'; readonly amount: number }
)

/** `ignored` is an update that is older than the state. */
export type Outcome = 'applied' | 'unchanged' | 'ignored'

export interface Need {
  /** The highest comes first. */
  readonly priority: number
  readonly reason: string
}

/** A source's most pressing need, with the key that has it. Among equal priorities the oldest key wins. */
export interface Attention extends Need {
  readonly key: string
}

/** One thing that a monitor was told or did. `at` is when, in milliseconds since the epoch. */
export type AuditEntry<Data = unknown> = { readonly at: number; readonly source: string } & (
  | { readonly type: 'report'; readonly report: Report<Data>; readonly outcome: Outcome | 'refused' }
  | { readonly type: 'stale' | 'removed' }
  | { readonly type: 'evicted'; readonly key: string }
)

interface Payloads<State> {
  sourceAlive: { source: string }
  sourceGone: { source: string; reason: 'stale' | 'removed' }
  /** `state` is left out when the key is gone. */
  stateChanged: { source: string; key: string; state?: State }
  attentionChanged: { source: string; attention: Attention | null }
  budgetExceeded: { source: string; cost: number; budget: number }
}

/** One of the events that a monitor publishes. */
export type News = {
  [Name in keyof Payloads<unknown>]: { event: Name; data: Payloads<unknown>[Name] }
}[keyof Payloads<unknown>]

export type MonitorEvents<S extends Schema> = {
  readonly [Name in keyof Payloads<unknown>]: {
    readonly schema: Schema<Payloads<Input<S>>[Name], Payloads<Output<S>>[Name]>
    readonly description: string
    readonly channel: 'monitor'
  }
}

/** The options of `createMonitor`. A hook that throws is logged to the bus's `logger`, and changes nothing else. */
export interface MonitorOptions<S extends Schema, Data> {
  /** The state of one key: the schema that `monitorEvents` was given. It must be sync. */
  readonly state: S
  /** Gives a key's next state, without changing the last. `undefined` evicts the key. */
  readonly reduce: (
    state: Output<S> | undefined,
    data: Data,
    place: { readonly source: string; readonly key: string },
  ) => Returned<S> | undefined
  /**
   * Milliseconds without a heartbeat after which a source is stale, or `Infinity` for sources that send none. A stale
   * source loses its state, even if it never sent a heartbeat. It keeps its cost, so silence can't reset a budget.
   *
   * @default 30_000
   */
  readonly staleAfter?: number
  /** Whether a state needs attention, and how much. */
  readonly attention?: (state: Output<S>) => Need | null | undefined
  /** The cost that a source may reach. `budgetExceeded` comes once, and again only if a raised budget is passed. */
  readonly budget?: number | ((source: string) => number | undefined)
  /** The one account that may see a source. If it returns none, the report is refused. By default, everyone may. */
  readonly owner?: (source: string) => string | undefined
  /** Is called at a source's first heartbeat, and at its first after it was stale. */
  readonly onAlive?: (source: string) => unknown
  /** Is called when the heartbeats of a source that was alive have stopped. */
  readonly onStale?: (source: string) => unknown
  /** Is called at each report of a cost. */
  readonly onCost?: (source: string, cost: { readonly amount: number; readonly total: number }) => unknown
  /** Is called at each report, refused ones too, and at each staleness, eviction and removal. */
  readonly audit?: (entry: AuditEntry<NoInfer<Data>>) => unknown
}

/** A monitor's queries. The methods see everything, the actions only what `ctx.identity` may see. */
export interface Queries<State> {
  /** Those whose heartbeats are coming, in the order in which they were first heard of. */
  activeSources(): string[]
  state(source: string): { key: string; state: State }[]
  attention(source: string): Attention | null
  cost(source: string): number
  /** When the source last reported anything, in milliseconds since the epoch. */
  lastSeen(source: string): number | null
}

type About<Data> = Action<Schema<{ source: string }>, Schema<Data>>

export type MonitorActions<State> = {
  activeSources: Action<Schema<Record<string, never>>, Schema<string[]>>
  sourceState: About<{ key: string; state: State }[]>
  sourceAttention: About<Attention | null>
  sourceCost: About<number>
  sourceLastSeen: About<number | null>
}

/** The live state of sources that report in, from `createMonitor`. */
export interface Monitor<State = unknown, Data = unknown> extends Queries<State> {
  /**
   * Applies a report at once, and resolves when the bus has taken or refused the resulting events. A malformed report
   * or an invalid state is `invalid_input`, and a reducer that throws is `action_failed`. Neither changes anything.
   */
  handle(report: Report<Data>): Promise<Envelope<{ readonly outcome: Outcome; readonly published: boolean }>>
  /** Drops one key's state. Tells whether there was one. */
  evict(source: string, key: string): boolean
  /** Forgets a source, with its cost. Tells whether it was known. */
  remove(source: string): boolean
  /** The queries as actions. They answer for a source that the caller may not see as for an unknown one. */
  readonly actions: MonitorActions<State>
  /** Stops the timers and refuses further reports. The queries still answer. */
  close(): void
}
