import { surfaceFlows } from '../../../shape/inspect'
import { NOT_FOUND } from '../../../shape/nothing'
import type { Shape } from '../../../shape/shape'
import { expectEquatable, refuseNearMiss } from '../../types/mistakes'
import { BOOLEAN, listType, NOTHING, NUMBER, orNothing } from '../../types/types'
import { isSame } from '../../values/coerce'
import { isTruthy } from '../../values/kinds'
import type { Runtime } from '../../values/runtime'
import {
  aNumber,
  type Builtin,
  type Builtins,
  type Callback,
  inspected,
  itemCallback,
  optional,
  type TypedCall,
} from '../builtin'
import { counted, type List, visited } from './common'

/** The type of a method that checks its condition, but gives no item. */
const testing =
  (type: Shape) =>
  (call: TypedCall): Shape => {
    call.select()
    return type
  }

const indexFinder = (method: 'findIndex' | 'findLastIndex'): Builtin => ({
  params: [itemCallback],
  type: testing(NUMBER),
  run: (_, list: List, test: Callback) => list[method]((item, index) => isTruthy(test(item, index, list))),
})

const itemFinder = (method: 'findIndex' | 'findLastIndex'): Builtin => ({
  params: [itemCallback],
  type: (call) => orNothing(call.select()),
  run(_, list: List, test: Callback) {
    const found = list[method]((item, index) => isTruthy(test(item, index, list)))
    return found < 0 ? NOT_FOUND : list[found]
  },
})

/** Checks a search for a value among the receiver's items. */
export function checkSearch({ checker, part, args: [sought = NOTHING] }: TypedCall, among: Shape): void {
  checker.inspect(surfaceFlows(among), part)
  expectEquatable(checker, part, among, sought)
  refuseNearMiss(checker, part, among, sought)
}

/** The first index from `from` on, going by `step`, whose item passes a test. A negative `from` counts from the end. */
function scan(runtime: Runtime, list: List, from: number, step: 1 | -1, test: (index: number) => boolean): number {
  const whole = Math.trunc(from) || 0
  const first = whole < 0 ? list.length + whole : whole
  let index = step < 0 ? Math.min(first, list.length - 1) : Math.max(first, 0)
  for (; index >= 0 && index < list.length; index += step) {
    runtime.spend(0.5)
    if (test(index)) return index
  }
  return -1
}

function indexIn(runtime: Runtime, list: List, value: unknown, from: number, step: 1 | -1): number {
  return scan(runtime, list, from, step, (index) => isSame(runtime, list[index], value) && index in list)
}

/** Unlike `indexOf`, it finds `NaN`, and takes a gap for nothing. */
function includes(runtime: Runtime, list: List, value: unknown, from = 0): boolean {
  const isSought = Number.isNaN(value) ? Number.isNaN : (item: unknown): boolean => isSame(runtime, item, value)
  return scan(runtime, list, from, 1, (index) => isSought(list[index])) >= 0
}

const searcher = (type: Shape, run: Builtin['run']): Builtin => ({
  params: [inspected, optional(aNumber)],
  type: (call) => {
    checkSearch(call, call.item)
    return type
  },
  run,
})

/** The methods that look for items, by a condition or by a value. */
export const SEARCH_METHODS: Builtins = {
  filter: {
    params: [itemCallback],
    type: (call) => listType(call.select()),
    run: (runtime, list: List, test: Callback) =>
      counted(
        runtime,
        visited(runtime, list).filter((item, index) => isTruthy(test(item, index, list))),
      ),
  },
  find: itemFinder('findIndex'),
  findLast: itemFinder('findLastIndex'),
  findIndex: indexFinder('findIndex'),
  findLastIndex: indexFinder('findLastIndex'),
  some: {
    params: [itemCallback],
    type: testing(BOOLEAN),
    run: (runtime, list: List, test: Callback) =>
      visited(runtime, list).some((item, index) => isTruthy(test(item, index, list))),
  },
  every: {
    params: [itemCallback],
    type: testing(BOOLEAN),
    run: (runtime, list: List, test: Callback) =>
      visited(runtime, list).every((item, index) => isTruthy(test(item, index, list))),
  },
  includes: searcher(BOOLEAN, includes),
  indexOf: searcher(NUMBER, (runtime, list: List, value: unknown, from = 0) => indexIn(runtime, list, value, from, 1)),
  // A start that is given, but is nothing, counts as 0.
  lastIndexOf: searcher(NUMBER, (runtime, list: List, value: unknown, ...from: [number?]) =>
    indexIn(runtime, list, value, from.length > 0 ? (from[0] ?? 0) : -1, -1),
  ),
}
