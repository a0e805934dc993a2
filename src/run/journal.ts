import { conflict, demand } from '../action/error'

/**
 * Where a run notes its calls, so that a later one can go on from there. A store keeps lines of text in order and lets
 * one run at a time use them; it need not understand them. They hold real values, secrets too.
 */
export interface Journal {
  /** Claims the journal. While another run has it, rejects with an `ActionError` whose code is `conflict`. */
  open(): Promise<OpenJournal>
  /** The entries so far, with no claim and no change. An agent's `read` needs it to work while a turn runs. */
  read?(): Promise<readonly string[]>
}

/** A journal that one run has claimed. Once the run has lost its claim, `append` must reject. */
export interface OpenJournal {
  /** Everything appended so far, in order. */
  readonly entries: readonly string[]
  /** Resolves once the entry, which is one line of JSON, would survive a crash. Called one at a time. */
  append(entry: string): Promise<void>
  /** Gives up the claim. */
  close(): Promise<void>
}

export function assertJournal(journal: Journal | undefined): asserts journal is Journal {
  demand(typeof journal?.open === 'function', 'options.journal must be a journal, such as fileJournal(path)')
}

/**
 * A journal that lasts as long as this process: enough to go on after an approval or a failure.
 *
 * @example
 * const journal = memoryJournal()
 * const { error } = await execute(plan, { journal })
 * if (error?.pending?.[0]) await execute(plan, { journal, approvals: { [error.pending[0].id]: true } })
 */
export function memoryJournal(): Journal {
  const entries: string[] = []
  let claimed = false
  return {
    read: async () => [...entries],
    async open() {
      if (claimed) throw conflict('Another run is using this journal')
      claimed = true
      return {
        entries: [...entries],
        async append(entry) {
          entries.push(entry)
        },
        async close() {
          claimed = false
        },
      }
    },
  }
}
