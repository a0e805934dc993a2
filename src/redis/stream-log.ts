import { setTimeout as sleep } from 'node:timers/promises'
import type { Hub } from '../bus/hub'
import { type Log, newEpoch, type Position, type Posting } from '../bus/log'
import { Pending } from '../bus/pending'
import { Queue } from '../bus/queue'
import type { IdentityFilter } from '../bus/types'
import { type Connection, within } from './connection'
import { APPEND, bodyIn, formatEvent, positionIn, precedes } from './records'
import { SubscriberCounter } from './subscriber-counter'

/** Milliseconds that one read waits for records, and that pass between tries while Redis is down. */
const BLOCK = 5000
const RETRY = 100
const BATCH = 500

/** The most events on their way at once. A greater burst would be trimmed from the stream before it was read. */
const WINDOW = 1000

export interface StreamSettings {
  readonly key: string
  /** How many records the stream keeps, at least. */
  readonly length: number
  readonly timeout: number
}

/** Reading blocks one connection, and listening to channels takes up another. */
export type Connections = Readonly<Record<'commands' | 'records' | 'channels', Connection>>

type Stored = [id: string, fields: string[]]

/** A log in a Redis stream, which every process follows from its own place. */
export class StreamLog implements Log {
  private readonly counter: SubscriberCounter
  /** The id and the epoch of the last record that the hub has had. */
  private last = '0-0'
  private epoch = ''
  /** In the order of their ids, since Redis answers one connection in order. */
  private readonly waiting = new Queue<{ id: string; resolve: () => void }>()
  private readonly inProgress = new Pending()
  /** The latest appends. Each new one waits, in `turn`, for the one that is a window ahead of it. */
  private readonly latest = new Queue<Promise<unknown>>()
  private turn: Promise<unknown> = Promise.resolve()
  private closed = false

  constructor(
    private readonly hub: Hub,
    private readonly connections: Connections,
    private readonly settings: StreamSettings,
  ) {
    // Channels, unlike keys, are shared between a server's databases and get no prefix from the client.
    const { db = 0, keyPrefix = '' } = connections.commands.client.options
    this.counter = new SubscriberCounter(
      hub,
      connections.commands,
      `${keyPrefix}${settings.key}:${db}`,
      settings.timeout,
    )
  }

  /** Reads the latest records into the hub's history, and follows the stream from there. */
  async start(history: number): Promise<void> {
    const { records, channels } = this.connections
    await this.add('')
    const latest = await records.run((client) => client.xrevrange(this.settings.key, '+', '-', 'COUNT', history + 1))
    this.take(latest.reverse())
    await this.counter.listen(channels)
    this.follow()
  }

  append(posting: Posting): Promise<Position> {
    const body = formatEvent(posting)
    const earlier = this.latest.size < Math.min(WINDOW, this.settings.length) ? undefined : this.latest.shift()
    this.turn = this.turn.then(() => earlier)
    const storing = this.turn.then(async () => {
      const { id, position } = await this.add(body)
      // Once stored, the event is published, however long this process takes to hear of it.
      await this.reach(id).catch(() => {})
      return position
    })
    this.latest.push(storing.catch(() => {}))
    return this.inProgress.add(storing)
  }

  async catchUp(): Promise<void> {
    await this.reach((await this.add('')).id)
  }

  count(who: IdentityFilter): Promise<number> {
    return this.inProgress.add(this.counter.count(who))
  }

  revoke(who: IdentityFilter): Promise<number> {
    return this.inProgress.add(
      this.counter.askThrough(who, (question) => this.add(JSON.stringify({ type: 'revoke', ...question }))),
    )
  }

  async close(): Promise<void> {
    await this.inProgress.settled()
    this.closed = true
    for (const connection of Object.values(this.connections)) connection.close()
  }

  private async add(body: string): Promise<{ id: string; position: Position }> {
    const { key, length } = this.settings
    const reply = await this.connections.commands.run((client) =>
      client.eval(APPEND, 1, key, length, newEpoch(), body, this.last, this.epoch),
    )
    const [id, epoch, seq] = reply as [string, string, number | string]
    return { id, position: { epoch, seq: Number(seq) } }
  }

  /** Resolves when the hub has had the record. */
  private async reach(id: string): Promise<void> {
    if (!precedes(this.last, id)) return
    await within(this.settings.timeout, new Promise<void>((resolve) => this.waiting.push({ id, resolve })))
  }

  private async follow(): Promise<void> {
    const { key } = this.settings
    while (!this.closed) {
      const reply = await this.connections.records
        .run((client) => client.xread('COUNT', BATCH, 'BLOCK', BLOCK, 'STREAMS', key, this.last), BLOCK)
        .catch(() => sleep(RETRY, null, { ref: false }))
      if (this.closed) return
      if (reply) this.take(reply[0]?.[1] ?? [])
      // After a restart or a flush this begins an epoch, so readers learn of it even if nothing more is published.
      else await this.add('').catch(() => {})
    }
  }

  private take(records: readonly Stored[]): void {
    for (const [id, fields] of records) {
      this.last = id
      const position = positionIn(fields)
      this.epoch = position.epoch
      try {
        const body = bodyIn(fields)
        if (body.type === 'revoke') this.counter.answer(body, (matches) => this.hub.revoke(matches))
        this.hub.receive(position, body.type === 'event' ? body : undefined)
      } catch (thrown) {
        this.hub.complain(`Reading the record ${id}`, thrown)
        this.hub.lose(position)
      }
    }
    while (this.waiting.first && !precedes(this.last, this.waiting.first.id)) this.waiting.shift()?.resolve()
  }
}
