import { isNothing } from '../../shape/nothing'
import type { Quotable } from '../syntax/tree'
import { ListIterator, unfit } from './kinds'
import { CONTAINER, ITEM, type Runtime } from './runtime'

// JavaScript's conversions, without those whose result would be silently wrong.

export function toNumber(runtime: Runtime, value: unknown, part?: Quotable): number {
  if (typeof value === 'number') return value
  if (value instanceof Date) return value.getTime()
  if (typeof value === 'string') return Number(runtime.read(value, 8, part))
  return typeof value === 'boolean' ? Number(value) : unfit(value, 'a number', part)
}

export function timeOf(date: Date, part?: Quotable): number {
  const time = date.getTime()
  return Number.isNaN(time) ? unfit(date, 'a valid date', part) : time
}

export const finite = (value: number, part?: Quotable): number =>
  Number.isFinite(value) ? value : unfit(value, 'a finite one', part)

/** How deep a list may nest that is flattened or written as a text. */
export const DEEPEST_VALUE = 500

export function join(
  runtime: Runtime,
  list: readonly unknown[],
  separator: string,
  part?: Quotable,
  depth = 0,
): string {
  runtime.buildList(list.length)
  runtime.spend(list.length * 2)
  let length = Math.max(0, list.length - 1) * separator.length
  // A gap in `new Array(n)` stays one, so that `new Array(4).join('-')` works.
  const texts = list.map((item) => {
    const text = toText(runtime, item, part, depth + 1)
    length += text.length
    runtime.assertFits(length, 'a text')
    return text
  })
  runtime.buildText(length)
  runtime.spend(length / 64)
  return texts.join(separator)
}

/** Which of a row of sizes, each some 3% above the last, a length has reached. */
const sizeStep = (length: number): number => Math.floor(Math.log2(length) * 24)

/**
 * Texts as one. The engine only links the pieces, and each link takes memory. So they are copied whenever the text has
 * grown by a step, which keeps the links few, and adding to a text again and again linear.
 */
export function concat(runtime: Runtime, pieces: readonly string[]): string {
  let [length, longest] = [0, 0]
  for (const piece of pieces) {
    length += piece.length
    longest = Math.max(longest, piece.length)
  }
  runtime.buildText(length)
  if (sizeStep(length) === sizeStep(longest)) return pieces.reduce((text, piece) => text + piece)
  runtime.spend(2 + pieces.length + length / 32)
  return pieces.join('')
}

/** A value as it stands in a text. */
export function toText(runtime: Runtime, value: unknown, part?: Quotable, depth = 0): string {
  if (typeof value === 'string') return value
  runtime.spend(typeof value === 'bigint' ? 200 : 5)
  if (typeof value === 'number') return String(finite(value, part))
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value)
  if (value instanceof Date) return runtime.zone().describe(timeOf(value, part)).join(' ')
  if (Array.isArray(value) && depth < DEEPEST_VALUE)
    return join(runtime, value, ',', depth === 0 ? undefined : part, depth)
  return unfit(value, 'a text or a number', part)
}

export function toKey(runtime: Runtime, value: unknown, part?: Quotable): string {
  const key = runtime.read(toText(runtime, value, part), 256, part)
  runtime.payForKey(key)
  return key
}

/** What spreading a value gives. The list may be the value itself, so it is not for changing. */
export function toItems(runtime: Runtime, value: unknown, part?: Quotable): readonly unknown[] {
  if (Array.isArray(value)) return value
  if (value instanceof ListIterator) return value.take(part)
  if (typeof value === 'string') runtime.buildList(runtime.read(value, 0.25, part).length * 3)
  else if (value instanceof Set) runtime.buildList(value.size)
  else if (value instanceof Map) runtime.buildList(value.size * (3 + CONTAINER / ITEM))
  else unfit(value, 'a list', part)
  return [...value]
}

/** `===`, by which dates are equal by their time, and every kind of nothing is `undefined`. */
export function isSame(runtime: Runtime, a: unknown, b: unknown): boolean {
  if (typeof a === 'string') {
    if (a.length > 64 && typeof b === 'string' && a.length === b.length) {
      runtime.spend(a.length / 64)
      for (const text of [a, b]) runtime.payForCopy(text)
    }
    return a === b
  }
  if (a instanceof Date) return a === b || (b instanceof Date && a.getTime() === b.getTime())
  return a === b || (isNothing(a) && isNothing(b))
}
