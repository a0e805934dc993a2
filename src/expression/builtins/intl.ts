import { flowsWithin } from '../../shape/inspect'
import type { Shape } from '../../shape/shape'
import { type Dictionary, put } from '../../shape/values'
import { Fault } from '../faults'
import { formatType, listType, mayBe, objectType, TEXT, unknownFrom } from '../types/types'
import { finite, timeOf, toNumber } from '../values/coerce'
import { isRecordValue, keysOf } from '../values/collections'
import { Format, unfit } from '../values/kinds'
import type { Runtime } from '../values/runtime'
import { aNumber, type Builtin, type Builtins, optional, type Param, type TypedCall } from './builtin'

export type Locales = readonly string[] | undefined
export type Options = Readonly<Record<string, unknown>> | undefined

/** No locale and no option's value is longer, and there are no more of either. */
const LONGEST = 100

export const locales: Param = {
  needs: 'a locale such as "en-GB"',
  admits: (type) => mayBe(type, 'string', 'list'),
  read(runtime, value, part) {
    const all: unknown[] = Array.isArray(value) && value.length < LONGEST ? value : [value]
    return all.map((one) =>
      typeof one === 'string' && one.length < LONGEST ? runtime.read(one, 8, part) : unfit(one, 'a locale', part),
    )
  },
}

export const options: Param = {
  needs: 'an object of options',
  admits: (type) => mayBe(type, 'object'),
  read(runtime, value, part) {
    if (!isRecordValue(value)) unfit(value, 'an object of options', part)
    const given: Dictionary = {}
    for (const name of keysOf(runtime, value, part)) {
      const option = value[name]
      runtime.spend(8 + name.length / 8)
      // A currency or a zone that was not found must not quietly become the default.
      const isPlain = option === undefined || typeof option === 'number' || typeof option === 'boolean'
      const isText = typeof option === 'string' && option.length < LONGEST
      put(given, name, isPlain ? option : isText ? runtime.read(option, 8, part) : unfit(option, 'an option'))
    }
    return given
  },
}

/** A locale that the engine does not know falls back to en-US, and never to the machine's own. */
export const withFallback = (given: Locales): string[] => [...(given ?? []), 'en-US']

function formatFor<F>(runtime: Runtime, name: string, given: Locales, how: Options, make: (locales: string[]) => F): F {
  if (given || how) runtime.spend(12)
  return runtime.format(given || how ? name + JSON.stringify([given, how]) : name, () => {
    try {
      return make(withFallback(given))
    } catch {
      throw new Fault('is not a valid locale, or not a valid set of options')
    }
  })
}

export const collator = (runtime: Runtime, given: Locales, how: Options): Intl.Collator =>
  formatFor(runtime, 'Collator', given, how, (all) => new Intl.Collator(all, how))

export const numberFormat = (runtime: Runtime, given: Locales, how: Options): Intl.NumberFormat =>
  formatFor(runtime, 'NumberFormat', given, how, (all) => new Intl.NumberFormat(all, how))

export function dateFormat(runtime: Runtime, given: Locales, how: Options): Intl.DateTimeFormat {
  const timeZone = (how?.timeZone ?? runtime.zone().name) as string
  return formatFor(runtime, 'DateTimeFormat', given, how, (all) => new Intl.DateTimeFormat(all, { ...how, timeZone }))
}

/** Pays for one use of a format. */
export function formatted<T>(runtime: Runtime, result: T): T {
  const pieces = Array.isArray(result) ? result.length : 1
  runtime.spend(60 * pieces)
  runtime.build(typeof result === 'string' ? result.length : 160 * pieces)
  return result
}

/** The type of a built-in that takes a locale and options, on all of which its result depends. */
export const localized =
  (type: Shape) =>
  ({ checker, part, args }: TypedCall): Shape => {
    for (const shape of args) checker.inspect(flowsWithin(shape), part)
    return type
  }

export const LOCALE_PARAMS: readonly Param[] = [optional(locales), optional(options)]

const partsWith = (...keys: string[]): Shape => listType(objectType(new Map(keys.map((key) => [key, TEXT]))))

/** What a number format takes. A text keeps all its digits there, so it is not converted. */
const amount: Param = {
  ...aNumber,
  admits: (type) => mayBe(type, 'number', 'bigint', 'string'),
  read(runtime, value, part) {
    if (typeof value === 'bigint') return value
    const number = finite(toNumber(runtime, value, part), part)
    return typeof value === 'string' && value.length < LONGEST ? value : number
  },
}

const instant: Param = {
  needs: 'a date',
  advice: ' Read a text with new Date(text).',
  admits: (type) => mayBe(type, 'date', 'number'),
  read: (_, value, part) =>
    value instanceof Date
      ? timeOf(value, part)
      : typeof value === 'number'
        ? finite(value, part)
        : unfit(value, 'a date', part),
}

function formatMethods(value: Param, withNone?: (runtime: Runtime) => unknown): Builtins {
  const method = (name: string, params: readonly Param[], type: Shape): Builtin => ({
    params,
    type,
    run(runtime, { format }: Format<Record<string, (...args: unknown[]) => unknown>>, ...args: unknown[]) {
      if (name !== 'format') runtime.spend(300)
      if (name === 'resolvedOptions') return formatted(runtime, format[name]?.())
      return formatted(runtime, format[name]?.(...(args.length > 0 ? args : [withNone?.(runtime)])))
    },
  })
  // An argument that is written but turns out to be nothing is a fault, and does not mean "now".
  const one = withNone ? { ...value, rest: true, optional: true } : value
  return {
    format: method('format', [one], TEXT),
    formatToParts: method('formatToParts', [one], partsWith('type', 'value')),
    formatRange: method('formatRange', [value, value], TEXT),
    formatRangeToParts: method('formatRangeToParts', [value, value], partsWith('type', 'value', 'source')),
    resolvedOptions: method('resolvedOptions', [], unknownFrom()),
  }
}

export const NUMBER_FORMAT_METHODS: Builtins = formatMethods(amount)
export const DATE_FORMAT_METHODS: Builtins = formatMethods(instant, (runtime) => runtime.now)

const constructorOf = (kind: Format<unknown>['kind'], make: typeof numberFormat | typeof dateFormat): Builtins => {
  const builtin: Builtin = {
    params: LOCALE_PARAMS,
    type: localized(formatType(kind)),
    run: (runtime, given?: Locales, how?: Options) => new Format(kind, make(runtime, given, how)),
  }
  return { [`Intl.${kind}`]: builtin, [`new Intl.${kind}`]: builtin }
}

export const INTL_FUNCTIONS: Builtins = {
  ...constructorOf('NumberFormat', numberFormat),
  ...constructorOf('DateTimeFormat', dateFormat),
}
