import { exceeded, type Limits } from '../catalogue/limits'
import { isPlain } from '../shape/values'

/** What any value is taken to cost, beside its contents. */
const OVERHEAD = 8

/** Keeps a run within its limits on calls and on memory. */
export class Budget {
  private calls = 0
  private bytes = 0
  private sizes?: Map<object, number>

  constructor(private readonly limits: Limits) {}

  spendCalls(count: number): void {
    this.calls += count
    if (this.calls > this.limits.calls) throw exceeded(this.limits, 'calls', 'The number of calls is over')
  }

  /** Counts what the run now holds: an output or a text. */
  hold(bytes: number): void {
    this.bytes += bytes
    if (this.bytes > this.limits.runBytes)
      throw exceeded(this.limits, 'runBytes', "The size of the run's outputs and texts is over")
  }

  assertFits(bytes: number, what: string): void {
    if (bytes > this.limits.valueBytes) throw exceeded(this.limits, 'valueBytes', `The size of ${what} is over`)
  }

  /** About the bytes that a value takes when written out: a part that it has twice counts twice, but is walked once. */
  sizeOf(value: unknown, depth = 0): number {
    if (typeof value === 'string') return OVERHEAD + value.length
    if (typeof value !== 'object' || value === null || depth > 1000) return OVERHEAD
    if (ArrayBuffer.isView(value)) return OVERHEAD + value.byteLength
    this.sizes ??= new Map()
    let size = this.sizes.get(value)
    if (size !== undefined) return size
    size = OVERHEAD
    this.sizes.set(value, size)
    if (Array.isArray(value) || value instanceof Set || value instanceof Map)
      for (const item of value) size += this.sizeOf(item, depth + 1)
    else if (isPlain(value)) for (const key in value) size += key.length + this.sizeOf(value[key], depth + 1)
    this.sizes.set(value, size)
    return size
  }
}
