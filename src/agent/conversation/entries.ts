import { type ActionError, type ActionErrorJson, conflict } from '../../action/error'
import type { Clock } from '../../catalogue/language'
import { JOURNAL_VERSION, tooNew } from '../../run/entries'
import type { Json } from '../../shape/codec'
import { parseJson } from '../../shape/text'
import { isObject, kindOf } from '../../shape/values'

/** The format of a conversation's entries. A change that an older release could misread needs a new number, and a migration. */
const CONVERSATION_VERSION = 1

/** The first entry. */
interface ConversationEntry {
  readonly type: 'conversation'
  readonly id: string
  readonly account: string | null
}

/** The user's message, which begins a turn. */
export interface TurnEntry {
  readonly type: 'turn'
  readonly text: string
  readonly clock: Clock
  /** The id that a chat client gave the message. */
  readonly message?: string
}

/** A reply as the model wrote it. It is recorded before it is checked, so that it is never asked for again. */
interface ReplyEntry {
  readonly type: 'reply'
  readonly text: string
}

/** The last reply was refused, and this is what the model was told. */
interface CorrectionEntry {
  readonly type: 'correction'
  readonly text: string
}

/** The last reply loaded these actions. With `alone` it did nothing else. */
interface LoadEntry {
  readonly type: 'load'
  readonly actions: readonly string[]
  readonly alone?: boolean
}

/** A type, as `storeShape` gives it. Other entries name one by its number among these, from 0. */
interface TypeEntry {
  readonly type: 'type'
  readonly shape: Json
}

/** The last reply's plan is about to make calls, or to go on with them. It has the output's type of each action. */
interface PlanEntry {
  readonly type: 'plan'
  readonly outputs: readonly (readonly [action: string, type: number])[]
}

/** A write that is about to be made or reused. The run's own entries for `call` say what came of it. */
export interface WriteEntry {
  readonly type: 'write'
  readonly call: string
  readonly step: string
  readonly action: string
  /** Digests of the input. Two writes that share one are the same write. */
  readonly inputs: readonly string[]
  /** The finished write whose output it takes, as the number of that one's reply in the turn and its `call`. */
  readonly reuses?: string
  /** An outsider had a say in it, so the model is not told whether it ran. */
  readonly untrusted?: boolean
  /** An outsider had a say in the write that it reuses, so the model is not told of the reuse. */
  readonly quiet?: boolean
}

/** What was read, as the number of a `step` entry or as the context, and the number of the type that it had then. */
export type Read = readonly [source: number | 'context', type: number]

/** A step that has finished. The outputs of a call are in the run's own entries. */
export interface StepEntry {
  readonly type: 'step'
  /** Its place in the reply's steps. */
  readonly index: number
  readonly id: string
  readonly shape: number
  readonly reads: readonly Read[]
  readonly call?: { readonly action: string; readonly output: number; readonly each?: boolean }
  /** It has no `value` if it drew on a secret of the context, or can't be stored. */
  readonly let?: { readonly text: string; readonly value?: Json }
  readonly skipped?: boolean
  /** An outsider had a say in whether it ran. */
  readonly steered?: boolean
  /** It holds a secret in a place that its type does not mark. */
  readonly echoes?: boolean
}

/** The round waits for decisions. `pending` is encoded by `encodeValue`. */
interface PauseEntry {
  readonly type: 'pause'
  readonly pending: Json
}

/** The calls of the last reply's plan, as a chat page was shown them. No run reads it. */
export interface OutlineEntry {
  readonly type: 'outline'
  /** `index` is the place in the reply's steps. */
  readonly steps: readonly { readonly index: number; readonly id: string; readonly action: string }[]
}

/** A call's start or end as a chat page was shown it: plain JSON, with secrets masked. No run reads it. */
export interface ShownEntry {
  readonly type: 'shown'
  readonly call: string
  readonly action: string
  readonly status: 'running' | 'ok' | 'failed' | 'unknown' | 'denied'
  readonly input?: Json
  readonly output?: Json
  readonly error?: string
}

/** What the model is told, in full and without data. */
export interface Report {
  readonly full: string
  readonly brief: string
}

/** The last reply's plan has run, as far as it could. With an `answer`, this ends the turn. */
export interface RoundEntry {
  readonly type: 'round'
  readonly ok: boolean
  readonly report: Report
  /** What its `result` and `say` read. */
  readonly reads: readonly Read[]
  /** The plan's `result`, unless it drew on a secret of the context or can't be stored. */
  readonly result?: { readonly value?: Json }
  readonly answer?: string
}

/** The turn has ended with no answer. It has no `error` if the user's next message ended it. */
export interface CloseEntry {
  readonly type: 'close'
  readonly error?: Pick<ActionErrorJson, 'code' | 'message' | 'action'>
  readonly report: string
}

export type Entry =
  | ConversationEntry
  | TurnEntry
  | ReplyEntry
  | CorrectionEntry
  | LoadEntry
  | TypeEntry
  | PlanEntry
  | WriteEntry
  | StepEntry
  | PauseEntry
  | OutlineEntry
  | ShownEntry
  | RoundEntry
  | CloseEntry

/** A line that the run of a round's plan wrote, as it would in a journal of its own. */
export interface RunLine {
  readonly type: 'run'
  readonly line: string
  readonly entry: { readonly type: string; readonly call?: string; readonly id?: string }
}

const RUN_TYPES = ['begin', 'start', 'fail', 'end', 'spoil', 'deny', 'ask']

/** The fields that each kind of entry must have, and their types. */
const REQUIRED: Record<Entry['type'], Record<string, string>> = {
  conversation: { id: 'string' },
  turn: { text: 'string', clock: 'object' },
  reply: { text: 'string' },
  correction: { text: 'string' },
  load: { actions: 'list' },
  type: { shape: 'list' },
  plan: { outputs: 'list' },
  write: { call: 'string', step: 'string', action: 'string', inputs: 'list' },
  step: { index: 'number', id: 'string', shape: 'number', reads: 'list' },
  pause: { pending: 'list' },
  outline: { steps: 'list' },
  shown: { call: 'string', action: 'string', status: 'string' },
  round: { ok: 'boolean', report: 'object', reads: 'list' },
  close: { report: 'string' },
}

export const formatEntry = (entry: Entry): string => JSON.stringify({ v: CONVERSATION_VERSION, ...entry })

export const damaged = (index: number): ActionError =>
  conflict(`The conversation is damaged at entry ${index + 1}, so what has run is not known`)

export function parseEntry(line: string, index: number): Entry | RunLine {
  const entry = parseJson(line)
  if (!isObject(entry) || typeof entry.type !== 'string') throw damaged(index)
  const isRun = RUN_TYPES.includes(entry.type)
  const version = isRun ? JOURNAL_VERSION : CONVERSATION_VERSION
  const newer = tooNew('The conversation', entry.v, version)
  if (newer) throw conflict(newer)
  if (isRun && index === 0) throw conflict('This journal holds a run of execute: give a conversation its own')
  if (isRun) return { type: 'run', line, entry: entry as RunLine['entry'] }
  const fields = Object.hasOwn(REQUIRED, entry.type) ? REQUIRED[entry.type as Entry['type']] : undefined
  const has = ([key, kind]: [string, string]): boolean => kindOf(entry[key]) === kind
  if (entry.v !== version || !fields || !Object.entries(fields).every(has)) throw damaged(index)
  return entry as unknown as Entry
}
