import { exceeded, type Limits } from '../catalogue/limits'
import { roundedDigits } from '../shape/numbers'
import { type Dictionary, own, put } from '../shape/values'

/** An object or a list in a text, as far as it could be read. */
export interface Fragment {
  /** Absent if the fragment is broken. A whole number in it that a JavaScript number would round is a bigint. */
  readonly value?: unknown
  /** Where its last token starts, at which a broken one breaks. */
  readonly last: number
  /** Where reading goes on: at the end of the text if it is cut off. */
  readonly end: number
  /** The brackets that are open where it breaks. */
  readonly open: number
  /** The keys that were read, at any depth. */
  readonly keys: ReadonlySet<string>
  readonly repairs: ReadonlySet<string>
  /** It breaks at a key that already has another value. */
  readonly repeats: boolean
}

// A string or a comment that never closes matches to the end of the text, so that nothing is searched twice.
const GAP = /\s+|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/y
const TOKEN = /"[^"\\]*(?:\\[\s\S]?[^"\\]*)*"?|'[^'\\]*(?:\\[\s\S]?[^'\\]*)*'?|[\p{L}\p{N}_$.+-]+|[\s\S]?/uy
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i
const NAME = /^[\p{L}_$][\p{L}\p{N}_$]*$/u
const WORDS = { true: true, false: false, null: null, True: true, False: false, None: null }

/** Whether two JSON values are equal, whatever the order of their keys. */
export function jsonEquals(a: unknown, b: unknown): boolean {
  if (!a || !b || typeof a !== 'object' || typeof b !== 'object') return a === b
  const keys = Object.keys(a)
  return (
    Array.isArray(a) === Array.isArray(b) &&
    keys.length === Object.keys(b).length &&
    keys.every((key) => jsonEquals(own(a, key), own(b, key)))
  )
}

/** Reads the JSON value that starts at `start`, allowing the slips of syntax that have only one reading. */
export function readFragment(text: string, start: number, limits: Limits): Fragment {
  const [keys, repairs] = [new Set<string>(), new Set<string>()]
  let [at, token, open, repeats] = [start, '', 0, false]

  function advance(): string {
    at += token.length
    for (GAP.lastIndex = at; GAP.test(text); at = GAP.lastIndex) {
      if (text[at] === '/') repairs.add('Removed comments')
      else if (/[^ \t\r\n]/.test(text.slice(at, GAP.lastIndex))) repairs.add('Removed unusual spaces')
    }
    TOKEN.lastIndex = at
    token = TOKEN.exec(text)?.[0] ?? ''
    return token
  }

  function string(): string | undefined {
    const [quote] = token
    if (quote !== '"' && quote !== "'") return undefined
    if (quote === "'") repairs.add('Read single quotes')
    let broken = false
    const read = token.slice(1, -1).replace(/\\u[\da-fA-F]{4}|\\.?|[^ -\uffff]/gs, (part) => {
      if (/^\\(["\\/bfnrt]|u....)$/.test(part)) return JSON.parse(`"${part}"`)
      broken ||= part[0] === '\\' && part !== "\\'"
      if (quote === '"' || part.length === 1) repairs.add('Corrected the escapes in a string')
      return part.slice(-1)
    })
    return broken ? undefined : read
  }

  function scalar(): unknown {
    if (NUMBER.test(token)) {
      const digits = roundedDigits(token)
      return digits ? BigInt(digits) : Number(token)
    }
    if (/^(True|False|None)$/.test(token)) repairs.add('Read True, False and None as JSON')
    return Object.hasOwn(WORDS, token) ? own(WORDS, token) : string()
  }

  function member(into: Dictionary | unknown[]): unknown {
    if (Array.isArray(into)) {
      const item = value()
      into.push(item)
      return item
    }
    const unquoted = NAME.test(token)
    const key = unquoted ? token : string()
    if (key === undefined || advance() !== ':') return undefined
    if (unquoted) repairs.add('Read keys without quotes')
    keys.add(key)
    advance()
    const item = value()
    if (item !== undefined && Object.hasOwn(into, key)) {
      repeats = !jsonEquals(into[key], item)
      if (repeats) return undefined
      repairs.add('Removed a repeated key')
    }
    put(into, key, item)
    return item
  }

  /** Reads from the current token, and stops on the value's last. Gives `undefined` where the text breaks. */
  function value(): unknown {
    const close = token === '{' ? '}' : token === '[' && ']'
    if (!close) return scalar()
    // A tree's root is one level more than its chain, which the checker measures exactly.
    if (open++ > limits.jsonDepth) throw exceeded(limits, 'jsonDepth', 'The JSON nests deeper than')
    const container = close === '}' ? {} : []
    advance()
    while (token !== close) {
      if (member(container) === undefined) return undefined
      if (advance() === close) break
      if (token !== ',') return undefined
      if (advance() === close) repairs.add('Removed trailing commas')
    }
    open--
    return container
  }

  advance()
  const read = value()
  // A string at which JSON breaks is passed over whole, since what it holds is data. In prose it may be an apostrophe.
  const passed = read !== undefined || (keys.size > 0 && token.length > 1)
  return { value: read, last: at, end: passed ? at + token.length : at, open, keys, repairs, repeats }
}
