import { Fault } from '../faults'
import { DATE, mayBe, NUMBER, TEXT } from '../types/types'
import { timeOf, toNumber, toText } from '../values/coerce'
import { unfit } from '../values/kinds'
import type { Runtime } from '../values/runtime'
import { MINUTE } from '../values/time-zone'
import { addTime } from './add-time'
import { aNumber, aText, type Builtin, type Builtins, type Param, rest } from './builtin'
import { dateFormat, formatted, LOCALE_PARAMS, type Locales, localized, type Options } from './intl'

const FIELDS = ['FullYear', 'Month', 'Date', 'Day', 'Hours', 'Minutes', 'Seconds', 'Milliseconds'] as const

const reader = (read: (time: number, runtime: Runtime) => number): Builtin => ({
  params: [],
  type: NUMBER,
  run(runtime, date: Date) {
    runtime.spend(4)
    return read(date.getTime(), runtime)
  },
})

const printer = (print: (time: number, runtime: Runtime) => string): Builtin => ({
  params: [],
  type: TEXT,
  run(runtime, date: Date) {
    runtime.spend(40)
    runtime.build(64)
    return print(timeOf(date), runtime)
  },
})

const DAY_OPTIONS = ['weekday', 'year', 'month', 'day']
const TIME_OPTIONS = ['dayPeriod', 'hour', 'minute', 'second', 'fractionalSecondDigits']
const DAY_DEFAULTS = { year: 'numeric', month: 'numeric', day: 'numeric' }
const TIME_DEFAULTS = { hour: 'numeric', minute: 'numeric', second: 'numeric' }

/** The options that a `toLocale…String` hands to its format: with none of `own` given, it shows its defaults. */
const localePrinter = (own: readonly string[], defaults: object, barred?: string): Builtin => ({
  params: LOCALE_PARAMS,
  type: localized(TEXT),
  run(runtime, date: Date, given?: Locales, how?: Options) {
    if (barred && how?.[barred] !== undefined)
      throw new Fault(`is the option ${barred}, which only toLocaleString takes here`)
    const isChosen = [...own, 'dateStyle', 'timeStyle'].some((name) => how?.[name] !== undefined)
    runtime.spend(40)
    return formatted(runtime, dateFormat(runtime, given, isChosen ? how : { ...how, ...defaults }).format(timeOf(date)))
  },
})

const iso = printer((time) => new Date(time).toISOString())
const utc = printer((time) => new Date(time).toUTCString())

export const DATE_METHODS: Builtins = {
  ...Object.fromEntries(
    FIELDS.flatMap((field) => [
      [`getUTC${field}`, reader((time) => new Date(time)[`getUTC${field}`]())],
      [`get${field}`, reader((time, runtime) => new Date(runtime.zone().toWall(time))[`getUTC${field}`]())],
    ]),
  ),
  getYear: reader((time, runtime) => new Date(runtime.zone().toWall(time)).getUTCFullYear() - 1900),
  getTime: reader((time) => time),
  valueOf: reader((time) => time),
  getTimezoneOffset: reader((time, runtime) => (time - runtime.zone().toWall(time)) / MINUTE),
  toISOString: iso,
  toJSON: iso,
  toUTCString: utc,
  toGMTString: utc,
  toString: printer((time, runtime) => toText(runtime, new Date(time))),
  toDateString: printer((time, runtime) => runtime.zone().describe(time)[0]),
  toTimeString: printer((time, runtime) => runtime.zone().describe(time)[1]),
  toLocaleString: localePrinter([...DAY_OPTIONS, ...TIME_OPTIONS], { ...DAY_DEFAULTS, ...TIME_DEFAULTS }),
  toLocaleDateString: localePrinter(DAY_OPTIONS, DAY_DEFAULTS, 'timeStyle'),
  toLocaleTimeString: localePrinter(TIME_OPTIONS, TIME_DEFAULTS, 'dateStyle'),
}

const datePart: Param = {
  needs: 'a text, a number or a date',
  admits: (type) => mayBe(type, 'string', 'number', 'date'),
  read: (_, value, part) =>
    typeof value === 'string' || typeof value === 'number' || value instanceof Date
      ? value
      : unfit(value, 'a date', part),
}

function timeFrom(runtime: Runtime, parts: readonly unknown[]): number {
  const [first] = parts
  if (parts.length === 0) return runtime.now
  if (parts.length === 1)
    return typeof first === 'string' ? runtime.zone().parse(runtime.read(first, 64)) : toNumber(runtime, first)
  return runtime.zone().fromWall(Date.UTC(...(parts.map((part) => toNumber(runtime, part)) as [number])))
}

export const DATE_FUNCTIONS: Builtins = {
  'new Date': {
    params: [rest(datePart)],
    type: DATE,
    run(runtime, ...parts: unknown[]) {
      runtime.spend(parts.length > 1 ? 40 : 4)
      runtime.build(96)
      return new Date(timeFrom(runtime, parts))
    },
  },
  'Date.now': { params: [], type: NUMBER, run: (runtime) => runtime.now },
  'Date.parse': {
    params: [
      {
        ...aText,
        admits: datePart.admits,
        read: (runtime, value, part) => runtime.read(toText(runtime, value, part), 64),
      },
    ],
    type: NUMBER,
    isCallback: true,
    run: (runtime, text: string) => runtime.zone().parse(text),
  },
  'Date.UTC': { params: [aNumber, rest(aNumber)], type: NUMBER, run: (_, ...parts: [number]) => Date.UTC(...parts) },
  addTime,
}
