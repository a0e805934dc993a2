// What the JavaScript engine gives for an expression, once the language's departures are put into it.
import { createContext, runInContext } from 'node:vm'
import { parseExpressionAt } from 'acorn'
import { NOW } from './language'

const SETUP = `
  // There is one date for each time, so dates are equal by their time.
  const dates = new Map()
  globalThis.Date = class extends Date {
    constructor(...parts) {
      super(...(parts.length > 0 ? parts : [${NOW.getTime()}]))
      if (Number.isNaN(this.getTime())) return this
      if (!dates.has(this.getTime())) dates.set(this.getTime(), this)
      return dates.get(this.getTime())
    }
    static now() { return ${NOW.getTime()} }
  }
  Array.prototype.sort = Array.prototype.toSorted
  Array.prototype.reverse = Array.prototype.toReversed
  globalThis.ordered = (a, b, compare) => a != null && b != null && compare(a, b)

  // For engines that are older than these.
  Map.groupBy ??= (items, keyOf) => [...items].reduce((groups, item, index) => {
    const key = keyOf(item, index)
    return groups.set(key, [...(groups.get(key) ?? []), item])
  }, new Map())
  Object.groupBy ??= (items, keyOf) => Object.fromEntries(Map.groupBy(items, (item, index) => String(keyOf(item, index))))

  const kindOf = (value) => Object.prototype.toString.call(value).slice(8, -1)
  const adopt = (value) => ({
    Date: () => new Date(+value),
    Array: () => Array.from(value, adopt),
    Set: () => new Set(adopt([...value])),
    Map: () => new Map(adopt([...value])),
    Object: () => Object.fromEntries(adopt(Object.entries(value))),
  })[kindOf(value)]?.() ?? value
  ;(source, data) => {
    dates.clear()
    return new Function(...Object.keys(data), 'return (' + source + ')')(...adopt(Object.values(data)))
  }
`
const evaluate = runInContext(SETUP, createContext())

/** The source, with every ordering made false for null and nothing. */
function withOrderings(text, node) {
  const children = Object.values(node)
    .flat()
    .filter((child) => typeof child?.type === 'string' && !(node.shorthand && child === node.key))
    .sort((a, b) => a.start - b.start)
  const sources = children.map((child) => withOrderings(text, child))
  if (/^[<>]=?$/.test(node.operator)) return `ordered(${sources}, (a, b) => a ${node.operator} b)`
  const gapBefore = (index) => text.slice(children[index - 1]?.end ?? node.start, children[index]?.start ?? node.end)
  return [...sources, ''].map((source, index) => gapBefore(index) + source).join('')
}

/** A text that is the same for equal values of any realm, and shows the order of keys and the sign of a zero. */
export function show(value) {
  const kind = Object.prototype.toString.call(value).slice(8, -1)
  // A prototype, which the engine reaches by the key __proto__.
  if (typeof value === 'object' && value?.constructor?.prototype === value) return '[native code]'
  if (kind === 'Date') return `Date(${value.getTime()})`
  if (kind === 'Array') return `[${Array.from(value, show)}]`
  if (kind === 'Set' || kind === 'Map') return kind + show([...value])
  if (kind === 'Object') return `{${Object.entries(value).map(([key, field]) => `${show(key)}:${show(field)}`)}}`
  if (kind === 'String') return JSON.stringify(value)
  return Object.is(value, -0) ? '-0' : `${String(value)}${kind === 'BigInt' ? 'n' : ''}`
}

/** Gives `{ value }` or `{ thrown }`, in the zone that the process is in. */
export function engineOutcome(text, data) {
  const source = withOrderings(text, parseExpressionAt(text, 0, { ecmaVersion: 2023, preserveParens: true }))
  try {
    return { value: evaluate(source, data) }
  } catch (thrown) {
    return { thrown: thrown.message }
  }
}

export function inZone(timeZone, work) {
  const { TZ } = process.env
  process.env.TZ = timeZone
  try {
    return work()
  } finally {
    if (TZ === undefined) delete process.env.TZ
    else process.env.TZ = TZ
  }
}

/** Whether the engine has all that an expression uses. Node 20 has no methods of two sets, and none of iterators. */
export const engineKnows = (text) =>
  'union' in Set.prototype ||
  !/\.(union|intersection|difference|symmetricDifference|is\w+(Of|From)|take|drop|toArray|f16round)\(|\.(keys|values|entries)\(\)\)*\??\.(?!next)/.test(
    text,
  )
