import type { Identity } from '../action/types'
import type { IdentityFilter } from './types'

/** A place in a log. Within an epoch `seq` counts up by one; between two epochs, anything may have been lost. */
export interface Position {
  readonly epoch: string
  readonly seq: number
}

export const cursorOf = ({ epoch, seq }: Position): string => `${epoch}-${seq}`

export function positionOf(cursor: string): Position | undefined {
  const [, epoch, seq] = /^(\w{1,64})-(\d{1,15})$/.exec(cursor) ?? []
  return epoch === undefined ? undefined : { epoch, seq: Number(seq) }
}

/** An event as it is stored. `data` has been validated, and is not validated again. */
export interface Posting {
  readonly event: string
  readonly data: unknown
  /** An account, or `null` for the readers who have no identity: the program's own. */
  readonly to?: string | null
}

export type Matcher = (identity: Identity | undefined) => boolean

/**
 * Tests identities against a filter.
 *
 * @param spell Is applied to an identity's fields first, for a filter that holds digests in place of the values.
 */
export function matcherOf(who: IdentityFilter, spell = (value: string): string => value): Matcher {
  const wanted = Object.entries(who) as [keyof IdentityFilter, string][]
  return (identity) =>
    wanted.every(([field, value]) => typeof identity?.[field] === 'string' && spell(identity[field]) === value)
}

/** This process's end of a log. */
export interface Receiver {
  /** Takes each record once and in order. One that is not an event has no posting. */
  receive(position: Position, posting?: Posting): void
  count(matches: Matcher): number
  revoke(matches: Matcher): number
}

/** Puts events in one order and brings them to each process. Only this differs between the buses. */
export interface Log {
  /** Ends when the receiver has had the event. */
  append(posting: Posting): Position | Promise<Position>
  /** Resolves when the receiver has had all that any process had appended by the time of the call. */
  catchUp(): Promise<void>
  /** Both of these reach every process's receiver, and give the sum. */
  count(who: IdentityFilter): number | Promise<number>
  revoke(who: IdentityFilter): number | Promise<number>
  /** Lets the appends in progress end. */
  close(): void | Promise<void>
}

/**
 * A random name for an epoch. It need not be secret, and uses `Math.random` because a bus is often made at the top of a
 * module, where a Cloudflare Worker forbids `crypto`'s random values.
 */
export const newEpoch = (): string =>
  Math.floor(Math.random() * 16 ** 12)
    .toString(16)
    .padStart(12, '0')

/** A log of this process alone. */
export function memoryLog(receiver: Receiver): Log {
  const epoch = newEpoch()
  let seq = 0
  receiver.receive({ epoch, seq })
  return {
    append(posting) {
      const position = { epoch, seq: ++seq }
      receiver.receive(position, posting)
      return position
    },
    async catchUp() {},
    count: (who) => receiver.count(matcherOf(who)),
    revoke: (who) => receiver.revoke(matcherOf(who)),
    close() {},
  }
}
