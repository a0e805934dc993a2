import type { ApprovalRequest } from '../../action/error'
import { itemOf, stepOf } from '../../run/entries'
import type { Exchange, Turn } from '../conversation/conversation'
import type { ShownEntry } from '../conversation/entries'
import { runOf } from '../conversation/stored-values'
import { plain } from './record-shown'

/** What a page knows of one call. */
export interface CallView extends Omit<ShownEntry, 'type' | 'status'> {
  readonly status: ShownEntry['status'] | 'waiting' | 'not-run'
  /** The last request for its approval. */
  readonly request?: ApprovalRequest
}

export const isOver = (turn: Turn, exchange: Exchange): boolean => turn.hasEnded || exchange.isSettled

/** Orders `2` and `2.9` before `2.10` and `10`. */
const byPlace = ({ call: a }: CallView, { call: b }: CallView): number =>
  stepOf(a) - stepOf(b) || (itemOf(a) ?? 0) - (itemOf(b) ?? 0)

/** The calls that have been asked about, as they stand if they have not begun. */
function askedCalls(turn: Turn, exchange: Exchange): CallView[] {
  if (exchange.pauses.length === 0) return []
  const { asked, denied } = runOf(exchange)
  const requests = new Map(exchange.requests.map((request) => [request.id, request]))
  // A message that is sent in place of a decision denies what was pending.
  const isPassedOver = turn.close && !turn.close.error && exchange.pending
  const undecided = !isOver(turn, exchange) ? 'waiting' : isPassedOver ? 'denied' : 'not-run'
  return [...asked].flatMap(([call, ids]): CallView[] => {
    const request = ids.flatMap((id) => requests.get(id) ?? []).at(-1)
    const status = ids.some((id) => denied.has(id)) ? 'denied' : undecided
    return request ? [{ call, action: request.action, status, input: plain(request.input), request }] : []
  })
}

/** How a call stands whose end no page was shown: its process died, or the turn went on outside of a chat. */
const RECORDED: Readonly<Record<string, CallView['status']>> = {
  start: 'running',
  end: 'ok',
  fail: 'failed',
  spoil: 'failed',
}

/** The calls of an exchange that have begun or been asked about, from top to bottom. */
export function callsIn(turn: Turn, exchange: Exchange): CallView[] {
  const asked = new Map(askedCalls(turn, exchange).map((view) => [view.call, view]))
  const views = [...new Set([...asked.keys(), ...exchange.shown.keys()])].map((call): CallView => {
    const [held, shown] = [asked.get(call), exchange.shown.get(call)]
    const view = { ...held, ...shown, input: shown?.input ?? held?.input } as CallView
    if (shown && shown.status !== 'running') return view
    const status = RECORDED[exchange.calls.get(call) ?? ''] ?? held?.status ?? 'running'
    return { ...view, status: status === 'running' && isOver(turn, exchange) ? 'unknown' : status }
  })
  return views.sort(byPlace)
}
