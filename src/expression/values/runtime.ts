import type { InterpreterSettings } from '../../catalogue/language'
import { exceeded, type Limits } from '../../catalogue/limits'
import { type Dictionary, once, remember } from '../../shape/values'
import { Fault } from '../faults'
import type { Quotable } from '../syntax/tree'
import { TimeZone } from './time-zone'

/** About the bytes of one item of a list, of one field or entry, and of a container itself. */
export const ITEM = 8
export const ENTRY = 40
export const CONTAINER = 64

const OPERATIONS_PER_POLL = 2 ** 16
/** An `Intl` format takes long to make, and holds much memory outside the heap. */
const NEW_FORMAT = 40_000
/** The engine hashes a longer text by its length alone, so as a key it is compared with all others of that length. */
const LONGEST_HASHED = 16_383

/** About the bytes that a value holds, but no more than `most`. */
function measure(root: unknown, most: number): number {
  const pending = [root]
  let bytes = 0
  while (pending.length > 0 && bytes < most) {
    const value = pending.pop()
    if (typeof value === 'string') bytes += value.length
    if (typeof value === 'bigint') bytes += 512
    if (typeof value !== 'object' || value === null) continue
    bytes += CONTAINER
    if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
      bytes += Array.isArray(value) ? value.length * ITEM : (value.size + 4) * ENTRY
      if (bytes < most) for (const child of value) pending.push(child)
    } else if (!ArrayBuffer.isView(value)) {
      for (const key in value) {
        const field = (value as Dictionary)[key]
        bytes += ENTRY + key.length + (typeof field === 'string' ? field.length : 0)
        if (typeof field === 'object' || typeof field === 'bigint') pending.push(field)
      }
    }
  }
  return Math.min(bytes, most)
}

/** What the expressions of one run share: the meters of their work and memory, the clock, and `Intl` formats. */
export class Runtime {
  /** The bytes that expressions have built and may still hold. */
  built = 0
  /** Whether a text must be searched for secrets before it is looked into. */
  holdsSecret: ((text: string) => boolean) | undefined
  /** The objects that were to be filled by spreading what was not found, as in `{ ...people[0] }`. */
  incomplete?: WeakSet<object>
  readonly limits: Limits
  readonly zone: () => TimeZone
  /** The operations up to the next poll, and those after it. */
  private untilPoll = 0
  private reserve: number
  private readonly room: number
  /** The characters of the texts that were built, and that the engine may yet have to copy into one piece. */
  private uncopied = 0
  private readonly longKeys = new Map<number, number>()
  private readonly formats = new Map<string, unknown>()

  constructor(private readonly settings: InterpreterSettings) {
    this.limits = settings.limits
    this.reserve = this.limits.operations
    // The estimates are of live data. The engine needs several times as much to collect the rest.
    this.room = this.limits.runBytes / 4
    this.zone = once(() => new TimeZone(settings.clock().timeZone, (operations) => this.spend(operations)))
  }

  noteIncomplete(object: object): void {
    this.incomplete ??= new WeakSet()
    this.incomplete.add(object)
  }

  get now(): number {
    return this.settings.clock().now
  }

  /** One operation is about the work of one operator. */
  spend(operations: number): void {
    this.untilPoll -= operations
    if (this.untilPoll < 0) this.poll()
  }

  private poll(): void {
    const left = this.reserve + this.untilPoll
    if (!(left >= 0)) throw exceeded(this.limits, 'operations', "The work of the run's expressions is over")
    this.untilPoll = Math.min(left, OPERATIONS_PER_POLL)
    this.reserve = left - this.untilPoll
    this.settings.poll()
  }

  /** Counts memory that is about to be taken. */
  build(bytes: number): void {
    this.built += bytes
    if (this.built > this.room)
      throw exceeded(this.limits, 'runBytes', "The size of what the run's expressions hold is over a quarter of")
  }

  buildList(length: number): void {
    this.build(CONTAINER + length * ITEM)
    this.spend(1 + length / 4)
  }

  buildEntries(count: number): void {
    this.build(CONTAINER + count * ENTRY)
    this.spend(1 + count * 6)
  }

  buildText(length: number): void {
    this.assertFits(length, 'a text')
    this.build(length)
    this.uncopied = Math.min(this.uncopied + length, this.room)
  }

  /** Joining texts takes no time. Their pieces are copied when the whole is first looked into, and paid for then. */
  payForCopy({ length }: string): void {
    if (length < 256) return
    const copied = Math.min(length, this.uncopied)
    this.uncopied -= copied
    this.spend(copied / 16)
  }

  /** Pays for looking up a text in an object, a set or a map. */
  payForKey({ length }: string): void {
    const rivals = length > LONGEST_HASHED ? (this.longKeys.get(length) ?? 0) : undefined
    if (rivals !== undefined) this.longKeys.set(length, rivals + 1)
    this.spend(length / 16 + ((rivals ?? 0) * length) / 128)
  }

  assertFits(bytes: number, what: string): void {
    if (bytes > this.limits.valueBytes) throw exceeded(this.limits, 'valueBytes', `The size of ${what} is over`)
  }

  /** Of all that was built since `built` was `before`, only this value is still held. */
  keepOnly(value: unknown, before: number): void {
    const made = this.built - before
    if (typeof value === 'string') this.built = before + Math.min(made, value.length)
    else if (typeof value !== 'object' && typeof value !== 'bigint') this.built = before
    else if (made > 512) {
      const kept = measure(value, made)
      this.built = before + kept
      this.spend(kept / 16)
    }
  }

  /**
   * Pays for looking into a text.
   *
   * @param perOperation How many characters one operation gets through.
   */
  read(text: string, perOperation: number, part?: Quotable): string {
    this.spend(text.length / perOperation)
    if (perOperation < Number.POSITIVE_INFINITY) this.payForCopy(text)
    if (this.holdsSecret?.(text)) throw new Fault('turned out to hold a secret, which can only be passed on', part)
    return text
  }

  /** An `Intl` object, made once for each run. */
  format<T>(key: string, make: () => T): T {
    return remember(this.formats, key, () => {
      this.spend(NEW_FORMAT)
      return make()
    }) as T
  }
}
