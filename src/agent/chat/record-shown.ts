import { publicError } from '../../action/public-error'
import type { CallEvent } from '../../action/types'
import type { Json } from '../../shape/codec'
import { toPlainJson } from '../../shape/plain-json'
import { toText } from '../../shape/text'
import { tried } from '../../shape/values'
import type { Exchange } from '../conversation/conversation'
import type { OutlineEntry, ShownEntry } from '../conversation/entries'
import { excerpt } from '../excerpt'

/** The most characters of an output that a page is sent, and that the journal keeps a second time. */
const LONGEST_OUTPUT = 100_000

export const plain = (value: unknown): Json => tried(() => toPlainJson(value)) ?? null

function shortened(output: Json): Json {
  return toText(output).length > LONGEST_OUTPUT ? excerpt(output, LONGEST_OUTPUT) : output
}

/** The entry for a plan that has been checked. */
export function outlineOf(chain: unknown): OutlineEntry {
  const { steps } = chain as { steps: { id: string; call?: { action: string } | null }[] }
  return {
    type: 'outline',
    steps: steps.flatMap(({ id, call }, index) => (call ? { index, id, action: call.action } : [])),
  }
}

/** The key that a call has in the journal: `2.5` for `sent[5]`, if `sent` is the third step. */
function keyOf({ outline = [] }: Exchange, id: string): string {
  const indexOf = (name?: string): number | undefined => outline.find((step) => step.id === name)?.index
  const [, step, item] = /^(.*)\[(\d+)\]$/s.exec(id) ?? []
  return `${indexOf(id) ?? (indexOf(step) === undefined ? id : `${indexOf(step)}.${item}`)}`
}

/** The entry for a call's event, if a page is shown it. A skipped call shows in its plan. */
export function shownOf(event: CallEvent, exchange: Exchange): ShownEntry | undefined {
  if (event.type !== 'start' && event.type !== 'end') return undefined
  if (event.type === 'end' && event.status === 'skipped') return undefined
  const entry = { type: 'shown', call: keyOf(exchange, event.id), action: event.action } as const
  if (event.type === 'start') return { ...entry, status: 'running', input: plain(event.input) }
  const { status, error, data } = event
  if (!error) return { ...entry, status: 'ok', output: shortened(plain(data)) }
  const isDenied = error.code === 'approval_denied' && exchange.shown.get(entry.call)?.status !== 'running'
  return {
    ...entry,
    status: status === 'unknown' ? status : isDenied ? 'denied' : 'failed',
    error: publicError(error).message,
  }
}
