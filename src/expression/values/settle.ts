import { isNothing, NOT_FOUND, SKIPPED } from '../../shape/nothing'
import { type Dictionary, isPlain, put } from '../../shape/values'
import { Fault, NEEDS_SKIPPED } from '../faults'
import { DEEPEST_VALUE } from './coerce'
import { SpecialValue } from './kinds'
import type { Runtime } from './runtime'

/** In a `parameter`, and in a `text`, what was not found is a fault. A `result` has `undefined` for it. */
export type Purpose = 'parameter' | 'result' | 'text'

/** What any value is taken to cost when it is written out, beside its contents. */
const OVERHEAD = 8

/** Makes plain data of what an expression gave, and copies only the containers that it must change. */
export class Settler {
  /** About the size of the value so far, written out. A part that it has twice counts twice. */
  bytes = 0
  values = 0
  deepest = 0

  constructor(
    private readonly runtime: Runtime,
    private readonly purpose: Purpose,
  ) {}

  private refuse(what: string, depth: number): never {
    throw new Fault(`${depth === 0 ? 'is' : 'holds'} ${what}`)
  }

  private count(bytes: number, values: number): void {
    this.values += values
    this.bytes += bytes
    if (this.bytes > this.runtime.limits.valueBytes) this.runtime.assertFits(this.bytes, `a ${this.purpose}`)
  }

  settle(value: unknown, depth = 0): unknown {
    this.count(typeof value === 'string' ? OVERHEAD + value.length : OVERHEAD, 1)
    if (typeof value === 'object') return value === null ? value : this.object(value, depth)
    if (typeof value === 'number' && !Number.isFinite(value)) this.refuse('NaN or an infinity', depth)
    if (value === SKIPPED && this.purpose !== 'result') throw NEEDS_SKIPPED
    if (value === NOT_FOUND && this.purpose !== 'result')
      this.refuse(
        'nothing: an index, a find or a key found no value. Guard the step with "when", or replace it with ??',
        depth,
      )
    return isNothing(value) ? undefined : value
  }

  private object(value: object, depth: number): unknown {
    if (depth > DEEPEST_VALUE) this.refuse('a value that nests too deeply, or contains itself', depth)
    if (depth > this.deepest) this.deepest = depth
    if (Array.isArray(value)) return this.list(value, depth + 1)
    if (value.constructor === Object || isPlain(value)) return this.record(value as Dictionary, depth + 1)
    if (value instanceof Date && Number.isNaN(value.getTime())) this.refuse('an invalid date', depth)
    if (value instanceof SpecialValue)
      this.refuse(`an ${value.kind === 'iterator' ? 'iterator' : 'Intl format'}, which is no data`, depth)
    if (!(value instanceof Set || value instanceof Map)) return value
    const items: unknown[] = [...value]
    const settled = this.list(items, depth + 1)
    if (settled === items) return value
    return value instanceof Set ? new Set(settled) : new Map(settled as [unknown, unknown][])
  }

  private list(list: readonly unknown[], depth: number): readonly unknown[] {
    let copy: unknown[] | undefined
    for (let index = 0; index < list.length; index++) {
      const item = list[index]
      const settled = this.settle(item, depth)
      if (settled === item) continue
      copy ??= [...list]
      copy[index] = settled
    }
    return copy ?? list
  }

  private record(record: Dictionary, depth: number): Dictionary {
    // Such an object would drop a filter just as a missing field would.
    if (this.purpose === 'parameter' && this.runtime.incomplete?.has(record)) this.settle(NOT_FOUND, depth)
    let copy: Dictionary | undefined
    let bytes = 0
    let values = 0
    for (const key in record) {
      const field = record[key]
      bytes += key.length
      // Most fields are sound scalars, and are counted on the spot.
      if (typeof field === 'string' || typeof field === 'boolean' || Number.isFinite(field)) {
        bytes += typeof field === 'string' ? OVERHEAD + field.length : OVERHEAD
        values++
        continue
      }
      const settled = this.settle(field, depth)
      if (settled === field) continue
      copy ??= { ...record }
      put(copy, key, settled)
    }
    this.count(bytes, values)
    return copy ?? record
  }
}
