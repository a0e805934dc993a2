import { assemble } from '../bus/bus'
import { isCount } from '../bus/catalogue'
import { Hub } from '../bus/hub'
import type { Bus, BusOptions, EventDeclarations } from '../bus/types'
import { assertSource, assertSpan, Connection, PATIENCE, type RedisSource } from './connection'
import { StreamLog } from './stream-log'

/** The options of `createRedisBus`. */
export interface RedisBusOptions<E> extends BusOptions<E> {
  /** A client only lends its settings: the bus makes three connections of its own, and closes them. */
  readonly redis: RedisSource
  /** What the key starts with. Buses with the same prefix are one bus. @default 'chaindrill' */
  readonly prefix?: string
  /** How many records the stream keeps: how far a process may fall behind. @default 10_000, or `history` if more */
  readonly retain?: number
  /** Milliseconds that Redis, or another process, has to answer. @default 3000 */
  readonly timeout?: number
}

/**
 * The bus of `createBus`, shared by every process that uses the same Redis and prefix. Resolves once it has the history
 * and follows the stream, and rejects as `unavailable` if Redis is down. From then on it reconnects by itself.
 *
 * @example
 * const bus = await createRedisBus({ redis: 'redis://localhost:6379', events })
 */
export async function createRedisBus<E extends EventDeclarations>(options: RedisBusOptions<E>): Promise<Bus<E>> {
  const hub = new Hub(options)
  const { limit } = hub.history
  const { redis, prefix = 'chaindrill', retain = Math.max(10_000, limit), timeout = PATIENCE } = options
  assertSource(redis)
  assertSpan('timeout', timeout)
  if (!isCount(retain, Math.max(1, limit))) throw new TypeError('retain must be a whole number, no less than history')

  const open = (): Promise<Connection> => Connection.open(redis, timeout)
  const connections = { commands: await open(), records: await open(), channels: await open() }
  const log = new StreamLog(hub, connections, { key: `${prefix}:bus`, length: retain, timeout })
  try {
    await log.start(limit)
  } catch (error) {
    await log.close()
    throw error
  }
  return assemble(options.events, hub, log)
}
