import type { Shape } from '../../../shape/shape'
import { expectText, isFiltered, refuseFilteredIndex } from '../../types/mistakes'
import {
  casesOf,
  iteratorType,
  listType,
  NOTHING,
  NUMBER,
  orNothing,
  shapeWith,
  TEXT,
  tupleType,
} from '../../types/types'
import { itemType, unite } from '../../types/unite'
import { join } from '../../values/coerce'
import { iterator } from '../../values/collections'
import { ListIterator } from '../../values/kinds'
import {
  aNumber,
  anyValue,
  type Builtin,
  type Builtins,
  itemCallback,
  optional,
  printable,
  rest,
  type TypedCall,
} from '../builtin'
import { built, counted, itemAt, type List, mapped, mappedType } from './common'
import { FLATTENING_METHODS } from './flatten'
import { toLocaleText } from './locale'
import { reducer } from './reduce'
import { SEARCH_METHODS } from './search'
import { sort } from './sort'

const sameList = ({ item }: TypedCall): Shape => listType(item)

function itemTypeAt(call: TypedCall, index: number | undefined): Shape {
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

export const LIST_METHODS: Builtins = {
  at: {
    params: [aNumber],
    moves: true,
    type(call) {
      if (call.constant(0) === undefined) refuseFilteredIndex(call.checker, call.self, call.part)
      return itemTypeAt(call, call.constant(0))
    },
    run: (_, list: List, at: number) => itemAt(list, (Math.trunc(at) || 0) + (at <= -1 ? list.length : 0)),
  },
  map: {
    params: [itemCallback],
    moves: true,
    type: (call) =>
      shapeWith(listType(mappedType(call)).cases.map((type) => ({ ...type, filtered: isFiltered(call.self) }))),
    run: mapped,
  },
  ...SEARCH_METHODS,
  ...FLATTENING_METHODS,
  reduce: reducer('reduce'),
  reduceRight: reducer('reduceRight'),
  slice: {
    params: [optional(aNumber), optional(aNumber)],
    type: sameList,
    run: (runtime, list: List, start?: number, end?: number) => counted(runtime, list.slice(start, end)),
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
  toLocaleString: toLocaleText,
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
    params: [optional(anyValue), optional(aNumber), optional(aNumber)],
    insteadOfChanging: 'map(() => value)',
    type: (call) => listType(call.args.length > 1 ? unite([call.item, call.arg(0)]) : call.arg(0)),
    run: (runtime, list: List, ...args: [unknown]) => built(runtime, list.length, () => list.slice().fill(...args)),
  },
  pop: {
    params: [],
    insteadOfChanging: 'at(-1)',
    type: (call) => itemTypeAt(call, -1),
    run: (_, list: List) => itemAt(list, list.length - 1),
  },
  shift: {
    params: [],
    insteadOfChanging: '[0]',
    type: (call) => itemTypeAt(call, 0),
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
