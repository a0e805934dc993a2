import { after } from '../../action/session'
import type { Journal, OpenJournal } from '../../run/journal'

function within<T>(answer: Promise<T>, patience: number): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = after(patience, () => reject(new Error(`no answer came within ${patience} ms`)))
    answer.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}

/** Opens a journal, and gives up on each answer of its store after `patience` milliseconds. */
export async function openWithin(journal: Journal, patience: number): Promise<OpenJournal> {
  const opening = (async () => journal.open())()
  let appending: Promise<unknown> = opening
  // The claim is kept while a line may still arrive, and a claim that comes late is given back.
  const close = (): Promise<void> => appending.catch(() => {}).then(async () => (await opening).close())
  const opened = await within(opening, patience).catch((error) => {
    close().catch(() => {})
    throw error
  })
  return {
    entries: opened.entries,
    append(line) {
      const appended = (async () => opened.append(line))()
      appending = appended
      return within(appended, patience)
    },
    close: () => within(close(), patience),
  }
}
