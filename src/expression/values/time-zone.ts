import { remember } from '../../shape/values'

export const MINUTE = 60_000
export const DAY = 86_400_000
const LATEST = 8.64e15

const ISO_DAY = /^(\d{4}|[+-]\d{6})(-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01]))?)?$/
const ISO_TIME = /^[+-]?\d{4,6}(-\d\d){0,2}T\d\d:\d\d(:\d\d(\.\d+)?)?$/i
/** The spellings of a time that most data has. A comparer may read them millions of times. */
const USUAL = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)?$/
const ZONE = '(z|utc?|gmt|[ecmp][sd]t)(?![a-z])'
const HAS_ZONE = new RegExp(`\\d:\\d\\d?(\\.\\d+)?\\s*([ap]m\\s*)?(${ZONE}|[+-]\\d)|\\d\\s*${ZONE}`, 'i')
/** No date is written longer. */
const LONGEST_DATE = 200

/**
 * One IANA zone, whatever the machine's own is. A "wall" time is what its clocks show, kept as the UTC time that has
 * the same digits.
 */
export class TimeZone {
  /** The offset at the start of each day that was asked about. */
  private readonly offsets = new Map<number, number>()
  private readonly formats = new Map<string, Intl.DateTimeFormat>()

  constructor(
    readonly name: string,
    private readonly spend: (operations: number) => void,
  ) {}

  /** What the zone is called at a time. */
  label(time: number, timeZoneName: 'long' | 'longOffset'): string {
    this.spend(120)
    const make = (): Intl.DateTimeFormat => new Intl.DateTimeFormat('en-US', { timeZone: this.name, timeZoneName })
    const text = remember(this.formats, timeZoneName, make).format(Math.max(-LATEST, Math.min(LATEST, time)))
    return text.slice(text.indexOf(', ') + 2)
  }

  private lookUp(time: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /([+\-−])(\d+):(\d+)(?::(\d+))?/.exec(this.label(time, 'longOffset')) ?? []
    return (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) || 0
  }

  /** The milliseconds by which the zone's clocks are ahead of UTC. */
  offsetAt(time: number): number {
    if (this.name === 'UTC' || Number.isNaN(time)) return 0
    if (this.offsets.size > 100_000) this.offsets.clear()
    const atStartOf = (day: number): number => remember(this.offsets, day, () => this.lookUp(day * DAY))
    const day = Math.floor(time / DAY)
    const offset = atStartOf(day)
    return offset === atStartOf(day + 1) ? offset : this.lookUp(time)
  }

  toWall(time: number): number {
    return time + this.offsetAt(time)
  }

  /** As in JavaScript, a wall time that the clocks skip or show twice is read with the offset from before the change. */
  fromWall(wall: number): number {
    if (this.name === 'UTC') return wall
    const [before, after] = [this.offsetAt(wall - DAY), this.offsetAt(wall + DAY)]
    const isLater = before !== after && this.offsetAt(wall - before) !== before && this.offsetAt(wall - after) === after
    return wall - (isLater ? after : before)
  }

  /** `Date.parse` on a machine in this zone. The engine reads the text, but is always told which zone it is in. */
  parse(given: string): number {
    if (given.length > LONGEST_DATE) return Number.NaN
    if (given.length > 10 ? USUAL.test(given) : ISO_DAY.test(given)) {
      this.spend(8)
      const hasZone = given.length <= 10 || given.endsWith('Z') || '+-'.includes(given.at(-6) as string)
      return hasZone ? Date.parse(given) : this.fromWall(Date.parse(`${given}Z`))
    }
    this.spend(20 + given.length)
    const text = given.replace(/\(.*?(\)|$)/gs, ' ')
    if (ISO_DAY.test(text) || HAS_ZONE.test(text)) return Date.parse(text)
    return this.fromWall(Date.parse(ISO_TIME.test(text) ? `${text}Z` : `${text} UTC`))
  }

  /** The two halves of `Date.prototype.toString`. */
  describe(time: number): [date: string, time: string] {
    const [weekday = '', day, month, year, clock] = new Date(this.toWall(time)).toUTCString().split(' ')
    const minutes = Math.trunc(this.offsetAt(time) / MINUTE)
    const digits = String(Math.floor(Math.abs(minutes) / 60) * 100 + (Math.abs(minutes) % 60)).padStart(4, '0')
    const zone = `GMT${minutes < 0 ? '-' : '+'}${digits} (${this.label(time, 'long')})`
    return [`${weekday.slice(0, 3)} ${month} ${day} ${year}`, `${clock} ${zone}`]
  }
}
