import { demand } from '../../action/error'
import type { Identity } from '../../action/types'
import type { Journal } from '../../run/journal'
import { JournalWriter, journalFailed } from '../../run/journal-writer'
import { Conversation, type Exchange } from './conversation'
import { type Entry, formatEntry, parseEntry } from './entries'

/** A conversation whose journal this process has claimed. */
export class ConversationLog {
  constructor(
    private readonly writer: JournalWriter,
    readonly conversation: Conversation,
  ) {}

  /** Adds an entry to the conversation at once. It is durable before any later one, and once `flush` resolves. */
  add(entry: Entry): void {
    if (this.writer.isClosed) return
    this.conversation.add(entry)
    this.writer.append(formatEntry(entry))
  }

  flush(): Promise<void> {
    return this.writer.flush()
  }

  record(entry: Entry): Promise<void> {
    this.add(entry)
    return this.flush()
  }

  /** The journal of an exchange's run. Its lines stand among the conversation's, after the reply. */
  journalOf(exchange: Exchange): Journal {
    const append = (line: string): Promise<void> => {
      if (!this.writer.isClosed) {
        this.conversation.add(parseEntry(line, 1))
        this.writer.append(line)
      }
      return this.flush()
    }
    return { open: async () => ({ entries: [...exchange.lines], append, close: async () => {} }) }
  }

  close(): Promise<void> {
    return this.writer.close()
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
  const writer = new JournalWriter(journal)
  const opened = await writer.opened()
  try {
    return new ConversationLog(writer, new Conversation(opened.entries, identity))
  } catch (error) {
    await writer.close().catch(() => {})
    throw error
  }
}

/** Reads a conversation, also while a turn runs if the journal has `read`. */
export async function readConversation(journal: Journal, identity: Identity | undefined): Promise<Conversation> {
  assertAccount(identity)
  if (journal.read) return new Conversation(await (async () => journal.read?.() ?? [])().catch(journalFailed), identity)
  const log = await openLog(journal, identity)
  await log.close().catch(journalFailed)
  return log.conversation
}
