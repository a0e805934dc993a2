import { conflict } from '../action/error'
import { randomId } from '../action/session'
import type { Journal } from '../run/journal'
import { quote } from '../shape/text'
import { assertSource, assertSpan, Connection, type RedisSource } from './connection'

/** The options of `redisJournal`. */
export interface RedisJournalOptions {
  /** A client is used as it is and left open. A URL is connected to for the length of each run. */
  readonly redis: RedisSource
  /** Names the run. Use one id for each run. */
  readonly id: string
  /** What the keys start with. @default 'chaindrill' */
  readonly prefix?: string
  /** Milliseconds after which a process that died loses the journal. A living one renews its claim. @default 30_000 */
  readonly lease?: number
  /** Milliseconds after its last run at which the journal is deleted. By default it is kept. */
  readonly expiry?: number
  /** Milliseconds that Redis has to answer before the run is `unavailable`. @default 3000 */
  readonly timeout?: number
}

/** The keys of a journal's entries and of its lease. */
export function journalKeys(id: string, prefix = 'chaindrill'): [entries: string, lease: string] {
  return [`${prefix}:journal:{${id}}:entries`, `${prefix}:journal:{${id}}:lease`]
}

/**
 * Every step is one script, so that the lease can't change hands within it. Each may be sent twice, as a client that
 * reconnects does, to the same effect.
 */
const script = (body: string): string => `
local entries, lease, token, span, expiry = KEYS[1], KEYS[2], ARGV[1], ARGV[2], ARGV[3]
local holder = redis.call('GET', lease)
local function keep(more)
  if expiry == '' then redis.call('PERSIST', entries)
  else redis.call('PEXPIRE', entries, string.format('%d', expiry + more)) end
end
local function hold() redis.call('SET', lease, token, 'PX', span) keep(span) end
${body}`

const OPEN = script(`
if holder and holder ~= token then return 'taken' end
local all = redis.call('LRANGE', entries, 0, -1)
hold()
return all`)

const APPEND = script(`
if holder ~= token then return 'lost' end
local length, index = redis.call('LLEN', entries), tonumber(ARGV[4])
if length == index then redis.call('RPUSH', entries, ARGV[5])
elseif length ~= index + 1 or redis.call('LINDEX', entries, -1) ~= ARGV[5] then return 'changed' end
hold()
return 'ok'`)

const RENEW = script(`if holder == token then hold() end return 'ok'`)

const RELEASE = script(`if holder == token then redis.call('DEL', lease) keep(0) end return 'ok'`)

/**
 * A journal in Redis, which any process can take up. One run at a time holds its lease, and a run that has lost the
 * lease can record nothing more, so it starts no further call. It holds real values, secrets too.
 *
 * @example
 * await execute(plan, { journal: redisJournal({ redis, id: requestId, expiry: 86_400_000 }) })
 */
export function redisJournal(options: RedisJournalOptions): Journal {
  const { redis, id, prefix, lease = 30_000, expiry, timeout } = options
  assertSource(redis)
  if (typeof id !== 'string' || id === '') throw new TypeError('redisJournal needs an id that names the run')
  for (const [name, span] of Object.entries({ lease, expiry, timeout })) assertSpan(name, span)
  const keys = journalKeys(id, prefix)

  return {
    async read() {
      const connection = await Connection.share(redis, timeout)
      return connection.run((client) => client.lrange(keys[0], 0, -1)).finally(() => connection.close())
    },
    async open() {
      const connection = await Connection.share(redis, timeout)
      const token = randomId()
      const send = (lua: string, ...more: (string | number)[]): Promise<unknown> =>
        connection.run((client) => client.eval(lua, keys.length, ...keys, token, lease, expiry ?? '', ...more))
      const release = (): Promise<unknown> => send(RELEASE).finally(() => connection.close())

      const entries = await send(OPEN).catch((error) => {
        // A claim whose answer was late may yet be granted.
        release().catch(() => {})
        throw error
      })
      if (!Array.isArray(entries)) {
        connection.close()
        throw conflict(`Another run is using the journal ${quote(id)}`)
      }
      const renewal = setInterval(() => send(RENEW).catch(() => {}), Math.min(lease / 3, 60_000)).unref()
      let length = entries.length
      return {
        entries,
        async append(entry) {
          const answer = await send(APPEND, length, entry)
          if (answer === 'lost') throw conflict(`This run has lost its lease on the journal ${quote(id)}`)
          if (answer === 'changed') throw conflict(`The journal ${quote(id)} was changed or deleted during this run`)
          length++
        },
        async close() {
          clearInterval(renewal)
          await release()
        },
      }
    },
  }
}
