import { BOOLEAN, mayBe, NUMBER, TEXT } from '../types/types'
import { finite, toNumber } from '../values/coerce'
import { isTruthy } from '../values/kinds'
import { aNumber, aText, type Builtin, type Builtins, inspected, optional, type Param, rest } from './builtin'
import { formatted, LOCALE_PARAMS, type Locales, localized, numberFormat, type Options } from './intl'

/** What is converted to a number on purpose, so a text will do. */
const convertible: Param = {
  needs: 'a text, a number or a date',
  admits: (type) => mayBe(type, 'string', 'number', 'boolean', 'bigint', 'date'),
  read: (runtime, value, part) => (typeof value === 'bigint' ? Number(value) : toNumber(runtime, value, part)),
}

const printer = (name: 'toFixed' | 'toPrecision' | 'toExponential' | 'toString'): Builtin => ({
  params: [optional(aNumber)],
  type: TEXT,
  run(runtime, number: number | bigint, digits?: number) {
    const text = typeof number === 'bigint' ? number.toString(digits) : finite(number)[name](digits)
    runtime.spend(10 + text.length * ((digits ?? 0) > 15 ? 8 : 1))
    runtime.build(text.length)
    return text
  },
})

export const BIGINT_METHODS: Builtins = {
  toString: printer('toString'),
  toLocaleString: {
    params: LOCALE_PARAMS,
    type: localized(TEXT),
    run: (runtime, number: number | bigint, given?: Locales, how?: Options) =>
      formatted(
        runtime,
        numberFormat(runtime, given, how).format(typeof number === 'bigint' ? number : finite(number)),
      ),
  } satisfies Builtin,
}

export const NUMBER_METHODS: Builtins = {
  ...BIGINT_METHODS,
  toFixed: printer('toFixed'),
  toPrecision: printer('toPrecision'),
  toExponential: printer('toExponential'),
  valueOf: { params: [], type: NUMBER, run: (_, number: number) => number } satisfies Builtin,
}

export const BOOLEAN_METHODS: Builtins = {
  toString: { params: [], type: TEXT, run: (_, value: boolean) => String(value) } satisfies Builtin,
  valueOf: { params: [], type: BOOLEAN, run: (_, value: boolean) => value } satisfies Builtin,
}

const MATH_OF_ONE =
  `abs acos acosh asin asinh atan atanh cbrt ceil clz32 cos cosh exp expm1 floor fround log log10 log1p
  log2 round sign sin sinh sqrt tan tanh trunc`.split(/\s+/)

function math(name: string, params: readonly Param[]): [string, Builtin] {
  const compute = Math[name as 'max']
  const run = (_: unknown, ...numbers: number[]): number => compute(...numbers)
  return [`Math.${name}`, { params, type: NUMBER, isCallback: MATH_OF_ONE.includes(name), run }]
}

/** The nearest half-precision number, where a tie goes to the even one. Older engines lack `Math.f16round`. */
function f16round(number: number): number {
  const size = Math.abs(number)
  if (!(size < 65_520)) return number * Number.POSITIVE_INFINITY
  // Adding and taking away a large enough power of two makes the engine round to the last of the 11 bits.
  const shift = 2 ** (Math.max(-14, Math.floor(Math.log2(size))) + 42)
  return Math.sign(number) * (size + shift - shift)
}

/** The engine's own takes only as many arguments as its stack holds. */
const extreme = (pick: (a: number, b: number) => number, start: number): Builtin => ({
  params: [rest(aNumber)],
  type: NUMBER,
  takesList: true,
  run: (_, numbers: number[]) => numbers.reduce((best, number) => pick(best, number), start),
})

const test = (param: Param, run: (value: never) => boolean): Builtin => ({
  params: [param],
  type: BOOLEAN,
  isCallback: true,
  run: (_, value: never) => run(value),
})

const parseDecimal: Builtin = {
  params: [aText],
  type: NUMBER,
  isCallback: true,
  run: (runtime, text: string) => Number.parseFloat(runtime.read(text, 8)),
}

const parseWhole: Builtin = {
  params: [aText, optional(aNumber)],
  type: NUMBER,
  run: (runtime, text: string, radix?: number) => Number.parseInt(runtime.read(text, 8), radix),
}

export const NUMBER_FUNCTIONS: Builtins = {
  ...Object.fromEntries(MATH_OF_ONE.map((name) => math(name, [aNumber]))),
  ...Object.fromEntries(['atan2', 'imul', 'pow'].map((name) => math(name, [aNumber, aNumber]))),
  ...Object.fromEntries([math('hypot', [rest(aNumber)])]),
  'Math.f16round': { params: [aNumber], type: NUMBER, isCallback: true, run: (_, number: number) => f16round(number) },
  'Math.max': extreme(Math.max, Number.NEGATIVE_INFINITY),
  'Math.min': extreme(Math.min, Number.POSITIVE_INFINITY),
  Number: { params: [convertible], type: NUMBER, isCallback: true, run: (_, number: number) => number },
  'Number.isFinite': test(inspected, Number.isFinite),
  'Number.isInteger': test(inspected, Number.isInteger),
  'Number.isSafeInteger': test(inspected, Number.isSafeInteger),
  'Number.isNaN': test(inspected, Number.isNaN),
  'Number.parseFloat': parseDecimal,
  'Number.parseInt': parseWhole,
  parseFloat: parseDecimal,
  parseInt: parseWhole,
  isFinite: test(convertible, Number.isFinite),
  isNaN: test(convertible, Number.isNaN),
  Boolean: test(inspected, isTruthy),
}

const constantsOf = (owner: string, holder: object): [string, number][] =>
  Object.getOwnPropertyNames(holder)
    .filter((name) => /^([A-Z\d_]+|NaN)$/.test(name))
    .map((name) => [`${owner}.${name}`, Reflect.get(holder, name)])

export const NUMBER_CONSTANTS: readonly [string, number][] = [
  ['NaN', Number.NaN],
  ['Infinity', Number.POSITIVE_INFINITY],
  ...constantsOf('Math', Math),
  ...constantsOf('Number', Number),
]
