import { canonical } from '../shape/codec'
import type { Attention, Need, News } from './monitor.types'

interface Held {
  readonly state: unknown
  readonly need: Need | undefined
}

/** How many evicted keys a source remembers, so that a late update does not bring one back. */
const MOST_EVICTED = 1000

/** What a monitor knows of one source. Each method that changes it returns the events to publish. */
export class Source {
  readonly keys = new Map<string, Held & { readonly at: number; readonly text?: string }>()
  private readonly evicted = new Map<string, number>()
  attention: Attention | null = null
  alive = false
  cost = 0
  /** The event about its budget has gone out. */
  overBudget = false
  lastSeen = 0
  timer: ReturnType<typeof setTimeout> | undefined

  /** @param owner The one account that may see it, if there is one. */
  constructor(
    readonly name: string,
    readonly owner: string | undefined,
  ) {}

  isPast(key: string, at: number): boolean {
    return at < (this.keys.get(key)?.at ?? this.evicted.get(key) ?? Number.NEGATIVE_INFINITY)
  }

  /** Gives a key its next state, or none. */
  set(key: string, at: number, next: Held | undefined): News[] {
    const before = this.keys.get(key)
    const text = next && canonical(next.state)
    this.evicted.delete(key)
    if (next) this.keys.set(key, { ...next, at, text })
    else {
      this.keys.delete(key)
      this.evicted.set(key, at)
      if (this.evicted.size > MOST_EVICTED) this.evicted.delete(this.evicted.keys().next().value as string)
    }
    const changes = before?.text === text ? [] : [this.stateOf(key)]
    return before?.need || next?.need ? [...changes, ...this.reconsider()] : changes
  }

  /** Drops every key, and the source is no longer alive. */
  clear(reason: 'stale' | 'removed'): News[] {
    const keys = [...this.keys.keys()]
    const gone: News[] = this.alive ? [{ event: 'sourceGone', data: { source: this.name, reason } }] : []
    clearTimeout(this.timer)
    this.timer = undefined
    this.alive = false
    this.keys.clear()
    this.evicted.clear()
    return [...keys.map((key) => this.stateOf(key)), ...this.reconsider(), ...gone]
  }

  stateOf(key: string): News {
    const held = this.keys.get(key)
    return { event: 'stateChanged', data: { source: this.name, key, ...(held && { state: held.state }) } }
  }

  /** The highest need among the keys that `counts` admits. Of equal ones, that of the oldest key. */
  mostPressing(counts: (key: string) => boolean): Attention | null {
    let top: Attention | null = null
    for (const [key, { need }] of this.keys) {
      if (need && (!top || need.priority > top.priority) && counts(key)) top = { key, ...need }
    }
    return top
  }

  private reconsider(): News[] {
    const [before, attention] = [this.attention, this.mostPressing(() => true)]
    this.attention = attention
    if (canonical(before) === canonical(attention)) return []
    return [{ event: 'attentionChanged', data: { source: this.name, attention } }]
  }
}
