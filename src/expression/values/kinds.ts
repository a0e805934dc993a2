import { isNothing, isNullish, SKIPPED } from '../../shape/nothing'
import { kindOf } from '../../shape/values'
import { Fault, NEEDS_SKIPPED } from '../faults'
import type { Quotable } from '../syntax/tree'
import type { Kind, Special } from '../types/types'

/** A value that exists only inside expressions. It has no properties that one could read. */
export abstract class SpecialValue {
  abstract readonly kind: Special
}

/** What `keys`, `values` and `entries` give. */
export class ListIterator extends SpecialValue {
  readonly kind = 'iterator'

  constructor(private items: readonly unknown[] | undefined) {
    super()
  }

  take(part?: Quotable): readonly unknown[] {
    const { items } = this
    this.items = undefined
    if (items) return items
    throw new Fault('is an iterator that has been used up: keep it as a list, with [...iterator]', part)
  }
}

export class Format<F> extends SpecialValue {
  constructor(
    readonly kind: 'NumberFormat' | 'DateTimeFormat',
    readonly format: F,
  ) {
    super()
  }
}

export function runtimeKind(value: unknown): Kind {
  if (typeof value !== 'object') return isNothing(value) ? 'undefined' : typeof value
  return value instanceof SpecialValue ? value.kind : kindOf(value)
}

const NAMES: Partial<Record<Kind, string>> = {
  undefined: 'nothing',
  null: 'null',
  string: 'a text',
  object: 'an object',
  iterator: 'an iterator',
}

function describe(value: unknown): string {
  if (typeof value === 'number' && !Number.isFinite(value)) return 'not a finite number'
  if (value instanceof Date && Number.isNaN(value.getTime())) return 'an invalid date'
  const kind = runtimeKind(value)
  return NAMES[kind] ?? `a ${kind}`
}

/** Ends the evaluation, since a value is not what is needed. If it is a skipped step, that is no fault. */
export function unfit(value: unknown, needed: string, part?: Quotable): never {
  if (value === SKIPPED) throw NEEDS_SKIPPED
  const advice = isNullish(value) ? ': test it first, or replace it with ??' : ''
  throw new Fault(`is ${describe(value)}, where ${needed} is needed${advice}`, part)
}

export const isTruthy = (value: unknown): boolean => value === true || (Boolean(value) && typeof value !== 'symbol')
