import { Pending } from '../bus/pending'
import type { Served } from '../rpc/dispatcher'
import type { Delivery, Stop } from './backend'
import { hasResult, isFinished, type JobRecord, parseTicket, versioned } from './record'
import { runJob, type Workplace } from './run-job'
import { isOutage } from './store'
import { isName, NAME_RULE, queueOf } from './tasks'
import type { JobWorker } from './types'

/**
 * A ticket is queued just before its job's record is written, so a worker that finds no record tries again. After this
 * many tries, about ten minutes, it drops the ticket.
 */
const MOST_LOOKS = 20

export interface WorkerSettings extends Omit<Workplace, 'handOver'> {
  readonly actions: ReadonlyMap<string, Served>
  readonly queues: readonly string[]
  readonly concurrency: number
  readonly onError: (error: unknown) => void
}

/** Takes tickets from some queues, and keeps the schedules of their recurring actions. */
export class Worker implements JobWorker {
  private readonly leaving = new AbortController()
  private readonly place: Workplace
  private readonly busy = new Pending()
  private readonly stops: Stop[] = []
  private upkeep?: ReturnType<typeof setInterval>
  private stopping?: Promise<void>

  constructor(private readonly settings: WorkerSettings) {
    const { queues, concurrency } = settings
    if (!Number.isSafeInteger(concurrency) || concurrency < 1)
      throw new TypeError('concurrency must be a whole number, 1 or more')
    if (!Array.isArray(queues) || queues.length === 0 || !queues.every(isName))
      throw new TypeError(`queues must list one or more names, each of ${NAME_RULE}`)
    this.place = { ...settings, handOver: this.leaving.signal }
  }

  async start(): Promise<void> {
    const { store, queues, concurrency, lease, onError } = this.settings
    try {
      await this.schedule(true)
      for (const queue of new Set(queues))
        this.stops.push(
          await store.backend.consume(queue, concurrency, (given) => this.busy.add(this.take(queue, given))),
        )
    } catch (error) {
      await this.stop()
      throw error
    }
    // Redis may lose a schedule, and a worker of another release may remove it.
    this.upkeep = setInterval(() => this.busy.add(this.schedule(false).catch(onError)), Math.min(lease, 30_000))
  }

  readonly stop = (): Promise<void> => {
    this.stopping ??= (async () => {
      clearInterval(this.upkeep)
      // In one process no one else could go on with a chain, so there it is finished.
      if (this.settings.store.backend.shared) this.leaving.abort()
      const idle = this.busy.settled()
      await Promise.all(this.stops.map((stop) => stop(idle)))
    })()
    return this.stopping
  }

  private async schedule(replace: boolean): Promise<void> {
    const { store, actions, queues } = this.settings
    for (const [task, action] of actions) {
      const [every, queue] = [action.task?.frequency, queueOf(action)]
      if (every && queues.includes(queue))
        await store.backend.schedule(queue, task, versioned({ task, every }), every, replace)
    }
  }

  /** What can't be dealt with now, in an outage or for being of a later format, stays in the queue. */
  private async take(queue: string, { ticket: given, tries, due }: Delivery): Promise<number | undefined> {
    const { store, lease, onError } = this.settings
    if (this.stopping) return 0
    try {
      const ticket = parseTicket(given)
      const record = await ('task' in ticket ? this.occurrence(queue, ticket, due) : store.read(ticket.job))
      if ('key' in ticket && record?.key !== ticket.key) {
        const isSpent = tries >= MOST_LOOKS || (record && isFinished(record.state))
        return isSpent ? undefined : Math.min(10 * 2 ** tries, 60_000)
      }
      return record && !hasResult(record.state) ? await runJob(this.place, record) : undefined
    } catch (error) {
      onError(error)
      return Math.min(lease, isOutage(error) ? 1000 : 5000)
    }
  }

  /** The job for one period of a recurring action. Its id is the period's, so there is never a second. */
  private async occurrence(
    queue: string,
    { task, every }: { task: string; every: number },
    due: number,
  ): Promise<JobRecord | undefined> {
    const { store, actions } = this.settings
    const id = `${task}@${due - (due % every)}`
    const action = actions.get(task)
    if (!action?.task?.frequency || queueOf(action) !== queue) {
      await store.backend.unschedule(queue, task)
      // An action that is gone fails once, so that it is noticed.
      if (action) return store.read(id)
    }
    const names = { id, key: id, correlationId: id, digest: '', queue, action: task }
    const fresh = { ...names, submittedAt: due, dueAt: due, work: { input: {}, trusted: true } }
    return store.update(id, (record): JobRecord => record ?? { ...fresh, state: 'queued' })
  }
}
