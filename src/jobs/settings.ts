import { assertSource, assertSpan, type RedisSource } from '../redis/connection'
import type { Backend } from './backend'
import { MemoryBackend } from './memory-backend'
import { RedisBackend, type RedisSettings } from './redis-backend'
import type { JobsOptions } from './types'

type Settings = Omit<RedisSettings, 'redis' | 'onError'> & { readonly redis: RedisSource | undefined }

/** @throws On a programmer's mistake in the options. */
export function settingsFrom(options: JobsOptions<unknown, unknown>): Settings {
  if (!options?.actions && !options?.executor) throw new TypeError('createJobs needs actions, an executor, or both')
  const { prefix = 'chaindrill', lease = 30_000, expiry = 86_400_000 } = options
  const redis: unknown = options.redis
  if (redis !== undefined) assertSource(redis)
  if (typeof redis === 'object' && (redis.isCluster || redis.options?.keyPrefix))
    throw new TypeError('Jobs need a client of a single Redis, without keyPrefix: use the option prefix in its place')
  if (typeof prefix !== 'string' || prefix === '') throw new TypeError('prefix must be a name')
  assertSpan('expiry', expiry)
  assertSpan('lease', lease)
  if (lease < 100 || lease > 86_400_000) throw new TypeError('lease must be from 100 milliseconds to a day')
  return { redis, prefix, lease, expiry }
}

export async function backendFor({ redis, ...rest }: Settings, onError: (error: unknown) => void): Promise<Backend> {
  return redis === undefined ? new MemoryBackend(rest.expiry) : RedisBackend.open({ redis, ...rest, onError })
}
