import { ActionError, amend, isPause } from '../action/error'
import type { CallEvent, Envelope, StepRecord } from '../action/types'
import { keepingSecrets } from '../rpc/context-secrets'
import type { Dispatcher, DispatchOptions } from '../rpc/dispatcher'
import { parseEntries } from '../run/entries'
import type { Journal, OpenJournal } from '../run/journal'
import { cancelled, finish, hasResult, type JobRecord, storeEnvelope, type Work } from './record'
import { isOutage, type Store } from './store'

/** A job that has lost this many runs may be what kills its workers. */
const MOST_INTERRUPTIONS = 20

/** What the jobs of one worker share. */
export interface Workplace {
  readonly store: Store
  readonly lease: number
  readonly dispatcherFor: (work: Work) => Dispatcher
  readonly onEvent: (record: JobRecord, event: CallEvent) => void
  /** Aborts when running jobs are to be left to other workers. */
  readonly handOver: AbortSignal
}

/** Tries through an outage for as long as the lease may still hold. */
async function patiently<T>(lease: number, attempt: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + lease
  for (;;) {
    try {
      return await attempt()
    } catch (error) {
      if (!isOutage(error) || Date.now() >= deadline) throw error
      await new Promise((resolve) => setTimeout(resolve, 100))
    }
  }
}

const isHopeless = ({ interruptions = 0 }: JobRecord): boolean => interruptions >= MOST_INTERRUPTIONS

/** One worker's turn at a job, whose journal it holds. */
class Turn {
  private readonly cut = new AbortController()
  private readonly running = new Set<string>()
  /** The call before which the run was ended on purpose. */
  private haltedAt?: string
  private lastAppend?: Promise<void>

  constructor(
    private readonly place: Workplace,
    private readonly record: JobRecord,
    private readonly journal: OpenJournal,
  ) {}

  /** Runs the job as far as it goes, and gives its new record. Rejects if the journal failed, which is no outcome. */
  async take(): Promise<JobRecord | undefined> {
    const { place, record } = this
    const over = new AbortController()
    const cancel = ({ cancelling }: JobRecord): unknown => cancelling && this.cut.abort()
    const watch = (): Promise<JobRecord> => place.store.until(record.id, ({ cancelling }) => !!cancelling, over.signal)
    if (!record.cancelling)
      patiently(place.lease, async () => over.signal.aborted || watch().then(cancel)).catch(() => {})
    const envelope = await this.dispatch().finally(() => over.abort())
    await this.lastAppend
    return patiently(place.lease, () =>
      place.store.update(record.id, (now) =>
        now?.state === 'running' && now.key === record.key ? this.outcome(now, envelope) : now,
      ),
    )
  }

  private dispatch(): Promise<Envelope<unknown>> {
    const { action, approvals, correlationId } = this.record
    const work = this.record.work as Work
    const options: DispatchOptions = {
      identity: work.identity,
      trusted: work.trusted,
      approvals,
      correlationId,
      journal: this.lent(),
      signal: this.cut.signal,
      onEvent: (event) => this.observe(event),
    }
    const dispatcher = this.place.dispatcherFor(work)
    if (action !== undefined) return dispatcher.call(action, work.input, options)
    return dispatcher.chain(work.input, options, work.trusted ? undefined : keepingSecrets)
  }

  /** The journal for the run. It stays claimed until the outcome is stored, so that no one runs a failed call again. */
  private lent(): Journal {
    const append = (entry: string): Promise<void> => {
      this.lastAppend = patiently(this.place.lease, () => this.journal.append(entry))
      return this.lastAppend
    }
    return { open: async () => ({ entries: this.journal.entries, append, close: async () => {} }) }
  }

  /**
   * Follows the run's events. To stop a run, it aborts at a call's `start`, when the journal has every earlier call.
   */
  private observe(event: CallEvent): void {
    const { place, record, running } = this
    if (event.type === 'end') running.delete(event.id)
    if (event.type === 'start' && !this.cut.signal.aborted) {
      if (record.cancelling || isHopeless(record) || (place.handOver.aborted && running.size === 0)) {
        this.haltedAt = event.id
        this.cut.abort()
      } else if (!place.handOver.aborted) running.add(event.id)
    }
    if (this.haltedAt === undefined) place.onEvent(record, event)
  }

  /** The step for the call before which the run was stopped: none, or `unknown` if a worker that died had begun it. */
  private halted(step: StepRecord): StepRecord[] {
    const last = [...parseEntries(this.journal.entries).calls.values()].at(-1)
    const wasBegun = !this.lastAppend && last?.type === 'start' && last.action === step.action
    return wasBegun ? [{ ...step, status: 'unknown' }] : []
  }

  private outcome(record: JobRecord, envelope: Envelope<unknown>): JobRecord {
    const { error } = envelope
    const steps = envelope.metadata.steps.flatMap((step) => (step.id === this.haltedAt ? this.halted(step) : step))
    const metadata = { ...envelope.metadata, steps }
    const paused = isPause(error)
    const stopped = error?.code === 'aborted' && this.cut.signal.aborted
    if (!paused && !stopped) return finish(record, storeEnvelope(envelope))
    if (record.cancelling) return cancelled(record, metadata)
    if (stopped && isHopeless(record)) {
      const message = `The job was given up after it lost its worker ${MOST_INTERRUPTIONS} times`
      return finish(record, { ok: false, error: { code: 'limit_exceeded', message }, metadata })
    }
    if (!paused) return { ...record, state: 'queued', envelope: storeEnvelope({ ...envelope, metadata }) }
    const message = `${error.action} needs approval: call approve with the job's id, and true or false for each id in error.pending`
    return {
      ...record,
      state: 'waiting',
      envelope: storeEnvelope({ ok: false, error: amend(error, { message }), metadata }),
    }
  }
}

/** Runs a job if no one else does. Gives the milliseconds after which its ticket must come again, if it must. */
export async function runJob(place: Workplace, { id, key }: JobRecord): Promise<number | undefined> {
  let journal: OpenJournal
  try {
    journal = await place.store.backend.journal(id).open()
  } catch (error) {
    // Its last worker is dead or slow, and only the end of that worker's lease will tell which.
    if (error instanceof ActionError && error.code === 'conflict') return Math.ceil(Math.min(place.lease / 4, 1000))
    throw error
  }
  try {
    const claimed = await place.store.update(id, (record): JobRecord | undefined => {
      if (record?.key !== key || hasResult(record.state)) return undefined
      const interruptions = (record.interruptions ?? 0) + Number(record.state === 'running')
      return { ...record, state: 'running', interruptions }
    })
    const after = claimed && (await new Turn(place, claimed, journal).take())
    return after?.key === key && !hasResult(after.state) ? 0 : undefined
  } finally {
    await journal.close().catch(() => {})
  }
}
