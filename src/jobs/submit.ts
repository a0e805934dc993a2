import { ActionError, conflict, invalidInput } from '../action/error'
import { SecretMasker } from '../action/secrets'
import { randomId } from '../action/session'
import type { Envelope } from '../action/types'
import { engineOf } from '../chain/executor'
import type { Caller } from '../rpc/access'
import { keepingSecrets } from '../rpc/context-secrets'
import type { Dispatcher } from '../rpc/dispatcher'
import { readContext } from '../run/context'
import { digest, encodeValue } from '../shape/codec'
import { quote } from '../shape/text'
import { isObject, messageOf, own } from '../shape/values'
import { type JobRecord, versioned, type Work } from './record'
import type { Store } from './store'
import { DEFAULT_QUEUE, isName, NAME_RULE, queueOf } from './tasks'
import type { SubmitOptions } from './types'

const MOST_BYTES = 4 * 2 ** 20
const LONGEST_DELAY = 10 * 365 * 86_400_000

function dataOf<Data>(envelope: Envelope<Data>): Data {
  if (!envelope.ok) throw envelope.error
  return envelope.data
}

function assertOptions({ id, queue, delay = 0, identity, context = {}, correlationId = '' }: SubmitOptions): void {
  if (id !== undefined && !isName(id)) throw invalidInput(`options.id must be ${NAME_RULE}`)
  if (queue !== undefined && !isName(queue)) throw invalidInput(`options.queue must be ${NAME_RULE}`)
  if (typeof delay !== 'number' || !(delay >= 0 && delay <= LONGEST_DELAY))
    throw invalidInput('options.delay must be a number of milliseconds, from 0 to ten years')
  if (identity !== undefined && (typeof identity?.account !== 'string' || identity.account === ''))
    throw invalidInput('options.identity must have an account')
  if (!isObject(context)) throw invalidInput('options.context must be an object')
  if (typeof correlationId !== 'string') throw invalidInput('options.correlationId must be a string')
}

function assertStorable(work: Work): void {
  let text: string
  try {
    text = JSON.stringify(encodeValue(work))
  } catch (cause) {
    throw invalidInput(`The job can't be stored: ${messageOf(cause)}`)
  }
  if (text.length > MOST_BYTES || new TextEncoder().encode(text).length > MOST_BYTES)
    throw new ActionError({ code: 'limit_exceeded', message: 'A job may hold 4 MiB: pass a reference to larger data' })
}

/** Checks a chain, and those context values that come with it. The worker may have the others. */
async function checkChain(dispatcher: Dispatcher, chain: unknown, caller: Caller, context = {}): Promise<void> {
  const program = dataOf(await dispatcher.checkChain(chain, caller))
  if (!caller.trusted) keepingSecrets(program)
  const declared = dispatcher.executor ? [...engineOf(dispatcher.executor).catalogue.context] : []
  const given = new Map(declared.filter(([name]) => own(context, name) !== undefined))
  const masker = new SecretMasker()
  await readContext(given, program, context, masker).catch((error) => Promise.reject(masker.maskError(error)))
}

/** The record of a new job, if it is sound and the submitter may run it. With no action, the input is a chain. */
export async function draft(
  dispatcher: Dispatcher,
  action: string | undefined,
  input: unknown,
  options: SubmitOptions,
): Promise<JobRecord> {
  assertOptions(options)
  const { id = randomId(), identity, context, correlationId = id, delay = 0 } = options
  // `{ identity: ctx.identity }` must not give a stranger the program's own rights.
  const caller = { identity, trusted: !('identity' in options) }
  let queue = DEFAULT_QUEUE
  if (action === undefined) await checkChain(dispatcher, input, caller, context)
  else queue = queueOf(dataOf(await dispatcher.checkCall(action, input, caller)))
  const work = { input, context, ...caller }
  assertStorable(work)
  const account = identity?.account
  const submitted = await digest([id, action, input, context, account, caller.trusted])
  const submittedAt = Date.now()
  const times = { submittedAt, dueAt: submittedAt + Math.ceil(delay) }
  const names = {
    id,
    key: randomId(),
    correlationId,
    digest: submitted,
    queue: options.queue ?? queue,
    action,
    account,
  }
  return { ...names, ...times, state: 'queued', work }
}

/**
 * Queues a ticket for a record that is about to be written. With the ticket first, a crash between the two never leaves
 * a job that no worker will take. A ticket with no record is dropped.
 */
export const issueTicket = (store: Store, { id, key, queue }: JobRecord, delay = 0): Promise<void> =>
  store.backend.push(queue, versioned({ job: id, key }), delay)

/** Stores a new job, unless the same one is there. */
export async function admit(store: Store, fresh: JobRecord): Promise<void> {
  await store.update(fresh.id, async (known) => {
    if (!known) await issueTicket(store, fresh, fresh.dueAt - fresh.submittedAt)
    else if (known.digest !== fresh.digest) throw conflict(`Another job has the id ${quote(fresh.id)}`)
    return known ?? fresh
  })
}
