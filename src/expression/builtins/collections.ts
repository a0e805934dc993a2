import { surfaceFlows } from '../../shape/inspect'
import { isNullish, NOT_FOUND, SKIPPED } from '../../shape/nothing'
import { isKeyed, type Shape } from '../../shape/shape'
import { remember } from '../../shape/values'
import {
  BOOLEAN,
  casesOf,
  iteratorType,
  listType,
  mapType,
  mayBe,
  NEVER,
  orNothing,
  setType,
  tupleType,
} from '../types/types'
import { itemType, unite } from '../types/unite'
import { iterator, keyIn, mapKey, setOf } from '../values/collections'
import { unfit } from '../values/kinds'
import type { Runtime } from '../values/runtime'
import {
  type Builtin,
  type Builtins,
  type Callback,
  inspected,
  itemCallback,
  iterable,
  optional,
  type Param,
} from './builtin'
import { checkSearch } from './list/search'
import { entryTypes, toEntry } from './object'

type AnySet = ReadonlySet<unknown>
type AnyMap = ReadonlyMap<unknown, unknown>

const has = (runtime: Runtime, set: AnySet | AnyMap, value: unknown): boolean => set.has(keyIn(runtime, set, value))

const aSet: Param = {
  needs: 'a set',
  advice: ' Make one with new Set(list).',
  admits: (type) => mayBe(type, 'set'),
  read: (_, value, part) => (value instanceof Set ? value : unfit(value, 'a set', part)),
}

/** A method of two sets. `only` gives the items of the one that the other has, or lacks. */
function ofTwoSets(
  type: (own: Shape, other: Shape) => Shape,
  run: (a: AnySet, b: AnySet, only: (one: AnySet, other: AnySet, shared: boolean) => unknown[]) => unknown[] | boolean,
): Builtin {
  return {
    params: [aSet],
    type(call) {
      const other = itemType(call.arg(0))
      call.checker.inspect(surfaceFlows(call.item) | surfaceFlows(other), call.part)
      return type(call.item, other)
    },
    run(runtime, a: AnySet, b: AnySet) {
      const result = run(a, b, (one, other, shared) => [...one].filter((item) => has(runtime, other, item) === shared))
      return typeof result === 'boolean' ? result : setOf(runtime, result)
    },
  }
}

const ofBoth = (own: Shape, other: Shape): Shape => setType(unite([own, other]))

const setValues: Builtin = {
  params: [],
  type: ({ item }) => iteratorType(item),
  run: (runtime, set: AnySet) => iterator(runtime, set.size, () => set),
}

export const SET_METHODS: Builtins = {
  has: {
    params: [inspected],
    type(call) {
      checkSearch(call, call.item)
      return BOOLEAN
    },
    run: has,
  },
  keys: setValues,
  values: setValues,
  entries: {
    params: [],
    type: ({ item }) => iteratorType(tupleType([item, item])),
    run: (runtime, set: AnySet) => iterator(runtime, set.size, () => set.entries(), true),
  },
  union: ofTwoSets(ofBoth, (a, b) => [...a, ...b]),
  // As in JavaScript, the order is that of the smaller set.
  intersection: ofTwoSets(setType, (a, b, only) => (a.size <= b.size ? only(a, b, true) : only(b, a, true))),
  difference: ofTwoSets(setType, (a, b, only) => only(a, b, false)),
  symmetricDifference: ofTwoSets(ofBoth, (a, b, only) => [...only(a, b, false), ...only(b, a, false)]),
  isSubsetOf: ofTwoSets(
    () => BOOLEAN,
    (a, b, only) => only(a, b, false).length === 0,
  ),
  isSupersetOf: ofTwoSets(
    () => BOOLEAN,
    (a, b, only) => only(b, a, false).length === 0,
  ),
  isDisjointFrom: ofTwoSets(
    () => BOOLEAN,
    (a, b, only) => only(a, b, true).length === 0,
  ),
}

const sideOf = (map: Shape, side: 'key' | 'value'): Shape =>
  unite(casesOf(map).map((type) => (isKeyed(type) && type.rest?.[side]) || NEVER))

export const MAP_METHODS: Builtins = {
  get: {
    params: [inspected],
    moves: true,
    type(call) {
      checkSearch(call, sideOf(call.self, 'key'))
      return orNothing(sideOf(call.self, 'value'))
    },
    run(runtime, map: AnyMap, given: unknown) {
      const key = mapKey(runtime, map, given)
      return map.has(key) ? map.get(key) : NOT_FOUND
    },
  },
  has: {
    params: [inspected],
    type(call) {
      checkSearch(call, sideOf(call.self, 'key'))
      return BOOLEAN
    },
    run: (runtime, map: AnyMap, key: unknown) => map.has(mapKey(runtime, map, key)),
  },
  keys: {
    params: [],
    type: ({ self }) => iteratorType(sideOf(self, 'key')),
    run: (runtime, map: AnyMap) => iterator(runtime, map.size, () => map.keys()),
  },
  values: {
    params: [],
    type: ({ self }) => iteratorType(sideOf(self, 'value')),
    run: (runtime, map: AnyMap) => iterator(runtime, map.size, () => map.values()),
  },
  entries: {
    params: [],
    type: ({ item }) => iteratorType(item),
    run: (runtime, map: AnyMap) => iterator(runtime, map.size, () => map, true),
  },
}

/** What a set or a map starts with. As in JavaScript, a list that is absent counts as empty. */
const contents: Param = optional({
  ...iterable,
  read: (runtime, value, part) => (isNullish(value) && value !== SKIPPED ? [] : iterable.read(runtime, value, part)),
})

export const COLLECTION_FUNCTIONS: Builtins = {
  'new Set': {
    params: [contents],
    type(call) {
      const item = itemType(call.arg(0))
      call.checker.inspect(surfaceFlows(item), call.part)
      return setType(item)
    },
    run: (runtime, items: readonly unknown[] = []) => setOf(runtime, items),
  },
  'new Map': {
    params: [contents],
    type: (call) => mapType(...entryTypes(call)),
    run(runtime, entries: readonly unknown[] = []) {
      runtime.buildEntries(entries.length + 4)
      const map = new Map<unknown, unknown>()
      for (const [key, value] of entries.map(toEntry)) map.set(mapKey(runtime, map, key, true), value)
      return map
    },
  },
  'Map.groupBy': {
    params: [iterable, itemCallback],
    type(call) {
      const item = itemType(call.arg(0))
      const key = call.callback(item, call.index)
      call.checker.inspect(surfaceFlows(key), call.part)
      return mapType(key, listType(item))
    },
    run(runtime, items: readonly unknown[], keyOf: Callback) {
      runtime.buildList(items.length)
      const groups = new Map<unknown, unknown[]>()
      for (const [index, item] of items.entries()) {
        const key = mapKey(runtime, groups, keyOf(item, index), true)
        if (!groups.has(key)) runtime.buildEntries(4)
        remember(groups, key, () => []).push(item)
      }
      return groups
    },
  },
}
