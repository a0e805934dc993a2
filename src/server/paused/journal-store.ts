import { ActionError } from '../../action/error'
import { randomId } from '../../action/session'
import type { Journal, OpenJournal } from '../../run/journal'
import { messageOf } from '../../shape/values'
import { openWithin } from './open-within'
import { formatRecord, parseRecord } from './records'
import { type Change, RunIndex } from './run-index'
import { alreadyResumed, type ClaimedRun, gone, type PausedStore, type RunRequest } from './store'

/** Milliseconds for which a request waits for its turn at the index, and for each answer of the store. */
const PATIENCE = 10_000

/** The index moves to a new journal when it has this many more spent entries than live ones. */
const MOST_SPENT = 200

const isTaken = (error: unknown): boolean => error instanceof ActionError && error.code === 'conflict'

/** The cause is for the log: it may name a path or a host. */
const unavailable = (cause: unknown): ActionError =>
  new ActionError({ code: 'unavailable', message: `The store of paused runs failed: ${messageOf(cause)}`, cause })

const failing = (cause: unknown): Promise<never> => Promise.reject(unavailable(cause))

/** Uses a journal and closes it. A failure to close is ignored, since what was appended is stored all the same. */
async function using<T>(opening: Promise<OpenJournal>, use: (journal: OpenJournal) => Promise<T>): Promise<T> {
  const journal = await opening
  return use(journal).finally(() => journal.close().catch(() => {}))
}

/**
 * Keeps paused runs in journals that processes share. Each run has the journal `run-<id>`. The index of runs is a log
 * of changes in a journal `index-<id>`. The last entry of the journal `index` names the current one, and opening
 * `index` is the lock that lets one process at a time use it.
 */
export class JournalStore implements PausedStore {
  /** This process's requests take turns here, so that only one of them competes for the claim. */
  private queue: Promise<unknown> = Promise.resolve()

  constructor(private readonly journalFor: (key: string) => Journal) {}

  read<T>(look: (index: RunIndex) => T): Promise<T> {
    return this.withIndex(async (index) => index).then(look)
  }

  async update(decide: (index: RunIndex) => Change | undefined): Promise<void> {
    // What `decide` throws is a refusal, and must not pass for a failure of the store.
    const refusal = await this.withIndex(async (index, append) => {
      let entry: string | undefined
      try {
        const change = decide(index)
        entry = change && formatRecord(change)
      } catch (thrown) {
        return thrown
      }
      return entry && append(entry)
    })
    if (refusal) throw refusal
  }

  async save(id: string, request: RunRequest, entries: readonly string[]): Promise<void> {
    const entry = formatRecord({ type: 'request', request, entries })
    await using(this.open(`run-${id}`), (journal) => journal.append(entry)).catch(failing)
  }

  async claim(id: string): Promise<ClaimedRun> {
    const journal = await this.open(`run-${id}`).catch((error) =>
      Promise.reject(isTaken(error) ? alreadyResumed() : unavailable(error)),
    )
    const close = (): Promise<void> => journal.close().catch(() => {})
    const [first, ...later] = journal.entries
    try {
      if (first !== undefined) {
        const { request, entries } = parseRecord(first, 'request')
        return { request, entries: [...entries, ...later], append: (entry) => journal.append(entry), close }
      }
    } catch (cause) {
      return close().then(() => failing(cause))
    }
    await close()
    throw gone()
  }

  private async open(key: string): Promise<OpenJournal> {
    return openWithin(this.journalFor(key), PATIENCE)
  }

  private async openPatiently(key: string, deadline: number): Promise<OpenJournal> {
    while (performance.now() < deadline) {
      const journal = await this.open(key).catch((error) => (isTaken(error) ? undefined : Promise.reject(error)))
      if (journal) return journal
      await new Promise((resolve) => setTimeout(resolve, 2 + Math.random() * 20))
    }
    throw new Error(`the journal ${key} was not free within ${PATIENCE} ms`)
  }

  private withIndex<T>(use: (index: RunIndex, append: OpenJournal['append']) => Promise<T>): Promise<T> {
    const deadline = performance.now() + PATIENCE
    const turn = this.queue.then(() =>
      using(this.openPatiently('index', deadline), async (head) => {
        const last = head.entries.at(-1)
        const key = last === undefined ? await this.moveIndex(head, []) : parseRecord(last, 'index').key
        return using(this.openPatiently(key, performance.now() + PATIENCE), async (log) => {
          const index = new RunIndex()
          for (const entry of log.entries) index.apply(parseRecord(entry, 'put', 'delete', 'revoke'))
          index.expire()
          const live = index.snapshot()
          if (log.entries.length <= live.length * 2 + MOST_SPENT) return use(index, (entry) => log.append(entry))
          return using(this.open(await this.moveIndex(head, live)), (next) => use(index, (entry) => next.append(entry)))
        })
      }),
    )
    this.queue = turn.catch(() => {})
    return turn.catch(failing)
  }

  /** A journal can't be shortened, so the index is written to a new one. That counts only once `head` names it. */
  private async moveIndex(head: OpenJournal, changes: readonly Change[]): Promise<string> {
    const key = `index-${randomId()}`
    await using(this.open(key), async (log) => {
      for (const change of changes) await log.append(formatRecord(change))
    })
    await head.append(formatRecord({ type: 'index', key }))
    return key
  }
}
