import { flowsWithin, surfaceFlows } from '../../../shape/inspect'
import { isNothing, isNullish, NOT_FOUND } from '../../../shape/nothing'
import { isList, type Shape } from '../../../shape/shape'
import { Fault } from '../../faults'
import { expect } from '../../types/mistakes'
import { listType, mayBe, mayHold, presentCases, type Type } from '../../types/types'
import { toText } from '../../values/coerce'
import { unfit } from '../../values/kinds'
import type { Runtime } from '../../values/runtime'
import { type Builtin, type Callback, callback, optional, type TypedCall } from '../builtin'

const COMPARER_ADVICE = ' Write (a, b) => a - b for numbers and dates, and (a, b) => a.localeCompare(b) for texts.'

/** With no comparer JavaScript sorts by text, which is right for texts, and for entries that start with one. */
function sortsAsText(type: Type): boolean {
  const first = isList(type) ? (type.items[0] ?? type.rest) : undefined
  return first ? mayHold(first, 'string') : mayBe(type, 'string', 'boolean')
}

function sortedType(call: TypedCall): Shape {
  const { checker, part, item } = call
  if (call.hasCallback) {
    const order = call.callback(item, item)
    checker.inspect(surfaceFlows(order), part)
    const comparer = { text: `What the comparer of ${part.text} gives` }
    expect(checker, order, comparer, (type) => mayBe(type, 'number'), 'a number', COMPARER_ADVICE)
  } else {
    checker.inspect(flowsWithin(item), part)
    if (presentCases(item).length > 0 && !presentCases(item).some(sortsAsText))
      checker.report(
        'type_mismatch',
        part,
        () => `has no comparer, and would sort by text: 10 before 9.${COMPARER_ADVICE}`,
      )
  }
  return listType(item)
}

/** The text by which JavaScript sorts a value. */
function sortText(runtime: Runtime, value: unknown, depth = 0): string {
  runtime.spend(1)
  if (depth > 0 && isNullish(value)) return ''
  if (Array.isArray(value) && depth < 8) {
    if (depth === 0 && value.length > 0 && typeof value[0] !== 'string') unfit(value[0], 'a text, or else a comparer,')
    const texts = value.map((item) => sortText(runtime, item, depth + 1))
    runtime.buildText(texts.reduce((length, text) => length + text.length + 1, 0))
    return texts.join()
  }
  if (depth === 0 && typeof value !== 'string' && typeof value !== 'boolean')
    unfit(value, 'a text, or else a comparer,')
  return typeof value === 'object' && !(value instanceof Date)
    ? '[object Object]'
    : runtime.read(toText(runtime, value), 64)
}

function sortByText(runtime: Runtime, items: readonly unknown[]): unknown[] {
  runtime.buildEntries(items.length)
  const keyed = items.map((item) => ({ item, text: sortText(runtime, item) }))
  keyed.sort((a, b) => {
    runtime.spend(2 + Math.min(a.text.length, b.text.length) / 64)
    return a.text < b.text ? -1 : a.text > b.text ? 1 : 0
  })
  return keyed.map(({ item }) => item)
}

/** `sort` and `toSorted`, which both give a copy. What is nothing goes to the end, and the comparer never sees it. */
export const sort: Builtin = {
  params: [optional(callback)],
  type: sortedType,
  run(runtime, list: readonly unknown[], compare?: Callback) {
    runtime.buildList(list.length * 2)
    const items = list.filter((item) => !isNothing(item))
    const absent = items.length < list.length ? [...list].filter(isNothing) : []
    const ordering = (a: unknown, b: unknown): number => {
      const order = compare?.(a, b)
      if (typeof order === 'boolean') throw new Fault('is a boolean, where a comparer must give a number')
      // A comparer that ends with no `return` finds the two equal.
      if (order === NOT_FOUND || order === undefined) return 0
      return typeof order === 'number' ? order : unfit(order, "a number, as the comparer's answer,")
    }
    const sorted = compare ? items.sort(ordering) : sortByText(runtime, items)
    return absent.length > 0 ? sorted.concat(absent) : sorted
  },
}
