import { ActionError, conflict, invalidInput } from '../action/error'
import { after, randomId } from '../action/session'
import type { Envelope } from '../action/types'
import { bareMetadata } from '../rpc/public'
import { quote } from '../shape/text'
import { isPlain, own } from '../shape/values'
import { cancelled, hasResult, isFinished, type JobRecord, loadEnvelope, statusOf } from './record'
import { existing, type Store } from './store'
import { issueTicket } from './submit'
import type { WaitOptions } from './types'

const tooLate = ({ id, state }: JobRecord, consequence: string): ActionError =>
  conflict(`The state of the job ${quote(id)} is ${state}, so ${consequence}`)

/** Ends a job that no worker has. One that is running is marked for its worker to end. */
export function cancel(store: Store, id: string): Promise<JobRecord> {
  return store.update(id, (found) => {
    const record = existing(id, found)
    if (record.state === 'cancelled') return record
    if (isFinished(record.state)) throw tooLate(record, 'there is nothing to cancel')
    if (record.state === 'running') return record.cancelling ? record : { ...record, cancelling: true }
    const { envelope, action = 'Chain', correlationId } = record
    return cancelled(record, envelope?.metadata ?? bareMetadata(action, undefined, correlationId))
  })
}

/** Notes decisions on a waiting job's requests, and queues it again. The same decisions may be sent twice. */
export function approve(store: Store, id: string, decisions: Readonly<Record<string, boolean>>): Promise<JobRecord> {
  const given = isPlain(decisions) ? Object.entries(decisions) : []
  if (given.length === 0 || given.some(([, decision]) => typeof decision !== 'boolean'))
    throw invalidInput('decisions must map the ids of one or more pending requests to true or false')
  return store.update(id, async (found) => {
    const record = existing(id, found)
    const fresh = given.filter(([request, decision]) => own(record.approvals ?? {}, request) !== decision)
    if (fresh.length === 0) return record
    if (record.state !== 'waiting') throw tooLate(record, 'it takes no decisions')
    const pending = new Set(statusOf(record).pending.map((request) => request.id))
    const stray = fresh.find(([request]) => !pending.has(request))
    if (stray) throw invalidInput(`The job ${quote(id)} has no pending request ${quote(stray[0])}`)
    const approvals = { ...record.approvals, ...decisions }
    const resumed: JobRecord = { ...record, state: 'queued', key: randomId(), approvals }
    await issueTicket(store, resumed)
    return resumed
  })
}

/** Waits for a job's envelope. Once `over` aborts it gives what there is, which may be nothing. */
export function outcome(
  store: Store,
  id: string,
  { timeout, signal }: WaitOptions,
  over: AbortSignal,
): Promise<Envelope<unknown> | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (code: 'timeout' | 'aborted', how: string): void =>
      reject(new ActionError({ code, message: `The wait for the job ${quote(id)} ${how}; the job is unaffected` }))
    const abort = (): void => giveUp('aborted', 'was aborted')
    if (signal?.aborted) return abort()
    signal?.addEventListener('abort', abort)
    const timer = after(timeout, () => giveUp('timeout', `took longer than ${timeout} ms`))
    store
      .until(id, ({ state }) => hasResult(state), over)
      .then(({ state, envelope }) => resolve(envelope && hasResult(state) ? loadEnvelope(envelope) : undefined), reject)
      .finally(() => {
        clearTimeout(timer)
        signal?.removeEventListener('abort', abort)
      })
  })
}
