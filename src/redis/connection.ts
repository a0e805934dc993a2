import type { Redis, RedisOptions } from 'ioredis'
import { ActionError } from '../action/error'
import { after } from '../action/session'
import { messageOf } from '../shape/values'

/**
 * A `redis://` or `rediss://` URL, or an ioredis client. A URL whose database is not a number is a `TypeError`, and one
 * whose database the server lacks is `unavailable`.
 */
export type RedisSource = string | Redis

/** How long Redis has to answer before it counts as down, in milliseconds. */
export const PATIENCE = 3000

/** Reconnects for ever, but never holds a command back or sends one twice: the caller is told instead. */
const FAIL_FAST: RedisOptions = {
  lazyConnect: true,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  retryStrategy: (tries) => Math.min(tries * 50, 250),
  disconnectTimeout: 100,
  // Early releases of ioredis 5 leave a failure of this unhandled, which ends the process. `listen` does it instead.
  autoResubscribe: false,
  // One shape of replies, whatever a given client was set to.
  protocol: 2,
  replyMapping: 'legacy',
}

/** ioredis would take any other spelling of a database for database 0. */
function assertDatabase(url: string): void {
  const [, path = '', query] = /^\w+:\/\/[^/?#]*\/?([^?#]*)\??([^#]*)/.exec(url) ?? []
  if ([path, ...new URLSearchParams(query).getAll('db')].every((database) => /^\d*\/?$/.test(database))) return
  throw new TypeError('The database in a Redis URL must be a number, as in redis://localhost:6379/2')
}

export function assertSource(redis: unknown): asserts redis is RedisSource {
  if (typeof redis === 'string') assertDatabase(redis)
  if (typeof redis === 'string' ? /^rediss?:\/\/./.test(redis) : typeof Object(redis).duplicate === 'function') return
  // The value is not shown, since it may hold a password.
  throw new TypeError('redis must be a URL such as redis://localhost:6379, or an ioredis client')
}

/** Checks a setting that is a span of time. */
export function assertSpan(name: string, value: number | undefined): void {
  if (value === undefined || (Number.isSafeInteger(value) && value > 0)) return
  throw new TypeError(`${name} must be a whole number of milliseconds, 1 or more`)
}

export function unavailable(cause: unknown): ActionError {
  if (cause instanceof ActionError) return cause
  // Not the cause itself: ioredis attaches the command to it, with its values.
  const reason = new Error(messageOf(cause))
  return new ActionError({ code: 'unavailable', message: `Redis is unavailable: ${reason.message}`, cause: reason })
}

/** Rejects as `unavailable` if `work` has not ended in time. */
export function within<T>(timeout: number, work: Promise<T>, onLate?: () => void): Promise<T> {
  return new Promise((resolve, reject) => {
    let verdict: NodeJS.Immediate | undefined
    const giveUp = (): void => {
      reject(unavailable(`no answer in ${timeout} ms`))
      onLate?.()
    }
    // If this process was the slow one, the answer is there and has yet to be read.
    const timer = after(timeout, () => (verdict = setImmediate(giveUp)))
    work.then(resolve, reject).finally(() => {
      clearTimeout(timer)
      clearImmediate(verdict)
    })
  })
}

const isSelectFailure = (error: unknown): boolean => Object(error).command?.name === 'select'

/** ioredis reports a database that it can't select, and then goes on in database 0. This drops the connection instead. */
export const keepToDatabase = (client: Redis): Redis =>
  client.on('error', (error) => isSelectFailure(error) && client.stream.destroy())

/** A new client for the same server, which the caller must disconnect. ioredis is loaded only now, and only for a URL. */
export async function newClient(redis: RedisSource, options: RedisOptions): Promise<Redis> {
  if (typeof redis !== 'string') return keepToDatabase(redis.duplicate(options))
  const ioredis = await import('ioredis').catch((cause) => {
    throw new Error('Connecting to Redis needs the package ioredis: npm install ioredis', { cause })
  })
  return keepToDatabase(new ioredis.default(redis, options))
}

/** A client whose commands end promptly: with their answer, or as `unavailable`. */
export class Connection {
  private connecting?: Promise<void>
  private lastError?: unknown
  /** Why the last connection was dropped, if its database could not be selected. Other errors follow from that. */
  private selectError?: unknown

  private constructor(
    readonly client: Redis,
    private readonly owned: boolean,
    private readonly timeout: number,
  ) {
    if (!owned) return
    client.on('error', (error) => (this.lastError = error))
    client.on('ready', () => (this.lastError = undefined))
    client.on('error', (error) => (this.selectError = isSelectFailure(error) ? error : this.selectError))
    client.on('connect', () => (this.selectError = undefined))
  }

  /** A connection of its own, made at its first command. */
  static async open(redis: RedisSource, timeout = PATIENCE): Promise<Connection> {
    return new Connection(await newClient(redis, FAIL_FAST), true, timeout)
  }

  /** The caller's client if it gave one, which `close` then leaves open. */
  static async share(redis: RedisSource, timeout = PATIENCE): Promise<Connection> {
    return typeof redis === 'string' ? Connection.open(redis, timeout) : new Connection(redis, false, timeout)
  }

  /**
   * Sends commands, in the order of the calls. Nothing is sent while Redis is known to be down.
   * @param blocking Milliseconds that the command may rightly take.
   */
  async run<T>(send: (client: Redis) => Promise<T>, blocking = 0): Promise<T> {
    try {
      if (this.client.status !== 'ready') this.connecting ??= this.connect()
      if (this.connecting) await this.connecting
      return await within(this.timeout + blocking, send(this.client), () => this.reset())
    } catch (cause) {
      throw unavailable(this.selectError ?? this.lastError ?? cause)
    }
  }

  /** Listens to channels from now on, and again after each reconnection. */
  async listen(channels: readonly string[], hear: (text: string) => void): Promise<void> {
    const subscribe = (): Promise<unknown> => this.run((client) => client.subscribe(...channels))
    await subscribe()
    this.client.on('message', (_, text) => hear(text)).on('ready', () => subscribe().catch(() => {}))
  }

  close(): void {
    if (this.owned) this.client.disconnect()
  }

  /** A connection that has gone silent may never close by itself. */
  private reset(): void {
    if (this.owned && /^(connect|ready)$/.test(this.client.status)) this.client.disconnect(true)
  }

  /** Waits for the outcome of the next attempt to connect. */
  private async connect(): Promise<void> {
    const { client } = this
    let [succeed, fail] = [(): void => {}, (): void => {}]
    const outcome = new Promise<void>((resolve, reject) => {
      succeed = resolve
      fail = () => reject(new Error('the connection is closed'))
    })
    // Any number of connections may be waiting on one shared client.
    const room = (more: number): unknown =>
      client.getMaxListeners() && client.setMaxListeners(client.getMaxListeners() + more)
    room(1)
    client.on('ready', succeed).on('close', fail)
    if (client.status === 'end') fail()
    if (client.status === 'wait') client.connect().catch(fail)
    try {
      await within(this.timeout, outcome, () => this.reset())
    } finally {
      client.off('ready', succeed).off('close', fail)
      room(-1)
      this.connecting = undefined
    }
  }
}
