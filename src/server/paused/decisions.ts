import { conflict, invalidInput } from '../../action/error'
import { quote } from '../../shape/text'
import { isPlain, own } from '../../shape/values'
import type { Listing } from './run-index'

type Decisions = Listing['approvals']

/** A request's id is given out as `<run>.<id>`: decisions alone then name their run, and are never good for another. */
export const publicId = (run: string, id: string): string => `${run}.${id}`

/** A run's decisions under the ids that the run itself knows. */
export const approvalsOf = ({ id, approvals }: Listing): Decisions =>
  Object.fromEntries(Object.entries(approvals).map(([key, decision]) => [key.slice(id.length + 1), decision]))

/** What a caller sent as decisions, and the id of the one run that they are for. */
export function readDecisions(given: unknown): { id: string; decisions: Decisions } {
  const entries = Object.entries(isPlain(given) ? given : {})
  if (entries.length === 0 || entries.some(([, decision]) => typeof decision !== 'boolean'))
    throw invalidInput('approvals must map one or more ids from error.pending to true or false')
  const [id, ...others] = new Set(entries.map(([request]) => request.split('.', 1)[0]))
  if (others.length > 0) throw invalidInput('approvals must all be for one run')
  return { id: id as string, decisions: given as Decisions }
}

/** The run with these decisions made. One whose process died while it went on takes only the same decisions again. */
export function withDecisions(run: Listing, decisions: Decisions): Listing {
  const pending = new Set(run.pending.map(({ id }) => id))
  const stray = Object.entries(decisions).find(
    ([id, decision]) => !pending.has(id) || (run.resumed && own(run.approvals, id) !== decision),
  )
  if (stray) throw conflict(`${quote(stray[0])} does not wait for a decision`)
  return { ...run, approvals: { ...run.approvals, ...decisions }, resumed: true }
}
