import type { CallRecorder } from '../action/call-site'
import type { Callable } from '../action/callable'
import { ActionError, conflict } from '../action/error'
import type { Denials, Session } from '../action/session'
import { encodeExactly } from '../shape/codec'
import { messageOf } from '../shape/values'
import { type CallEntry, type Entry, formatEntry, type Header, parseEntries } from './entries'
import type { Journal } from './journal'
import { JournalWriter } from './journal-writer'

/** One run's use of a journal: what earlier runs did, and the noting of what this one does. */
export class Recorder {
  private earlier = new Map<string, CallEntry>()
  private readonly writer: JournalWriter

  constructor(
    private readonly session: Session,
    journal: Journal,
  ) {
    this.writer = new JournalWriter(journal)
    session.cleanUp = () => this.writer.close()
  }

  /** Begins the journal, or takes up the run that it holds if that was given the same things. Gives that run's clock. */
  async begin(given: Omit<Header, 'type' | 'run'>): Promise<Header['clock']> {
    const { entries } = await this.writer.opened()
    const { header, calls, asked, denied } = parseEntries(entries)
    if (header) this.resume(header, given)
    else await this.append({ type: 'begin', run: this.session.runId, ...given })
    this.earlier = calls
    const add = async (id: string): Promise<void> => {
      if (!denied.has(id)) await this.append({ type: 'deny', id })
      denied.add(id)
    }
    const idsOf = (call: string): readonly string[] => asked.get(call) ?? []
    const ask: Denials['ask'] = async (all) => {
      const requests = all.filter(([call, id]) => !idsOf(call).includes(id))
      if (requests.length > 0) await this.append({ type: 'ask', requests })
    }
    this.session.denials = { ids: denied, add, idsOf, ask }
    // All are noted now, since the run ends at the first denial that it meets.
    for (const id of this.session.denied()) await add(id)
    return header?.clock
  }

  private resume(header: Header, given: Omit<Header, 'type' | 'run'>): void {
    const differs = (['chain', 'account', 'context'] as const).find((part) => header[part] !== given[part])
    if (differs)
      throw conflict(`This journal was begun with another ${differs}: give the same one to go on, or use a new journal`)
    this.session.runId = header.run
  }

  /** The last that an earlier run noted of a call. */
  recall(call: string): CallEntry | undefined {
    return this.earlier.get(call)
  }

  forCall(call: string, action: Callable): CallRecorder {
    const unusable = (error: ActionError): Promise<void> => this.append({ type: 'spoil', call, error: error.toJSON() })
    return {
      started: () => this.append({ type: 'start', call, action: action.name }),
      failed: () => this.append({ type: 'fail', call }),
      unusable,
      finished: (output, returned) => {
        let reason: unknown
        for (const [value, raw] of [
          [output, undefined],
          [returned, true],
        ] as const) {
          try {
            return this.append({ type: 'end', call, output: encodeExactly(value), raw })
          } catch (cause) {
            reason = cause
          }
        }
        // Even a read may not run again: it might now give other items than those that the writes below it have had.
        return unusable(
          new ActionError({
            code: 'invalid_output',
            message: `${action.name} has run, but the journal could not keep its output: ${messageOf(reason)}`,
          }),
        )
      },
    }
  }

  private async append(entry: Entry): Promise<void> {
    if (this.writer.isClosed) return
    this.writer.append(formatEntry(entry))
    await this.writer.flush()
  }
}
