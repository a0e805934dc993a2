import { ActionError, conflict } from '../../action/error'
import type { Identity } from '../../action/types'
import type { OpenJournal } from '../../run/journal'
import type { Dictionary } from '../../shape/values'
import { type Change, RunIndex } from './run-index'

/** All that a run needs to be started again, beside its journal. */
export interface RunRequest {
  /** With no action, the input is a chain. */
  readonly action?: string
  readonly input: unknown
  readonly identity?: Identity
  readonly context?: Readonly<Dictionary>
}

/** A run that one process has claimed, with the entries of its calls. */
export interface ClaimedRun extends OpenJournal {
  readonly request: RunRequest
}

/** Where paused runs are kept: in memory, or in the journals that a server is given. */
export interface PausedStore {
  read<T>(look: (index: RunIndex) => T): Promise<T>
  /** Makes the change that `decide` gives, if any. No other comes between the two. */
  update(decide: (index: RunIndex) => Change | undefined): Promise<void>
  /** Keeps a run at its first pause, with the entries of its calls so far. */
  save(id: string, request: RunRequest, entries: readonly string[]): Promise<void>
  /** Rejects with `conflict` while the run is claimed, and with `not_found` if it is not kept. */
  claim(id: string): Promise<ClaimedRun>
}

export const gone = (): ActionError =>
  new ActionError({
    code: 'not_found',
    message: 'No run waits for these decisions: it has ended, expired or been revoked',
  })

export const alreadyResumed = (): ActionError =>
  conflict('This run is already going on, and does not wait for a decision')

export function memoryStore(): PausedStore {
  const runs = new Map<string, { request: RunRequest; entries: string[]; claimed: boolean }>()
  // A run that is going on may outlast its listing, and then pause again.
  const forget = (id: string): unknown => runs.get(id)?.claimed || index.get(id) || runs.delete(id)
  const index: RunIndex = new RunIndex(forget)
  const current = (): RunIndex => {
    index.expire()
    return index
  }
  return {
    read: async (look) => look(current()),
    async update(decide) {
      const change = decide(current())
      if (change) index.apply(change)
    },
    async save(id, request, entries) {
      runs.set(id, { request, entries: [...entries], claimed: false })
    },
    async claim(id) {
      const run = runs.get(id)
      if (!run) throw gone()
      if (run.claimed) throw alreadyResumed()
      run.claimed = true
      return {
        request: run.request,
        entries: [...run.entries],
        async append(entry) {
          run.entries.push(entry)
        },
        async close() {
          run.claimed = false
          forget(id)
        },
      }
    },
  }
}
