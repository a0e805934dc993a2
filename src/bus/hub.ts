import { SecretMasker } from '../action/secrets'
import { quietly } from '../action/session'
import type { Identity } from '../action/types'
import { oneLine } from '../shape/text'
import { isThenable, messageOf, remember } from '../shape/values'
import { Catalogue, isCount } from './catalogue'
import { type Entry, GAP, gapAt, History, isGap } from './history'
import { cursorOf, type Matcher, type Position, type Posting, type Receiver } from './log'
import { Reader } from './reader'
import { isStranger, type Viewer, viewerOf } from './strangers'
import type { BusEvent, BusOptions, EventDeclarations, SubscribeOptions } from './types'

type Listener = (data: unknown, event: BusEvent) => unknown

/** The options of any bus. Its rule is only ever given its own events. */
interface Settings extends Omit<BusOptions<EventDeclarations>, 'shouldDeliver'> {
  readonly shouldDeliver?: (identity: Identity | undefined, event: never) => unknown
}

interface Member {
  readonly reader: Reader
  readonly viewer: Viewer
  readonly wanted: ReadonlySet<string> | undefined
  /** False until its replay has begun. Live events are skipped until then, since the replay will include them. */
  live: boolean
}

/** Milliseconds between tries to catch up with a log that is out of reach. */
const RETRY = 250

/** A bus's part in this process: its history, and the handing of each event to the listeners and readers here. */
export class Hub implements Receiver {
  readonly catalogue: Catalogue
  readonly history: History
  private readonly members = new Set<Member>()
  private readonly accounts = new Map<string | null, Set<Member>>()
  /** Each list is replaced and never changed, so a listener may come or go during a delivery. */
  private readonly listeners = new Map<string, readonly Listener[]>()
  private readonly due: Entry[] = []
  private shut = false

  constructor(private readonly options: Settings) {
    this.catalogue = new Catalogue(options?.events)
    const { history = 1000, buffer = 1, shouldDeliver } = options
    if (!isCount(history, 0)) throw new TypeError('history must be a whole number, 0 or more')
    if (!isCount(buffer, 1)) throw new TypeError('buffer must be a whole number, 1 or more')
    if (shouldDeliver !== undefined && typeof shouldDeliver !== 'function')
      throw new TypeError('shouldDeliver must be a function')
    this.history = new History(history)
  }

  receive(position: Position, posting?: Posting): void {
    const before = this.history.advance(position)
    if (before) this.dispatch(before)
    // Another process may declare events that this one does not.
    const declared = posting && this.catalogue.events.get(posting.event)
    if (!declared) return
    const [id, { event, data, to }, { channel }] = [cursorOf(position), posting, declared]
    const message = channel === undefined ? { id, event, data } : { id, event, data, channel }
    this.dispatch({ epoch: position.epoch, seq: position.seq, message, to })
  }

  /** Gives readers a gap in place of a record that can't be read. */
  lose(position: Position): void {
    this.receive(position)
    this.dispatch(gapAt(position, 1))
  }

  /** Whether a viewer may see an entry. Every way to read goes through here. */
  admits(viewer: Viewer, { message, to }: Pick<Entry, 'message' | 'to'>): boolean {
    const { identity } = viewer
    if (to !== undefined && (to !== (identity?.account ?? null) || isStranger(viewer))) return false
    const { shouldDeliver } = this.options
    if (!shouldDeliver || isGap(message)) return true
    try {
      const verdict = shouldDeliver(identity, message as never)
      if (!isThenable(verdict)) return verdict === true
      quietly(() => verdict)
      throw new TypeError('it must answer at once, not with a promise')
    } catch (thrown) {
      this.complain('shouldDeliver', thrown, message)
      return false
    }
  }

  on(event: string, listener: Listener): () => void {
    if (event !== GAP) this.catalogue.get(event)
    if (typeof listener !== 'function') throw new TypeError('A listener must be a function')
    const current = (): readonly Listener[] => this.listeners.get(event) ?? []
    this.listeners.set(event, [...current(), listener])
    let listening = true
    return () => {
      const at = listening ? current().indexOf(listener) : -1
      this.listeners.set(
        event,
        current().filter((_, index) => index !== at),
      )
      listening = false
    }
  }

  subscribe(options: SubscribeOptions, catchUp: () => Promise<void>): Reader {
    const wanted = this.catalogue.select(options)
    const { identity, after, signal, buffer = this.options.buffer ?? 1000 } = options
    const account = identity?.account ?? null
    const reader = new Reader(buffer, signal, () => {
      this.members.delete(member)
      peers.delete(member)
      if (peers.size === 0) this.accounts.delete(account)
    })
    const member: Member = { reader, viewer: viewerOf(options), wanted, live: !after }
    const peers = remember(this.accounts, account, () => new Set()).add(member)
    this.members.add(member)
    if (this.shut || signal?.aborted) reader.end(this.shut ? 'shutdown' : 'left')
    else if (after) this.resume(member, after, catchUp)
    return reader
  }

  count(matches: Matcher): number {
    return [...this.members].filter(({ viewer }) => matches(viewer.identity)).length
  }

  revoke(matches: Matcher): number {
    const revoked = [...this.members].filter(({ viewer }) => matches(viewer.identity))
    for (const { reader } of revoked) reader.end('revoked')
    return revoked.length
  }

  close(): void {
    this.shut = true
    this.listeners.clear()
    for (const { reader } of this.members) reader.end('shutdown')
  }

  /** Logs the failure of the user's code, without the secrets of the event that it was given. */
  complain(culprit: string, thrown: unknown, message?: Pick<BusEvent, 'event' | 'data'>): void {
    quietly(() => {
      if (!this.options.logger) return
      const masker = new SecretMasker()
      const declared = message && this.catalogue.events.get(message.event)
      if (declared) masker.learn(message.data, declared.payload.yields)
      const text = `[Bus] ${culprit} failed${message ? ` on ${message.event}` : ''}: ${messageOf(thrown)}`
      return this.options.logger.error(oneLine(masker.maskText(text)))
    })
  }

  private async resume(member: Member, cursor: string, catchUp: () => Promise<void>): Promise<void> {
    for (let sure = !this.history.mayBeAhead(cursor); !sure && this.members.has(member); ) {
      sure = await catchUp().then(
        () => true,
        () => new Promise((resolve) => setTimeout(resolve, RETRY, false)),
      )
    }
    const entries = this.history.since(cursor).filter((entry) => this.reaches(member, entry))
    member.reader.replay(entries.map(({ message }) => message))
    member.live = true
  }

  private reaches({ wanted, viewer }: Member, entry: Entry): boolean {
    return (!wanted || wanted.has(entry.message.event) || isGap(entry.message)) && this.admits(viewer, entry)
  }

  /** What a listener publishes waits its turn, so that everyone sees one order. */
  private dispatch(entry: Entry): void {
    if (this.due.push(entry) > 1) return
    for (const next of this.due) {
      this.history.add(next)
      for (const member of next.to === undefined ? this.members : (this.accounts.get(next.to) ?? [])) {
        if (member.live && this.reaches(member, next)) member.reader.push(next.message)
      }
      this.tell(next.message)
    }
    this.due.length = 0
  }

  private tell(message: BusEvent): void {
    const failed = (thrown: unknown): void => this.complain('A listener', thrown, message)
    for (const listener of this.listeners.get(message.event) ?? []) {
      try {
        const result = listener(message.data, message)
        if (typeof result === 'object' && isThenable(result)) result.then(undefined, failed)
      } catch (thrown) {
        failed(thrown)
      }
    }
  }
}
