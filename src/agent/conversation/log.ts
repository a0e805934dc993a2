import { demand } from '../../action/error'
import type { Identity } from '../../action/types'
import type { Journal, OpenJournal } from '../../run/journal'
import { journalFailure } from '../../run/recorder'
import { Conversation, type Exchange } from './conversation'
import { type Entry, formatEntry, parseEntry } from './entries'

const failing = (cause: unknown): Promise<never> => Promise.reject(journalFailure(cause))

/** A conversation whose journal this process has claimed. */
export class ConversationLog {
  /** The appends so far. After one fails no other is made, so the journal never has a gap. */
  private written: Promise<unknown> = Promise.resolve()
  private isClosed = false

  constructor(
    private readonly journal: OpenJournal,
    readonly conversation: Conversation,
  ) {}

  /** Adds an entry to the conversation at once. It is durable before any later one, and once `flush` resolves. */
  add(entry: Entry): void {
    if (this.isClosed) return
    this.conversation.add(entry)
    this.append(formatEntry(entry))
  }

  async flush(): Promise<void> {
    await this.written.catch(failing)
  }

  record(entry: Entry): Promise<void> {
    this.add(entry)
    return this.flush()
  }

  /** The journal of an exchange's run. Its lines stand among the conversation's, after the reply. */
  journalOf(exchange: Exchange): Journal {
    const append = (line: string): Promise<void> => {
      if (!this.isClosed) {
        this.conversation.add(parseEntry(line, 1))
        this.append(line)
      }
      return this.flush()
    }
    return { open: async () => ({ entries: [...exchange.lines], append, close: async () => {} }) }
  }

  private append(line: string): void {
    this.written = this.written.then(() => this.journal.append(line))
    this.written.catch(() => {})
  }

  close(): Promise<void> {
    this.isClosed = true
    const release = (): Promise<void> => this.journal.close()
    return this.written.then(release, release)
  }
}

/** An identity with no account would pass for an anonymous caller, and so for every other user who has such a one. */
function assertAccount(identity: Identity | undefined): void {
  demand(
    !identity || (typeof identity.account === 'string' && identity.account !== ''),
    "options.identity must have an account: the user's id, as a text that is not empty",
  )
}

/** Claims a journal, and reads its conversation. */
export async function openLog(journal: Journal, identity: Identity | undefined): Promise<ConversationLog> {
  assertAccount(identity)
  const open = await (async () => journal.open())().catch(failing)
  try {
    return new ConversationLog(open, new Conversation(open.entries, identity))
  } catch (error) {
    await open.close().catch(() => {})
    throw error
  }
}

/** Reads a conversation, also while a turn runs if the journal has `read`. */
export async function readConversation(journal: Journal, identity: Identity | undefined): Promise<Conversation> {
  assertAccount(identity)
  if (journal.read) return new Conversation(await (async () => journal.read?.() ?? [])().catch(failing), identity)
  const log = await openLog(journal, identity)
  await log.close().catch(failing)
  return log.conversation
}
