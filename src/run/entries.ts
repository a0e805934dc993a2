import { ActionError, type ActionErrorJson, conflict } from '../action/error'
import type { Clock } from '../catalogue/language'
import { decodeExactly } from '../shape/codec'
import { isObject, remember } from '../shape/values'

/** The format of journal entries. A change that an older release could misread needs a new number, and a migration. */
export const JOURNAL_VERSION = 1

/** The first entry: which run this is, and digests of what it was given. */
export interface Header {
  readonly type: 'begin'
  readonly run: string
  readonly chain: string
  readonly context: string
  readonly account: string | null
  /** What the run's expressions saw. A run that has none records none. */
  readonly clock?: Clock
}

/**
 * What became of one call. `call` is the step's index, and for an item of an `each` a dot and the item's index. After
 * `fail` it may run again. After `spoil` it may not: its handler returned, but left no usable output.
 */
export type CallEntry = { readonly call: string } & (
  | { readonly type: 'start'; readonly action: string }
  | { readonly type: 'fail' }
  /** `raw` is what the handler returned, kept in place of an output that can't be stored, and validated again. */
  | { readonly type: 'end'; readonly output?: unknown; readonly raw?: boolean }
  | { readonly type: 'spoil'; readonly error: ActionErrorJson }
)

/** An approval request that was denied. Its call needs approval from then on, whatever the action's rule says. */
interface Denial {
  readonly type: 'deny'
  readonly id: string
}

/** Approval requests, as `[call, id]`. By them a denial finds its call also after the call's input has changed. */
interface Asked {
  readonly type: 'ask'
  readonly requests: readonly (readonly [string, string])[]
}

export type Entry = Header | CallEntry | Denial | Asked

/** The key of a call: `2` for the third step, and `2.5` for the sixth item of its `each`. */
export const callKey = (step: number, item?: number): string => (item === undefined ? `${step}` : `${step}.${item}`)

export const stepOf = (call: string): number => Number.parseInt(call, 10)

export function itemOf(call: string): number | undefined {
  const item = call.split('.')[1]
  return item === undefined ? undefined : Number(item)
}

export const formatEntry = (entry: Entry): string => JSON.stringify({ v: JOURNAL_VERSION, ...entry })

/** What to say of stored data whose version is later than the one that this release `knows`. */
export function tooNew(what: string, version: unknown, knows: number): string | undefined {
  if (typeof version !== 'number' || version <= knows) return undefined
  return `${what} has format version ${version}, and this release reads up to ${knows}: upgrade chaindrill`
}

const isRequest = (pair: unknown): boolean =>
  Array.isArray(pair) && typeof pair[0] === 'string' && typeof pair[1] === 'string'

const isClock = (clock: unknown): boolean =>
  isObject(clock) && Number.isFinite(clock.now) && typeof clock.timeZone === 'string'

function isWhole(entry: Record<string, unknown>, first: boolean): boolean {
  if (first)
    return (
      entry.type === 'begin' &&
      [entry.run, entry.chain, entry.context].every((part) => typeof part === 'string') &&
      (entry.clock === undefined || isClock(entry.clock))
    )
  if (entry.type === 'deny') return typeof entry.id === 'string'
  if (entry.type === 'ask') return Array.isArray(entry.requests) && entry.requests.every(isRequest)
  if (typeof entry.call !== 'string') return false
  return entry.type === 'spoil'
    ? isObject(entry.error)
    : entry.type === 'start' || entry.type === 'fail' || entry.type === 'end'
}

function parseEntry(line: string, index: number): Entry {
  const damaged = (cause?: unknown): ActionError =>
    conflict(`The journal is damaged at entry ${index + 1}, so what has run is not known`, cause)
  try {
    const entry: unknown = JSON.parse(line)
    if (!isObject(entry)) throw damaged()
    const newer = tooNew('The journal', entry.v, JOURNAL_VERSION)
    if (newer) throw conflict(newer)
    if (entry.v !== JOURNAL_VERSION || !isWhole(entry, index === 0)) throw damaged()
    return (entry.type === 'end' ? { ...entry, output: decodeExactly(entry.output) } : entry) as unknown as Entry
  } catch (cause) {
    throw cause instanceof ActionError ? cause : damaged(cause)
  }
}

/** A blank line, as an editor or a split on line ends leaves one, is no entry. */
export const isEntry = (line: string): boolean => /\S/.test(line)

/** A journal's header, the last word on each call, the ids of each call's requests, and those that were denied. */
export function parseEntries(lines: readonly string[]): {
  header?: Header
  calls: Map<string, CallEntry>
  asked: Map<string, string[]>
  denied: Set<string>
} {
  const [header, ...entries] = lines.filter(isEntry).map(parseEntry) as [Header?, ...Exclude<Entry, Header>[]]
  const asked = new Map<string, string[]>()
  const [calls, denied] = [new Map<string, CallEntry>(), new Set<string>()]
  for (const entry of entries) {
    if (entry.type === 'deny') denied.add(entry.id)
    else if (entry.type === 'ask') for (const [call, id] of entry.requests) remember(asked, call, () => []).push(id)
    else calls.set(entry.call, entry)
  }
  return { header, calls, asked, denied }
}
