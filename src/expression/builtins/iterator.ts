import { surfaceFlows } from '../../shape/inspect'
import { NOT_FOUND } from '../../shape/nothing'
import type { Shape } from '../../shape/shape'
import { Fault } from '../faults'
import { expect, isIterable } from '../types/mistakes'
import { BOOLEAN, iteratorType, listType, objectType, orNothing } from '../types/types'
import { itemType } from '../types/unite'
import { toItems } from '../values/coerce'
import { ListIterator, unfit } from '../values/kinds'
import { aNumber, type Builtin, type Builtins, type Callback, itemCallback, type TypedCall } from './builtin'
import { LIST_METHODS } from './list'
import { counted, type List, mappedType } from './list/common'

// Nothing has an effect, so an iterator's methods can do all their work at once, as a list's do.

/** An iterator visits the gaps of `new Array(n)` too. */
const itemsOf = (iterator: ListIterator): List => [...iterator.take()]

/**
 * A list's method, on an iterator's items.
 *
 * @param given How many arguments the callback gets. The list itself is not among them.
 */
function asOnList(name: string, given: 2 | 3, givesIterator = false): Builtin {
  const { params, type, run } = LIST_METHODS[name] as Builtin & { type: (call: TypedCall) => Shape }
  return {
    params,
    type: givesIterator ? (call) => iteratorType(itemType(type(call))) : type,
    run(runtime, iterator: ListIterator, visit: Callback, ...more: never[]) {
      const shortened: Callback = (a, b, c) => (given === 2 ? visit(a, b) : visit(a, b, c))
      const result = run(runtime, ...([counted(runtime, itemsOf(iterator)), shortened, ...more] as never[]))
      return givesIterator ? new ListIterator(result as List) : result
    },
  }
}

const cutter = (cut: (items: List, count: number) => List): Builtin => ({
  params: [aNumber],
  type: ({ item }) => iteratorType(item),
  run(runtime, iterator: ListIterator, count: number) {
    if (!(count > -1)) throw new Fault('is a count below 0')
    return new ListIterator(counted(runtime, cut(iterator.take(), Math.trunc(count))))
  },
})

export const ITERATOR_METHODS: Builtins = {
  map: asOnList('map', 2, true),
  filter: asOnList('filter', 2, true),
  find: asOnList('find', 2),
  some: asOnList('some', 2),
  every: asOnList('every', 2),
  reduce: asOnList('reduce', 3),
  flatMap: {
    params: [itemCallback],
    type(call) {
      const inner = mappedType(call)
      call.checker.inspect(surfaceFlows(inner), call.part)
      expect(call.checker, inner, { text: `What the callback of ${call.part.text} gives` }, isIterable, 'a list')
      return iteratorType(itemType(inner))
    },
    run(runtime, iterator: ListIterator, change: Callback) {
      const items = counted(runtime, itemsOf(iterator)).flatMap((item, index) => {
        const inner = change(item, index)
        return [...counted(runtime, typeof inner === 'string' ? unfit(inner, 'a list') : toItems(runtime, inner))]
      })
      return new ListIterator(items)
    },
  },
  take: cutter((items, count) => items.slice(0, count)),
  drop: cutter((items, count) => items.slice(count)),
  toArray: {
    params: [],
    type: ({ item }) => listType(item),
    run: (runtime, iterator: ListIterator) => counted(runtime, itemsOf(iterator)),
  },
  next: {
    params: [],
    insteadOfChanging: 'a list, as in [...iterator][0]',
    type: ({ item }) => objectType(new Map(Object.entries({ value: orNothing(item), done: BOOLEAN }))),
    run(runtime, iterator: ListIterator) {
      runtime.buildEntries(2)
      const items = iterator.take()
      return { value: items.length > 0 ? items[0] : NOT_FOUND, done: items.length === 0 }
    },
  },
}
