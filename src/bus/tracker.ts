import { invalidInput, unavailable } from '../action/error'
import { after } from '../action/session'
import { type Reading, readSchema } from '../shape/read'
import type { Schema } from '../shape/standard'
import { quote } from '../shape/text'
import type { Inside } from './bus'
import { invalidValue, isName } from './catalogue'
import type { AuditEntry, MonitorOptions, Need, News, Outcome, Report } from './monitor.types'
import * as schemas from './monitor-schemas'
import { Source } from './source'

function parse<T>(what: string, reading: Reading, value: unknown): T {
  const verdict = reading.validate(value)
  if (verdict instanceof Promise) throw new TypeError(`The schema of the ${what} must not be async`)
  if (verdict.problems) throw invalidValue(what, value, reading, verdict.problems)
  return verdict.value as T
}

/** What a report did. Events and hooks wait until the state is updated, since their code may send reports too. */
interface Effect {
  readonly outcome: Outcome
  readonly news?: News[]
  readonly hook?: () => unknown
}

/** Applies reports to sources, and tells the bus and the hooks. */
export class Tracker {
  readonly sources = new Map<string, Source>()
  private readonly outbox: (() => void)[] = []
  private closed = false

  constructor(
    private readonly bus: Inside,
    private readonly state: Reading,
    private readonly options: MonitorOptions<Schema, unknown>,
  ) {}

  async handle(given: Report): Promise<{ outcome: Outcome; published: boolean }> {
    const audit = (outcome: Outcome | 'refused'): void =>
      this.audit({ type: 'report', at: Date.now(), source: given?.source, report: given, outcome })
    try {
      if (this.closed) throw unavailable('The monitor is closed')
      const report = parse<Report>('report', readSchema(schemas.Report, 'report'), given)
      const source = this.sources.get(report.source) ?? this.meet(report.source)
      const { outcome, news = [], hook } = this.apply(source, report)
      this.sources.set(source.name, source)
      source.lastSeen = Date.now()
      // A source that has state but never sends a heartbeat must go stale too.
      if (report.type === 'heartbeat' || (!source.timer && source.keys.size > 0)) this.watch(source)
      const publishing = this.publish(source, news)
      audit(outcome)
      if (hook) this.call('A hook of the monitor', hook)
      return { outcome, published: await publishing }
    } catch (thrown) {
      audit('refused')
      throw thrown
    }
  }

  evict(name: string, key: string): boolean {
    const source = this.sources.get(name)
    const held = source?.keys.get(key)
    if (!source || !held) return false
    this.publish(source, source.set(key, held.at, undefined))
    this.audit({ type: 'evicted', at: Date.now(), source: name, key })
    return true
  }

  remove(name: string): boolean {
    const source = this.sources.get(name)
    if (!source) return false
    this.sources.delete(name)
    this.publish(source, source.clear('removed'))
    this.audit({ type: 'removed', at: Date.now(), source: name })
    return true
  }

  close(): void {
    this.closed = true
    for (const { timer } of this.sources.values()) clearTimeout(timer)
  }

  private meet(name: string): Source {
    const owner = this.options.owner?.(name)
    if (this.options.owner && !isName(owner)) throw invalidInput(`The source ${quote(name)} has no owner`)
    return new Source(name, owner)
  }

  /** The user's functions run first, so that nothing has changed if one throws. */
  private apply(source: Source, report: Report): Effect {
    const { reduce, attention, budget, onAlive, onCost } = this.options
    const { name } = source
    if (report.type === 'heartbeat') {
      if (source.alive) return { outcome: 'unchanged' }
      source.alive = true
      return {
        outcome: 'applied',
        news: [{ event: 'sourceAlive', data: { source: name } }],
        hook: () => onAlive?.(name),
      }
    }
    if (report.type === 'cost') {
      const most = (typeof budget === 'function' ? budget(name) : budget) ?? Number.POSITIVE_INFINITY
      // Rounded to the digits that a number holds exactly, so 0.1 and 0.2 do not exceed 0.3.
      const total = Number((source.cost + report.amount).toPrecision(15))
      const exceeds = total > most && !source.overBudget
      source.cost = total
      source.overBudget = total > most
      const news: News[] = exceeds
        ? [{ event: 'budgetExceeded', data: { source: name, cost: total, budget: most } }]
        : []
      return { outcome: 'applied', news, hook: () => onCost?.(name, { amount: report.amount, total }) }
    }
    const { key, data, at } = report
    if (at !== undefined && source.isPast(key, at)) return { outcome: 'ignored' }
    const next = reduce(source.keys.get(key)?.state, data, { source: name, key })
    const state = next === undefined ? undefined : parse('state from the reducer', this.state, next)
    const wish = state === undefined ? undefined : attention?.(state)
    const need = wish ? parse<Need>('need for attention', readSchema(schemas.Need, 'need'), wish) : undefined
    const news = source.set(key, at ?? Date.now(), state === undefined ? undefined : { state, need })
    return { outcome: news.length > 0 ? 'applied' : 'unchanged', news }
  }

  private watch(source: Source): void {
    const { staleAfter = 30_000, onStale } = this.options
    clearTimeout(source.timer)
    source.timer = after(staleAfter, () => {
      const { alive, name } = source
      this.publish(source, source.clear('stale'))
      this.audit({ type: 'stale', at: Date.now(), source: name })
      if (alive) this.call('A hook of the monitor', () => onStale?.(name))
    })
  }

  /** Never rejects. If a listener reports in turn, its events wait behind the rest of these. */
  private async publish(source: Source, all: readonly News[]): Promise<boolean> {
    const idle = this.outbox.length === 0
    const sent = all.map((news) => new Promise((resolve) => this.outbox.push(() => resolve(this.post(source, news)))))
    if (idle) {
      for (const send of this.outbox) send()
      this.outbox.length = 0
    }
    return (await Promise.all(sent)).every(Boolean)
  }

  private async post(source: Source, news: News): Promise<boolean> {
    try {
      await this.bus.post({ ...news, to: source.owner })
      return true
    } catch (thrown) {
      // The next cost tries again.
      if (news.event === 'budgetExceeded') source.overBudget = false
      this.bus.hub.complain('Publishing', thrown, news)
      return false
    }
  }

  private audit(entry: AuditEntry): void {
    if (this.options.audit) this.call('The audit hook', () => this.options.audit?.(entry))
  }

  private call(culprit: string, hook: () => unknown): void {
    new Promise((resolve) => resolve(hook())).catch((thrown) => this.bus.hub.complain(culprit, thrown))
  }
}
