import { surfaceFlows } from '../../shape/inspect'
import { NOT_FOUND } from '../../shape/nothing'
import type { Shape } from '../../shape/shape'
import { wellFormed } from '../../shape/text'
import { expectText } from '../types/mistakes'
import { BOOLEAN, listType, NUMBER, orNothing, TEXT } from '../types/types'
import { concat, toText } from '../values/coerce'
import { CONTAINER, type Runtime } from '../values/runtime'
import {
  aNumber,
  aText,
  type Builtin,
  type Builtins,
  type Callback,
  optional,
  type Param,
  printable,
  rest,
} from './builtin'
import { collator, LOCALE_PARAMS, type Locales, locales, localized, type Options, withFallback } from './intl'

const position = optional(aNumber)

/** Copies a short piece of a long text. The engine would keep the whole text alive for it. */
const detached = (piece: string, whole: string): string =>
  whole.length > 1024 && piece.length > 12 && piece.length < whole.length / 2 ? ` ${piece}`.slice(1) : piece

/** The engine's own method, for those that give no more than they get. */
const native = (name: keyof string, params: readonly Param[], type: Shape, perOperation = 256): Builtin => ({
  params,
  type,
  run(runtime, text: string, ...args: unknown[]) {
    const result = (runtime.read(text, perOperation)[name] as (...args: unknown[]) => unknown)(...args)
    if (typeof result !== 'string') return result ?? NOT_FOUND
    runtime.buildText(result.length)
    return detached(result, text)
  },
})

/** At worst, a search compares the whole of what is sought at each place. */
const payForSearch = (runtime: Runtime, text: string, sought: string): string =>
  runtime.read(text, 16 / (1 + sought.length / 8))

const search = (name: 'includes' | 'indexOf' | 'lastIndexOf', type: Shape): Builtin => ({
  params: [aText, position],
  type,
  run: (runtime, text: string, sought: string, from?: number) =>
    payForSearch(runtime, text, sought)[name](sought, from),
})

const PIECE = 2 ** 16

/** A method that gives the text in other characters. */
const converter = (
  params: readonly Param[],
  convert: (text: string, argument: never) => string,
  pay?: (runtime: Runtime, text: string) => void,
): Builtin => ({
  params,
  type: localized(TEXT),
  run(runtime, text: string, argument: never) {
    pay?.(runtime, text)
    // A long text is measured piece by piece first, since some characters become many.
    let length = text.length > PIECE ? 0 : text.length
    for (let start = 0; text.length > PIECE && start < text.length; start += PIECE) {
      runtime.spend(2 * PIECE)
      length += convert(text.slice(start, start + PIECE), argument).length
    }
    runtime.buildText(length)
    return convert(runtime.read(text, 2), argument)
  },
})

/** Accents are put in order two at a time, which takes very long for a great pile of them. */
function payForAccents(runtime: Runtime, text: string): void {
  if (text.length > 200 && /(?<![\p{M}\p{Lm}])[\p{M}\p{Lm}]{32}/u.test(runtime.read(text, 2)))
    runtime.spend(text.length ** 2 / 4)
}

const localeCase = (name: 'toLocaleLowerCase' | 'toLocaleUpperCase'): Builtin =>
  converter(
    [optional(locales)],
    (text, given: Locales) => text[name](withFallback(given)),
    (runtime) => runtime.spend(150),
  )

const pad = (name: 'padStart' | 'padEnd'): Builtin => ({
  params: [aNumber, optional(aText)],
  type: TEXT,
  run(runtime, text: string, length: number, filler?: string) {
    if (filler !== '' && length > text.length) runtime.buildText(length)
    return runtime.read(text, 256)[name](length, filler)
  },
})

/** The places where a text has another, which don't overlap. */
function* placesOf(runtime: Runtime, text: string, sought: string): Generator<number> {
  for (let at = payForSearch(runtime, text, sought).indexOf(sought); at >= 0; ) {
    runtime.spend(8)
    yield at
    at = at < text.length ? text.indexOf(sought, at + Math.max(1, sought.length)) : -1
  }
}

const replacer = (all: boolean): Builtin => ({
  params: [aText, { ...aText, needs: 'a text or a function', isCallback: true }],
  type(call) {
    if (call.hasCallback) {
      const replacement = call.callback(...[TEXT, NUMBER, TEXT].map(call.derived))
      expectText(call.checker, replacement, call.part)
      call.checker.inspect(surfaceFlows(replacement), call.part)
    }
    return TEXT
  },
  run(runtime, text: string, sought: string, by: string | Callback) {
    const pieces: string[] = []
    const add = (piece: string): void => {
      runtime.build(48)
      pieces.push(piece)
    }
    // In a replacement, $$, $&, $` and $' have meanings of their own.
    const template = typeof by === 'string' ? by.split(/(\$[$&`'])/) : []
    runtime.spend(10 + (typeof by === 'string' ? by.length : 0))
    let end = 0
    for (const at of placesOf(runtime, text, sought)) {
      add(text.slice(end, at))
      end = at + sought.length
      if (typeof by !== 'string') add(toText(runtime, by(sought, at, text)))
      for (const [index, part] of template.entries()) {
        if (index % 2 === 0 || part === '$$') add(index % 2 === 0 ? part : '$')
        else add(part === '$&' ? sought : part === '$`' ? text.slice(0, at) : text.slice(end))
      }
      if (!all) break
    }
    add(text.slice(end))
    return concat(runtime, pieces)
  },
})

const itself: Builtin = { params: [], moves: true, type: TEXT, run: (_, text: string) => text }

export const TEXT_METHODS: Builtins = {
  at: native('at', [aNumber], orNothing(TEXT)),
  charAt: native('charAt', [position], TEXT),
  charCodeAt: native('charCodeAt', [position], NUMBER),
  codePointAt: native('codePointAt', [position], orNothing(NUMBER)),
  slice: native('slice', [position, position], TEXT),
  substring: native('substring', [position, position], TEXT),
  substr: native('substr', [position, position], TEXT),
  trim: native('trim', [], TEXT, 12),
  trimStart: native('trimStart', [], TEXT, 12),
  trimEnd: native('trimEnd', [], TEXT, 12),
  trimLeft: native('trimStart', [], TEXT, 12),
  trimRight: native('trimEnd', [], TEXT, 12),
  startsWith: native('startsWith', [aText, position], BOOLEAN),
  endsWith: native('endsWith', [aText, position], BOOLEAN),
  includes: search('includes', BOOLEAN),
  indexOf: search('indexOf', NUMBER),
  lastIndexOf: search('lastIndexOf', NUMBER),
  toLowerCase: converter([], (text) => text.toLowerCase()),
  toUpperCase: converter([], (text) => text.toUpperCase()),
  toLocaleLowerCase: localeCase('toLocaleLowerCase'),
  toLocaleUpperCase: localeCase('toLocaleUpperCase'),
  normalize: converter([optional(aText)], (text, form?: string) => text.normalize(form), payForAccents),
  toWellFormed: converter([], wellFormed),
  isWellFormed: { params: [], type: BOOLEAN, run: (runtime, text: string) => !/\p{Cs}/u.test(runtime.read(text, 4)) },
  padStart: pad('padStart'),
  padEnd: pad('padEnd'),
  repeat: {
    params: [aNumber],
    type: TEXT,
    run(runtime, text: string, count: number) {
      if (count > 0 && Number.isFinite(count)) runtime.buildText(text.length * Math.trunc(count))
      return text.repeat(count)
    },
  },
  concat: {
    params: [rest(printable)],
    moves: true,
    type({ checker, part, args }) {
      for (const shape of args) expectText(checker, shape, part)
      return TEXT
    },
    run: (runtime, text: string, ...more: string[]) => concat(runtime, [text, ...more]),
  },
  split: {
    params: [optional(aText), position],
    type: listType(TEXT),
    run(runtime, text: string, separator?: string, limit?: number) {
      runtime.spend(20)
      runtime.build(CONTAINER + text.length)
      const most = limit === undefined ? Number.POSITIVE_INFINITY : limit >>> 0
      let pieces = 0
      if (separator !== undefined)
        for (const _ of placesOf(runtime, text, separator))
          if (++pieces > most) break
          else runtime.build(24)
      return text.split(separator as string, limit).map((piece) => detached(piece, text))
    },
  },
  replace: replacer(false),
  replaceAll: replacer(true),
  localeCompare: {
    params: [aText, ...LOCALE_PARAMS],
    type: localized(NUMBER),
    run(runtime, text: string, other: string, given?: Locales, how?: Options) {
      runtime.spend(4 + other.length / 4)
      payForAccents(runtime, text)
      payForAccents(runtime, other)
      return collator(runtime, given, how).compare(runtime.read(text, 4), other)
    },
  },
  toString: itself,
  valueOf: itself,
}

const fromCodes = (name: 'fromCharCode' | 'fromCodePoint'): Builtin => ({
  params: [rest(aNumber)],
  type: TEXT,
  run(runtime, ...codes: number[]) {
    runtime.buildText(codes.length * 2)
    return String[name](...codes)
  },
})

/** Each byte of a character that is escaped becomes three characters. */
const encodedLength = (character: string): number =>
  character.length > 1 ? 12 : character > '\u07ff' ? 9 : character > '\x7f' ? 6 : /[\w.!~*'()-]/.test(character) ? 1 : 3

export const TEXT_FUNCTIONS: Builtins = {
  String: {
    params: [printable],
    isCallback: true,
    type(call) {
      expectText(call.checker, call.arg(0), call.part)
      return TEXT
    },
    run: (_, text: string) => text,
  } satisfies Builtin,
  'String.fromCharCode': fromCodes('fromCharCode'),
  'String.fromCodePoint': fromCodes('fromCodePoint'),
  encodeURIComponent: {
    params: [aText],
    isCallback: true,
    type: TEXT,
    run(runtime, text: string) {
      runtime.spend(10 + text.length * 2)
      let length = 0
      for (const character of text) length += encodedLength(character)
      runtime.buildText(length)
      return encodeURIComponent(text)
    },
  },
}
