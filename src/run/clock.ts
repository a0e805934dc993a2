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

const MOST_KNOWN = 1000

/** The zones that have been found valid, since finding that out is slow. */
const known = new Set(['UTC'])

export function isZone(timeZone: string): boolean {
  if (known.has(timeZone)) return true
  if (typeof timeZone !== 'string' || !tried(() => new Intl.DateTimeFormat('en-US', { timeZone }))) return false
  if (known.size < MOST_KNOWN) known.add(timeZone)
  return true
}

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
  const fields = {
    weekday: 'long',
    year: 'numeric',
    month: '2-digit',
    day: '2-digit',
    hour: '2-digit',
    minute: '2-digit',
  } as const
  const format = new Intl.DateTimeFormat('en-US', { ...fields, hourCycle: 'h23', timeZoneName: 'longOffset', timeZone })
  const { weekday, year, month, day, hour, minute, timeZoneName } = Object.fromEntries(
    format.formatToParts(now).map(({ type, value }) => [type, value]),
  )
  return `${weekday} ${year}-${month}-${day}, ${hour}:${minute} in ${timeZone} (${timeZoneName})`
}
