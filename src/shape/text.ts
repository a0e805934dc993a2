import { tried } from './values'

/** Control, line-breaking, direction-changing and half characters: what could forge or disguise a line of text. */
const UNSAFE = /[\p{Cc}\p{Cs}\u2028\u2029\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu

/** Text that stays on one line and reads as it is stored. */
export const oneLine = (text: string): string =>
  text.replace(UNSAFE, (c) => (c === '\n' ? '\\n' : `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`))

/** Replaces each half of a surrogate pair that stands alone, for which providers refuse a whole request. */
export const wellFormed = (text: string): string => text.replace(/\p{Cs}/gu, '\ufffd')

/** In JSON text, an escaped backslash or half a character: `JSON.stringify` escapes no surrogate that is in a pair. */
const ESCAPES = /\\\\|\\ud[89a-f]../g

/** Applies `wellFormed` to all the texts and keys in JSON data. */
export function wellFormedJson<T extends object>(data: T): T {
  const json = JSON.stringify(data)
  const mended = json.replace(ESCAPES, (escaped) => (escaped === '\\\\' ? escaped : '\ufffd'))
  return mended === json ? data : JSON.parse(mended)
}

/** Cuts a text to about this length, and never inside a character. */
export const clip = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length).replace(/[\ud800-\udbff]$/, '')}…` : text

/** Any value as JSON text for a reader: bigints as digits, maps as pairs, sets as lists. Never throws. */
export function toText(value: unknown): string {
  const readable = (_: string, part: unknown): unknown => {
    if (typeof part === 'bigint') return String(part)
    if (part instanceof Map || part instanceof Set) return [...part]
    return part instanceof Error ? { ...part, name: part.name, message: part.message, cause: part.cause } : part
  }
  try {
    return JSON.stringify(value, readable) ?? String(value)
  } catch {
    return '[not printable as JSON]'
  }
}

/** The value of a JSON text, or nothing: the engine's error would quote the text, which may hold a secret. */
export const parseJson = (text: string): unknown => tried(() => JSON.parse(text))

/** A name from a chain, quoted for a message. */
export const quote = (name: string): string => JSON.stringify(clip(name, 100))

/** A key without what a slip gets wrong: letter case, `_` and `-`. */
export const loosely = (key: string): string => key.toLowerCase().replace(/[_-]/g, '')

/** The parts that are there and not empty, one on each line. */
export const lines = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join('\n')

/** At most `most` names, joined, with a count of the others. */
export function someOf(names: readonly string[], most = 12): string {
  const shown = names.slice(0, most).join(', ')
  return names.length > most ? `${shown} and ${names.length - most} more` : shown
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index)
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < b.length; j++) {
      const [swap, drop, add] = [row[j], row[j + 1], next[j]] as [number, number, number]
      next.push(Math.min(swap + Number(a[i] !== b[j]), drop + 1, add + 1))
    }
    row = next
  }
  return row[b.length] as number
}

/** " Did you mean …?" for the nearest of `names`, or a list of them when none is near. */
export function suggest(name: string, names: Iterable<string>, plural: string): string {
  const all = [...names]
  const wanted = name.slice(0, 100).toLowerCase()
  let [nearest, least] = [undefined as string | undefined, Math.max(1, wanted.length / 3) + 1]
  for (const candidate of all) {
    const distance =
      Math.abs(candidate.length - wanted.length) < least ? editDistance(wanted, candidate.toLowerCase()) : least
    if (distance < least) [nearest, least] = [candidate, distance]
  }
  if (nearest !== undefined) return ` Did you mean ${quote(nearest)}?`
  return all.length > 0 ? ` The ${plural} are ${someOf(all.map(quote))}.` : ` There are no ${plural}.`
}
