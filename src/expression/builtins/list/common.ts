import { NOT_FOUND } from '../../../shape/nothing'
import type { Shape } from '../../../shape/shape'
import type { Runtime } from '../../values/runtime'
import type { Callback, TypedCall } from '../builtin'

export type List = readonly unknown[]

export const itemAt = (list: List, index: number): unknown => (index in list ? list[index] : NOT_FOUND)

/** Pays for a list of this length, and gives the list that `make` builds. */
export function built<T>(runtime: Runtime, length: number, make: () => T): T {
  runtime.buildList(length)
  return make()
}

/** Pays for a list that is no longer than one that exists, and so may be counted once it is there. */
export function counted(runtime: Runtime, list: List): List {
  runtime.buildList(list.length)
  return list
}

/** Passing over the gaps of `new Array(n)` calls no callback, and is paid for here. */
export function visited(runtime: Runtime, list: List): List {
  if (!(0 in list)) runtime.spend(list.length / 2)
  return list
}

export const mappedType = (call: TypedCall): Shape => call.callback(call.item, call.index, call.whole)

export const mapped = (runtime: Runtime, list: List, change: Callback): List =>
  built(runtime, list.length, () => list.map((item, index) => change(item, index, list)))
