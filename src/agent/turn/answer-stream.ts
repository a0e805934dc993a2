import type { SecretMasker } from '../../action/secrets'
import { quietly } from '../../action/session'
import { parseJson } from '../../shape/text'
import type { AnswerEvent } from '../agent.types'

/** The beginning of a reply up to the text of its `say`, where nothing that stands before it is to run. */
const OPENING = /^\s*(?:```\w*\s*)?\{\s*(?:"(?:load|steps|result)"\s*:\s*(?:null|\[\s*\])\s*,\s*)*"say"\s*:\s*"/
const LONGEST_OPENING = 300

/** Whole characters and escapes of a JSON string. */
const STRING_PART = /^(?:[^"\\]+|\\u[\da-fA-F]{4}|\\[^u])*/

/** Reads a plain `say` out of a reply that is still being written. */
class SayReader {
  said = ''
  private unread = ''
  private state: 'before' | 'inside' | 'past' = 'before'

  read(delta: string): void {
    if (this.state === 'past') return
    this.unread += delta
    if (this.state === 'before') {
      const opening = OPENING.exec(this.unread)?.[0]
      if (opening) [this.state, this.unread] = ['inside', this.unread.slice(opening.length)]
      else if (this.unread.length > LONGEST_OPENING) this.state = 'past'
      if (!opening) return
    }
    const part = STRING_PART.exec(this.unread)?.[0] ?? ''
    const text = parseJson(`"${part.replaceAll('\n', '\\n')}"`)
    this.unread = this.unread.slice(part.length)
    if (typeof text === 'string') this.said += text
    if (typeof text !== 'string' || this.unread.startsWith('"') || this.unread.length > 5) this.state = 'past'
  }
}

/** Sends the `answer` events of one `send` or `resume`. From the last `reset` on, their deltas add up to the answer. */
export class AnswerStream {
  private sent = ''
  /** What was sent belongs to a reply that did not end the turn. */
  private isStale = false

  constructor(
    private readonly masker: SecretMasker,
    private readonly onEvent?: (event: AnswerEvent) => unknown,
  ) {}

  private send(delta: string): void {
    const reset = this.isStale
    if (!delta && !reset) return
    this.sent = reset ? delta : this.sent + delta
    this.isStale = false
    quietly(() => this.onEvent?.({ type: 'answer', delta, ...(reset && { reset }) }))
  }

  /** Gives what takes the pieces of the next reply, if anyone listens. */
  listen(): ((delta: string) => void) | undefined {
    if (!this.onEvent) return undefined
    const { masker } = this
    const reader = new SayReader()
    let [maskedAt, sentUpTo] = [0, 0]
    this.isStale = this.sent !== ''
    return (delta) => {
      reader.read(delta)
      const { said } = reader
      // Masking goes through the whole text, so a long one is masked less often.
      if (!masker.isEmpty && said.length - maskedAt <= said.length / 64) return
      maskedAt = said.length
      const text = masker.isEmpty ? said : masker.maskText(said)
      // The end may be the beginning of a secret, or half a character.
      const fresh = text.slice(sentUpTo, Math.max(0, text.length - masker.longest)).replace(/[\ud800-\udbff]$/, '')
      sentUpTo += fresh.length
      if (fresh) this.send(fresh)
    }
  }

  /** Takes back what was sent, since it is not the answer. */
  withdraw(): void {
    this.isStale = this.sent !== ''
    this.send('')
  }

  finish(answer: string): void {
    this.isStale ||= !answer.startsWith(this.sent)
    this.send(this.isStale ? answer : answer.slice(this.sent.length))
  }
}
