import { invalidInput } from '../action/error'
import type { Clock } from '../catalogue/language'
import { quote } from '../shape/text'
import { tried } from '../shape/values'

export interface ClockOptions {
  /** What `new Date()` is in expressions. A journal keeps it for the runs that resume. @default the start of the run */
  readonly now?: Date | undefined
  /** The IANA zone that expressions read and write dates in. A journal keeps it too. @default 'UTC' */
  readonly timeZone?: string | undefined
}

const FIELDS = {
  weekday: 'long',
  year: 'numeric',
  month: '2-digit',
  day: '2-digit',
  hour: '2-digit',
  minute: '2-digit',
  hourCycle: 'h23',
  timeZoneName: 'longOffset',
} as const

const MOST_KEPT = 100

/** The formats of the zones that have been met. Making one is slow, and a history needs one for each of its turns. */
const formats = new Map<string, Intl.DateTimeFormat>()

/** @throws On a zone that does not exist. */
function formatIn(timeZone: string): Intl.DateTimeFormat {
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat('en-US', { ...FIELDS, timeZone })
  if (formats.size < MOST_KEPT) formats.set(timeZone, format)
  return format
}

export const isZone = (timeZone: string): boolean =>
  timeZone === 'UTC' || (typeof timeZone === 'string' && tried(() => formatIn(timeZone)) !== undefined)

export const badZone = (timeZone: unknown): string =>
  `options.timeZone must be an IANA zone such as "Europe/Oslo"; found ${quote(String(timeZone))}`

export function clockFrom({ now, timeZone = 'UTC' }: ClockOptions, start: number): Clock {
  if (now !== undefined && !(now instanceof Date && !Number.isNaN(now.getTime())))
    throw invalidInput('options.now must be a valid Date')
  if (!isZone(timeZone)) throw invalidInput(badZone(timeZone))
  return { now: now?.getTime() ?? start, timeZone }
}

/** "Saturday 2026-03-07, 18:00 in Europe/Oslo (GMT+01:00)", for a model. */
export function describeClock({ now, timeZone }: Clock): string {
  const { weekday, year, month, day, hour, minute, timeZoneName } = Object.fromEntries(
    formatIn(timeZone)
      .formatToParts(now)
      .map(({ type, value }) => [type, value]),
  )
  return `${weekday} ${year}-${month}-${day}, ${hour}:${minute} in ${timeZone} (${timeZoneName})`
}
