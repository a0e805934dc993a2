import { flowsWithin } from '../../shape/inspect'
import type { Shape } from '../../shape/shape'
import { suggest } from '../../shape/text'
import { own } from '../../shape/values'
import { Fault } from '../faults'
import { expect, isNumeric, NUMBER_ADVICE } from '../types/mistakes'
import { DATE, mayBe, mayHold, objectFields, TEXT } from '../types/types'
import { unite } from '../types/unite'
import { finite, timeOf, toNumber } from '../values/coerce'
import { isRecordValue } from '../values/collections'
import { unfit } from '../values/kinds'
import type { Runtime } from '../values/runtime'
import { DAY } from '../values/time-zone'
import type { Builtin, Param, TypedCall } from './builtin'

const UNITS = ['years', 'months', 'weeks', 'days', 'hours', 'minutes', 'seconds']

/** A shift, in the three measures that don't convert into each other. */
interface Shift {
  readonly months: number
  readonly days: number
  readonly milliseconds: number
}

const moment: Param = {
  needs: 'a date or an ISO text',
  advice: ' For milliseconds, write new Date(n).',
  admits: (type) => mayBe(type, 'date', 'string'),
  read: (runtime, value, part) =>
    value instanceof Date
      ? value
      : typeof value === 'string'
        ? runtime.read(value, 64, part)
        : unfit(value, 'a date', part),
}

const amounts: Param = {
  needs: 'an object such as { days: 1 }',
  admits: (type) => mayBe(type, 'object'),
  read(runtime, given, part): Shift {
    if (!isRecordValue(given)) unfit(given, 'an object such as { days: 1 }', part)
    if (Object.keys(given).some((key) => !UNITS.includes(key)))
      throw new Fault(`has a key other than ${UNITS.join(', ')}`, part)
    const [years = 0, months = 0, weeks = 0, days = 0, hours = 0, minutes = 0, seconds = 0] = UNITS.map((unit) =>
      Object.hasOwn(given, unit) ? finite(toNumber(runtime, own(given, unit))) : 0,
    )
    const milliseconds = Math.round(((hours * 60 + minutes) * 60 + seconds) * 1000)
    const shift = { months: years * 12 + months, days: weeks * 7 + days, milliseconds }
    if (Number.isInteger(shift.months) && Number.isInteger(shift.days)) return shift
    throw new Fault('has a part of a day or of a month: give it in a smaller unit', part)
  },
}

/** Moves a wall time by the calendar. The 31st becomes the last day of a shorter month. */
function byCalendar(wall: number, { months, days }: Shift): number {
  const date = new Date(wall)
  const day = date.getUTCDate()
  date.setUTCMonth(date.getUTCMonth() + months + 1, 0)
  date.setUTCDate(Math.min(day, date.getUTCDate()))
  return date.getTime() + days * DAY
}

const ISO_LIKE =
  /^(\d{4}-\d\d)(-\d\d)?(?:([Tt ])(\d\d:\d\d)(:\d\d)?(?:([.,])(\d{1,9}))?( ?(?:[Zz]|UTC|[+-]\d\d(?::?\d\d)?))?)?$/

/** Shifts the digits of a text, and leaves its offset and its spelling as they are. */
function shiftText(text: string, shift: Shift): string {
  const [, month, day, separator, clock, seconds, point = '.', fraction = '', offset = ''] = ISO_LIKE.exec(text) ?? []
  const start = `${month}${day ?? '-01'}T${clock ?? '00:00'}${seconds ?? ':00'}.${fraction.padEnd(3, '0').slice(0, 3)}Z`
  if (new Date(start).toJSON() !== start) throw new Fault('is not a date such as 2031-03-04 or 2031-03-04T05:06:07Z')
  if (!clock && shift.milliseconds !== 0)
    throw new Fault('is a text with no time of day, so hours, minutes and seconds have no place in it')
  if (!day && shift.days !== 0) throw new Fault('is a text with no day, so days have no place in it')

  const end = new Date(byCalendar(Date.parse(start), shift) + shift.milliseconds).toJSON()
  if (end?.length !== 24) throw new Fault('is shifted past the years 0 to 9999')
  if (!clock) return end.slice(0, day ? 10 : 7)
  // Digits are added only where the shift would be lost without them.
  const digits = `${end.slice(20, 23)}${fraction.slice(3)}`.replace(/(?<!0)0+$/, '').padEnd(fraction.length, '0')
  const second = seconds || digits || end.slice(17, 19) !== '00' ? end.slice(16, 19) : ''
  return `${end.slice(0, 10)}${separator}${end.slice(11, 16)}${second}${digits && point + digits}${offset}`
}

function shiftDate(runtime: Runtime, date: Date, shift: Shift): Date {
  const [zone, time] = [runtime.zone(), timeOf(date)]
  const moved = shift.months || shift.days ? zone.fromWall(byCalendar(zone.toWall(time), shift)) : time
  return new Date(moved + shift.milliseconds)
}

function shiftedType(call: TypedCall): Shape {
  const { checker, part } = call
  checker.inspect(flowsWithin(call.arg(1)), part)
  for (const [unit, amount] of objectFields(call.arg(1))) {
    if (UNITS.includes(unit))
      expect(checker, amount, { text: `${unit} in ${part.text}` }, isNumeric, 'a number', NUMBER_ADVICE)
    else
      checker.report(
        'unknown_field',
        part,
        () => `has the unit ${JSON.stringify(unit)}.${suggest(unit, UNITS, 'units')}`,
      )
  }
  const given = call.arg(0)
  return unite([...(mayHold(given, 'date') ? [DATE] : []), ...(mayHold(given, 'string') ? [TEXT] : [])])
}

export const addTime: Builtin = {
  params: [moment, amounts],
  type: shiftedType,
  run(runtime, time: Date | string, shift: Shift) {
    runtime.spend(typeof time === 'string' ? 250 : 100)
    runtime.build(96)
    return typeof time === 'string' ? shiftText(time, shift) : shiftDate(runtime, time, shift)
  },
}
