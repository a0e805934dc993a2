import type { Redis, RedisOptions } from 'ioredis'
import { keepToDatabase, newClient, type RedisSource } from '../redis/connection'

/** What BullMQ's workers need: commands are held until Redis is back. */
const PATIENT: RedisOptions = {
  lazyConnect: true,
  maxRetriesPerRequest: null,
  enableOfflineQueue: true,
  commandTimeout: undefined,
  disconnectTimeout: 100,
  protocol: 2,
  replyMapping: 'legacy',
  retryStrategy: (tries) => Math.min(tries * 50, 1000),
}

/**
 * A client for one BullMQ worker. `end` is final, also for the copy that BullMQ makes of it: a worker that is closed in
 * an outage would otherwise connect that copy again, and keep the process alive.
 */
export async function workerConnection(redis: RedisSource): Promise<{ connection: Redis; end: () => void }> {
  const clients: Redis[] = []
  let ended = false
  function adopt(client: Redis): Redis {
    const [connect, duplicate] = [client.connect.bind(client), client.duplicate.bind(client)]
    clients.push(client.on('error', () => {}))
    return Object.assign(client, {
      connect: () => (ended ? Promise.reject(new Error('Connection is closed.')) : connect()),
      duplicate: (options: RedisOptions) => adopt(keepToDatabase(duplicate(options))),
    })
  }
  const end = (): void => {
    ended = true
    for (const client of clients) client.disconnect()
  }
  return { connection: adopt(await newClient(redis, PATIENT)), end }
}
