import type { SecretMasker } from '../../action/secrets'
import type { Message } from '../../model/model'
import { describeClock } from '../../run/clock'
import { quoted } from '../model-client'
import type { Exchange, Turn } from './conversation'

/** A message, and what it shrinks to. */
interface Part {
  readonly role: Message['role']
  content: string
  readonly brief?: string
}

export interface HistorySettings {
  /** The most characters of all the messages. */
  readonly length: number
  /** The exchanges whose data may no longer be shown. */
  readonly outdated: ReadonlySet<Exchange>
  /** Hides in old reports what has become known as a secret since. */
  readonly masker: SecretMasker
  /** Ends the last message. */
  readonly note?: string
}

const SEPARATOR = '\n\n'

function partsOf({ opening, exchanges, close, hasEnded }: Turn, { outdated, masker }: HistorySettings): Part[] {
  const masked = (text: string): string => (masker.isEmpty || !hasEnded ? text : masker.maskText(text))
  // The time stands in the message, and not in the system prompt, so that a provider can cache the history.
  const parts: Part[] = [{ role: 'user', content: `[${describeClock(opening.clock)}]\n${opening.text}` }]
  for (const exchange of exchanges) {
    const { reply, correction, load, round } = exchange
    // Replies that came to nothing are of no use once their turn is over.
    if (hasEnded && !round && exchange.lines.length === 0) continue
    const { full, brief } = round?.report ?? {}
    const content =
      correction ??
      (outdated.has(exchange) ? brief : full) ??
      (load?.alone && 'They are loaded, and their signatures are above. Go on.')
    parts.push({ role: 'assistant', content: quoted(reply) })
    if (content) parts.push({ role: 'user', content: masked(content), brief: brief && masked(brief) })
  }
  if (close) parts.push({ role: 'user', content: masked(close.report) })
  return parts
}

const lengthOf = (parts: readonly Part[]): number =>
  parts.reduce((length, { content }) => length + content.length + SEPARATOR.length, 0)

const shrunk = ({ role, content, brief }: Part): Part => ({
  role,
  content: brief && brief.length < content.length ? brief : content,
})

/** Shrinks reports, the oldest first, until `excess` characters are saved. */
function shrink(parts: readonly Part[], excess: number): void {
  let left = excess
  for (const part of parts) {
    if (left <= 0) return
    const { content } = shrunk(part)
    left -= part.content.length - content.length
    part.content = content
  }
}

/** Some providers demand that the user and the assistant take turns. */
function merged(parts: readonly Part[]): Message[] {
  const messages: Part[] = []
  for (const { role, content } of parts) {
    const last = messages.at(-1)
    if (last?.role === role) last.content += SEPARATOR + content
    else messages.push({ role, content })
  }
  return messages
}

/**
 * The messages of the next request. To fit, the outputs of earlier turns shrink first, then the oldest turns are left
 * out, and last the outputs of this turn's earlier rounds shrink. The last message is always the user's.
 */
export function historyOf(turns: readonly Turn[], settings: HistorySettings): Message[] {
  const { length, note } = settings
  const current = partsOf(turns.at(-1) as Turn, settings)
  const ending: Part[] = note ? [{ role: 'user', content: note }] : []
  let room = length - lengthOf(current) - lengthOf(ending)
  const earlier: Part[][] = []
  for (let index = turns.length - 2, least = 0; index >= 0; index--) {
    const parts = partsOf(turns[index] as Turn, settings)
    least += lengthOf(parts.map(shrunk))
    if (least > room) break
    earlier.push(parts)
  }
  const kept = earlier.reverse().flat()
  room -= lengthOf(kept)
  shrink([...kept, ...current.slice(0, -1)], -room)
  return merged([...kept, ...current, ...ending])
}
