import { ActionError, type ActionErrorJson, conflict } from '../action/error'
import type { Envelope, Identity, Metadata } from '../action/types'
import { tooNew } from '../run/entries'
import { decodeExactly, encodeValue, encodeWithBuffers } from '../shape/codec'
import { quote, toText } from '../shape/text'
import { type Dictionary, isObject, messageOf, tried } from '../shape/values'
import { JOB_STATES, type JobState, type JobStatus } from './status'

/** The format of records and tickets. A change that an older release could misread needs a new number, and a migration. */
const JOB_VERSION = 1

/** What to run and for whom. It holds real values, secrets too, and is erased when the job ends. */
export interface Work {
  /** An action's input, or a chain. */
  readonly input: unknown
  readonly context?: Readonly<Dictionary>
  readonly identity?: Identity
  /** The program submitted it on its own behalf. */
  readonly trusted: boolean
}

type StoredEnvelope = { readonly metadata: Metadata } & (
  | { readonly ok: true; readonly data: unknown }
  | { readonly ok: false; readonly error: ActionErrorJson }
)

/** All that is known of a job. */
export interface JobRecord extends Omit<JobStatus, 'pending'> {
  readonly correlationId: string
  /** Of what was submitted, to tell a repeated submission from another job with the same id. */
  readonly digest: string
  /** The key of the one ticket that may run the job. */
  readonly key: string
  readonly work?: Work
  readonly approvals?: Readonly<Record<string, boolean>>
  /** How many runs were lost, with their worker or with Redis. */
  readonly interruptions?: number
  /** Cancelled while running: its worker is to end it. */
  readonly cancelling?: boolean
  /** How its last run ended. */
  readonly envelope?: StoredEnvelope
}

/** What a queue holds: a pointer to a record, or the order to make one for a period of a recurring action. */
export type Ticket = { readonly job: string; readonly key: string } | { readonly task: string; readonly every: number }

export const isFinished = (state: JobState): boolean =>
  state === 'succeeded' || state === 'failed' || state === 'cancelled'

export const versioned = (stored: Ticket | JobRecord): object => ({ v: JOB_VERSION, ...stored })

export const formatRecord = (record: JobRecord): string => JSON.stringify(encodeWithBuffers(versioned(record)))

function open<T>(what: string, read: () => unknown, isWhole: (stored: Dictionary) => boolean): T {
  const stored = tried(read)
  const { v, ...rest } = isObject(stored) ? stored : ({} as Dictionary)
  if (v === JOB_VERSION && isWhole(rest)) return rest as T
  throw conflict(tooNew(what, v, JOB_VERSION) ?? `${what} is damaged`)
}

const areTexts = (...values: unknown[]): boolean => values.every((value) => typeof value === 'string')

export function parseRecord(id: string, text: string): JobRecord {
  const read = (): unknown => {
    const json = JSON.parse(text)
    // A later format may have values that this release can't decode.
    return json.v === JOB_VERSION ? decodeExactly(json) : json
  }
  return open(`The job ${quote(id)}`, read, (record) => {
    const state = JOB_STATES.find((state) => state === record.state)
    if (!state || record.id !== id || !areTexts(record.queue, record.key)) return false
    return (isFinished(state) || isObject(record.work)) && (!hasResult(state) || isObject(record.envelope))
  })
}

export const parseTicket = (ticket: unknown): Ticket =>
  open(
    'A queued ticket',
    () => ticket,
    ({ job, key, task, every }) => areTexts(job, key) || (areTexts(task) && Number(every) > 0),
  )

/** Whether `result` has an envelope to give. */
export const hasResult = (state: JobState): boolean => state === 'waiting' || isFinished(state)

function storable(value: unknown): unknown {
  try {
    encodeValue(value)
    return value
  } catch {
    const text = toText(value)
    return text.startsWith('{') ? JSON.parse(text) : text
  }
}

/** An envelope as a record keeps it. An error loses its cause and its stack, as in any transport. */
export function storeEnvelope({ ok, data, error, metadata }: Envelope<unknown>): StoredEnvelope {
  if (!ok) {
    const { code, message, action, path, issues } = error
    const pending = error.pending?.map((request) => ({ ...request, input: storable(request.input) }))
    return { ok, error: { code, message, action, path, issues, pending }, metadata }
  }
  try {
    encodeValue(data)
    return { ok, data, metadata }
  } catch (cause) {
    const message = `The job has run, but its result could not be stored: ${messageOf(cause)}`
    return { ok: false, error: { code: 'invalid_output', message }, metadata }
  }
}

export const loadEnvelope = (stored: StoredEnvelope): Envelope<unknown> =>
  stored.ok ? stored : { ...stored, error: new ActionError(stored.error) }

/** The record of a job that has ended. */
export function finish(record: JobRecord, envelope: StoredEnvelope): JobRecord {
  const cancelled = record.cancelling && !envelope.ok && envelope.error.code === 'aborted'
  const state = envelope.ok ? 'succeeded' : cancelled ? 'cancelled' : 'failed'
  return { ...record, state, envelope, finishedAt: Date.now(), work: undefined }
}

/** The record of a job that was cancelled once it had come as far as `metadata` tells. */
export const cancelled = (record: JobRecord, metadata: Metadata): JobRecord =>
  finish(
    { ...record, cancelling: true },
    { ok: false, error: { code: 'aborted', message: 'The job was cancelled' }, metadata },
  )

export function statusOf(record: JobRecord): JobStatus {
  const { id, state, queue, action, account, submittedAt, dueAt, finishedAt, envelope } = record
  const pending = (state === 'waiting' && !envelope?.ok && envelope?.error.pending) || []
  return { id, state, queue, action, account, submittedAt, dueAt, finishedAt, pending }
}
