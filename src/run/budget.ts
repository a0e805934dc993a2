import { exceeded, type Limits } from '../catalogue/limits'
import { DEEPEST, SMALL_PART } from '../shape/copy'
import { type Dictionary, isPlain } from '../shape/values'

/** What any value is taken to cost, beside its contents. */
const OVERHEAD = 8

/** The most fields that a row has. A wider object is measured once and remembered. */
const ROW_FIELDS = 64

/** The size of an object of scalars, which needs no guard against cycles. Any other object gives 0. */
function sizeOfRow(row: Dictionary): number {
  let size = OVERHEAD
  let fields = 0
  for (const key in row) {
    const value = row[key]
    if ((typeof value === 'object' && value !== null) || ++fields > ROW_FIELDS) return 0
    size += key.length + OVERHEAD + (typeof value === 'string' ? value.length : 0)
  }
  return size
}

/** Keeps a run within its limits on calls and on memory. */
export class Budget {
  private calls = 0
  private bytes = 0
  /** The sizes of large parts. It is weak, so that measuring a value does not keep it alive. */
  private sizes?: WeakMap<object, number>
  /** The containers that are being measured, outermost first. */
  private readonly above: object[] = []
  private visited = 0

  constructor(private readonly limits: Limits) {}

  spendCalls(count: number): void {
    this.calls += count
    if (this.calls > this.limits.calls) throw exceeded(this.limits, 'calls', 'The number of calls is over')
  }

  /** Counts what the run now holds: an output or a text. */
  spendBytes(bytes: number): void {
    this.bytes += bytes
    if (this.bytes > this.limits.runBytes)
      throw exceeded(this.limits, 'runBytes', "The size of the run's outputs and texts is over")
  }

  assertFits(bytes: number, what: string): void {
    if (bytes > this.limits.valueBytes) throw exceeded(this.limits, 'valueBytes', `The size of ${what} is over`)
  }

  /** About the bytes that a value takes when written out: a part that it has twice counts twice, but is walked once. */
  sizeOf(value: unknown): number {
    if (typeof value === 'string') return OVERHEAD + value.length
    if (typeof value !== 'object' || value === null) return OVERHEAD
    const known = this.sizes?.get(value)
    return known ?? ((value.constructor === Object && sizeOfRow(value as Dictionary)) || this.sizeOfObject(value))
  }

  private sizeOfObject(value: object): number {
    if (ArrayBuffer.isView(value)) return OVERHEAD + value.byteLength
    if (this.above.length > DEEPEST || this.above.includes(value)) return OVERHEAD
    const before = this.visited
    let size = OVERHEAD
    this.above.push(value)
    if (Array.isArray(value)) for (let index = 0; index < value.length; index++) size += this.sizeOfChild(value[index])
    else if (isPlain(value)) for (const key in value) size += key.length + this.sizeOfChild(value[key])
    else if (value instanceof Set || value instanceof Map) for (const item of value) size += this.sizeOfChild(item)
    this.above.pop()
    if (this.visited - before > SMALL_PART) this.sizes = (this.sizes ?? new WeakMap()).set(value, size)
    return size
  }

  private sizeOfChild(value: unknown): number {
    this.visited++
    return this.sizeOf(value)
  }
}
