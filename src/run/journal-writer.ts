import { ActionError, unavailable } from '../action/error'
import { messageOf } from '../shape/values'
import type { Journal, OpenJournal } from './journal'

/** Rejects with what a journal threw, as an error of the run. */
export const journalFailed = (cause: unknown): Promise<never> =>
  Promise.reject(cause instanceof ActionError ? cause : unavailable(`The journal failed: ${messageOf(cause)}`, cause))

/** Claims a journal, and appends to it in order. */
export class JournalWriter {
  isClosed = false
  private readonly opening: Promise<OpenJournal>
  /** The appends so far. After one fails no other is made, so the journal never has a gap. */
  private written: Promise<unknown>

  constructor(journal: Journal) {
    this.opening = (async () => journal.open())()
    this.written = this.opening
  }

  opened(): Promise<Pick<OpenJournal, 'entries'>> {
    return this.opening.catch(journalFailed)
  }

  append(line: string): void {
    this.written = this.written.then(async () => (await this.opening).append(line))
    this.written.catch(() => {})
  }

  async flush(): Promise<void> {
    await this.written.catch(journalFailed)
  }

  close(): Promise<void> {
    this.isClosed = true
    const release = async (): Promise<void> => (await this.opening).close()
    return this.written.then(release, release)
  }
}
