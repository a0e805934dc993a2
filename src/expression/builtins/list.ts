import { flowsWithin, surfaceFlows } from '../../shape/inspect'
import { isNothing, NOT_FOUND, SKIPPED } from '../../shape/nothing'
import { below, type Shape } from '../../shape/shape'
import { expectEquatable, expectText, isFiltered, refuseFilteredIndex, refuseNearMiss } from '../types/mistakes'
import {
  BOOLEAN,
  casesOf,
  iteratorType,
  listType,
  NOTHING,
  NUMBER,
  orNothing,
  shapeWith,
  TEXT,
  tupleType,
  unknownFrom,
} from '../types/types'
import { includes, itemType, unite } from '../types/unite'
import { DEEPEST_VALUE, isSame, join } from '../values/coerce'
import { isTruthy, ListIterator, unfit } from '../values/kinds'
import { CONTAINER, ITEM, type Runtime } from '../values/runtime'
import {
  aNumber,
  anyValue,
  type Builtin,
  type Builtins,
  type Callback,
  callback,
  inspected,
  optional,
  printable,
  rest,
  type TypedCall,
} from './builtin'
import { sort } from './sort'

type List = readonly unknown[]

/** How often the type of a `reduce` may widen before it counts as unknown. */
const MOST_PASSES = 6

const sameList = ({ item }: TypedCall): Shape => listType(item)
const mapped = (call: TypedCall): Shape => call.callback(call.item, call.index, call.self)

/** Pays for a list of this length, and gives the list that `make` builds. */
function built<T>(runtime: Runtime, length: number, make: () => T): T {
  runtime.buildList(length)
  return make()
}

/** Pays for a list that is no longer than one that exists, and so may be counted once it is there. */
function counted(runtime: Runtime, list: List): List {
  runtime.buildList(list.length)
  return list
}

export const itemAt = (list: ArrayLike<unknown>, index: number): unknown => (index in list ? list[index] : NOT_FOUND)

/** Passing over the gaps of `new Array(n)` calls no callback, and is paid for here. */
function visited(runtime: Runtime, list: List): List {
  if (!(0 in list)) runtime.spend(list.length / 2)
  return list
}

/** A method that takes a condition, and gives what `find` makes of the place of the first or the last item that passes. */
const finder = (fromEnd: boolean, type: Builtin['type'], find: (list: List, index: number) => unknown): Builtin => ({
  params: [callback],
  type,
  run: (_, list: List, test: Callback) =>
    find(
      list,
      list[fromEnd ? 'findLastIndex' : 'findIndex']((item, index) => isTruthy(test(item, index, list))),
    ),
})

const selecting =
  (type: Shape) =>
  (call: TypedCall): Shape =>
    call.select() && type

/** Checks a search for a value among the receiver's items. */
export function checkSearch({ checker, part, args: [sought = NOTHING] }: TypedCall, among: Shape): void {
  checker.inspect(surfaceFlows(among), part)
  expectEquatable(checker, part, among, sought)
  refuseNearMiss(checker, part, among, sought)
}

function indexIn(runtime: Runtime, list: List, value: unknown, from: number | undefined, fromEnd: boolean): number {
  const start = Math.trunc(from ?? (fromEnd ? -1 : 0)) || 0
  const first = start < 0 ? list.length + start : start
  const step = fromEnd ? -1 : 1
  let index = fromEnd ? Math.min(first, list.length - 1) : Math.max(first, 0)
  for (; index >= 0 && index < list.length; index += step) {
    runtime.spend(0.5)
    if (isSame(runtime, list[index], value) && index in list) return index
  }
  return -1
}

const searcher = (type: Shape, run: Builtin['run']): Builtin => ({
  params: [inspected, optional(aNumber)],
  type: (call) => {
    checkSearch(call, call.item)
    return type
  },
  run,
})

function reducedType(call: TypedCall): Shape {
  const { checker, item, index, self } = call
  let total = call.args.length > 1 ? call.arg(1) : item
  let last = total
  let passes = 0
  checker.repeat(() => {
    last = call.callback(total, item, index, self)
    if (includes(total, last)) return true
    const wider = ++passes < MOST_PASSES ? unite([total, last]) : unknownFrom(total, last)
    const isSettled = passes > MOST_PASSES && flowsWithin(wider) === flowsWithin(total)
    total = wider
    return isSettled
  })
  return total
}

const reducer = (method: 'reduce' | 'reduceRight'): Builtin => ({
  params: [callback, optional(anyValue)],
  type: reducedType,
  run(runtime, list: List, combine: Callback, ...start: [unknown?]) {
    if (list.length + start.length === 0) unfit(NOT_FOUND, 'a start value, since the list is empty,')
    const before = runtime.built
    let held = 0
    const step = (total: unknown, item: unknown, index: number): unknown => {
      const next = combine(total, item, index, list)
      // Each earlier total is garbage. Measuring only when the count has doubled keeps that linear.
      if (runtime.built - before > 2 * held + 2 ** 20) {
        runtime.keepOnly(next, before)
        held = runtime.built - before
      }
      return next
    }
    return visited(runtime, list)[method](step, ...(start as [unknown]))
  },
})

/** The type of the items that are left once the lists among these are opened, `depth` times. */
function flattened(item: Shape, depth: number, call: TypedCall): Shape {
  const { checker } = call
  if (depth < 1) return item
  const parts = casesOf(item).map((type) => {
    if (type.kind === 'unknown') return orNothing(below(type))
    if (type.kind !== 'list') return shapeWith([type])
    checker.spend(1)
    return flattened(itemType(shapeWith([type])), depth - 1, call)
  })
  // How many items there are depends on the length of each inner list.
  if (casesOf(item).some(({ kind }) => kind === 'list' || kind === 'unknown')) checker.carry(surfaceFlows(item))
  return unite(item.optional ? [...parts, NOTHING] : parts)
}

function flatType(call: TypedCall): Shape {
  const depth = call.args.length === 0 ? 1 : call.constant(0)
  const most = flattened(call.item, Math.min(depth ?? 6, 6), call)
  if (depth !== undefined && (depth <= 6 || !casesOf(most).some(({ kind }) => kind === 'list'))) return listType(most)
  return listType(unknownFrom(call.item))
}

function flatten(runtime: Runtime, list: List, depth: number, into: unknown[] = []): unknown[] {
  runtime.buildList(list.length)
  runtime.spend(list.length)
  list.forEach((item) => {
    if (Array.isArray(item) && depth >= 1) flatten(runtime, item, Math.min(depth, DEEPEST_VALUE) - 1, into)
    else into.push(item)
  })
  return into
}

function endType(call: TypedCall, index: number | undefined): Shape {
  const items = casesOf(call.self).map((type) => {
    const item =
      type.kind === 'list' && !type.rest && index !== undefined ? (type.items.at(index) ?? NOTHING) : undefined
    return item ?? orNothing(itemType(shapeWith([type])))
  })
  return unite(items)
}

function joinedType({ checker, part, self, args }: TypedCall): Shape {
  for (const shape of [self, ...args]) expectText(checker, shape, { text: part.text.replace(/\??\.join\(.*$/s, '') })
  return TEXT
}

const reversed: Builtin = {
  params: [],
  type: sameList,
  run: (runtime, list: List) => built(runtime, list.length, () => list.toReversed()),
}

export function iterator(runtime: Runtime, length: number, make: () => Iterable<unknown>, pairs = false): ListIterator {
  return built(runtime, length * (pairs ? 3 + CONTAINER / ITEM : 1), () => new ListIterator([...make()]))
}

export const LIST_METHODS: Builtins = {
  at: {
    params: [aNumber],
    moves: true,
    type(call) {
      if (call.constant(0) === undefined) refuseFilteredIndex(call.checker, call.self, call.part)
      return endType(call, call.constant(0))
    },
    run: (_, list: List, at: number) => itemAt(list, (Math.trunc(at) || 0) + (at <= -1 ? list.length : 0)),
  },
  map: {
    params: [callback],
    moves: true,
    type: (call) =>
      shapeWith(listType(mapped(call)).cases.map((type) => ({ ...type, filtered: isFiltered(call.self) }))),
    run: (runtime, list: List, change: Callback) =>
      built(runtime, list.length, () => list.map((item, index) => change(item, index, list))),
  },
  flatMap: {
    params: [callback],
    type: (call) => listType(flattened(mapped(call), 1, call)),
    run: (runtime, list: List, change: Callback) =>
      flatten(
        runtime,
        built(runtime, list.length, () => list.map((item, index) => change(item, index, list))),
        1,
      ),
  },
  flat: {
    params: [optional(aNumber)],
    type: flatType,
    run: (runtime, list: List, depth = 1) => flatten(runtime, list, depth),
  },
  filter: {
    params: [callback],
    type: (call) => listType(call.select()),
    run: (runtime, list: List, test: Callback) =>
      counted(
        runtime,
        visited(runtime, list).filter((item, index) => isTruthy(test(item, index, list))),
      ),
  },
  find: finder(
    false,
    (call) => orNothing(call.select()),
    (list, index) => (index < 0 ? NOT_FOUND : list[index]),
  ),
  findLast: finder(
    true,
    (call) => orNothing(call.select()),
    (list, index) => (index < 0 ? NOT_FOUND : list[index]),
  ),
  findIndex: finder(false, selecting(NUMBER), (_, index) => index),
  findLastIndex: finder(true, selecting(NUMBER), (_, index) => index),
  some: {
    params: [callback],
    type: selecting(BOOLEAN),
    run: (runtime, list: List, test: Callback) =>
      visited(runtime, list).some((item, index) => isTruthy(test(item, index, list))),
  },
  every: {
    params: [callback],
    type: selecting(BOOLEAN),
    run: (runtime, list: List, test: Callback) =>
      visited(runtime, list).every((item, index) => isTruthy(test(item, index, list))),
  },
  includes: searcher(BOOLEAN, (runtime, list: List, value: unknown, from?: number) =>
    Number.isNaN(value) || (isNothing(value) && !(0 in list))
      ? counted(runtime, list).includes(isNothing(value) ? undefined : value, from)
      : indexIn(runtime, list, value, from, false) >= 0,
  ),
  indexOf: searcher(NUMBER, (runtime, list: List, value: unknown, from?: number) =>
    indexIn(runtime, list, value, from, false),
  ),
  lastIndexOf: searcher(NUMBER, (runtime, list: List, value: unknown, from?: number) =>
    indexIn(runtime, list, value, from, true),
  ),
  reduce: reducer('reduce'),
  reduceRight: reducer('reduceRight'),
  slice: {
    params: [optional(aNumber), optional(aNumber)],
    type: sameList,
    run: (runtime, list: List, start?: number, end?: number) => counted(runtime, list.slice(start, end)),
  },
  concat: {
    params: [rest(anyValue)],
    moves: true,
    type: (call) => listType(unite([call.item, flattened(unite(call.args), 1, call)])),
    takesList: true,
    run(runtime, list: List, more: unknown[]) {
      // A skipped step would otherwise count as one item.
      if (more.includes(SKIPPED)) unfit(SKIPPED, 'a list')
      runtime.buildList(more.reduce<number>((sum, part) => sum + (Array.isArray(part) ? part.length : 1), list.length))
      return more.length < 1000 ? list.concat(...more) : [list, ...more].flat()
    },
  },
  join: {
    params: [optional(printable)],
    moves: true,
    type: joinedType,
    run: (runtime, list: List, separator = ',') => join(runtime, list, separator),
  },
  toString: {
    params: [],
    moves: true,
    type: joinedType,
    run: (runtime, list: List) => join(runtime, list, ','),
  } satisfies Builtin,
  sort,
  toSorted: sort,
  reverse: reversed,
  toReversed: reversed,
  toSpliced: {
    params: [aNumber, optional(aNumber), rest(anyValue)],
    type: ({ item, args }) => listType(unite([item, ...args.slice(2)])),
    run: (runtime, list: List, ...args: [number, number]) =>
      built(runtime, list.length + args.length, () => list.toSpliced(...args)),
  },
  with: {
    params: [aNumber, anyValue],
    type: (call) => listType(unite([call.item, call.arg(1)])),
    run: (runtime, list: List, index: number, value: unknown) =>
      built(runtime, list.length, () => list.with(index, value)),
  },
  fill: {
    params: [anyValue, optional(aNumber), optional(aNumber)],
    insteadOfChanging: 'map(() => value)',
    type: (call) => listType(call.args.length > 1 ? unite([call.item, call.arg(0)]) : call.arg(0)),
    run: (runtime, list: List, ...args: [unknown]) => built(runtime, list.length, () => list.slice().fill(...args)),
  },
  pop: {
    params: [],
    insteadOfChanging: 'at(-1)',
    type: (call) => endType(call, -1),
    run: (_, list: List) => itemAt(list, list.length - 1),
  },
  shift: {
    params: [],
    insteadOfChanging: '[0]',
    type: (call) => endType(call, 0),
    run: (_, list: List) => itemAt(list, 0),
  },
  keys: {
    params: [],
    type: iteratorType(NUMBER),
    run: (runtime, list: List) => iterator(runtime, list.length, () => list.keys()),
  },
  values: { params: [], type: ({ item }) => iteratorType(item), run: (_, list: List) => new ListIterator(list) },
  entries: {
    params: [],
    type: ({ item }) => iteratorType(tupleType([NUMBER, item])),
    run: (runtime, list: List) => iterator(runtime, list.length, () => list.entries(), true),
  },
}
