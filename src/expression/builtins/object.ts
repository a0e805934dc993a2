import { surfaceFlows } from '../../shape/inspect'
import { NOT_FOUND } from '../../shape/nothing'
import { below, type Flows, isList, NO_FIELDS, SECRET, type Shape } from '../../shape/shape'
import type { Dictionary } from '../../shape/values'
import { expect, expectKey } from '../types/mistakes'
import {
  BOOLEAN,
  enumType,
  listType,
  mayBe,
  NEVER,
  NOTHING,
  objectFields,
  objectType,
  orNothing,
  presentCases,
  shapeWith,
  TEXT,
  tupleType,
} from '../types/types'
import { itemType, keyType, unite } from '../types/unite'
import { toKey } from '../values/coerce'
import { asData, keysOf, setField } from '../values/collections'
import { unfit } from '../values/kinds'
import {
  anObject,
  aText,
  type Builtin,
  type Builtins,
  type Callback,
  itemCallback,
  iterable,
  type TypedCall,
} from './builtin'

/** Which keys an object has depends on whether each optional field is there. */
export function presenceFlows(object: Shape): Flows {
  return objectFields(object).reduce(
    (flows, [, field]) => flows | (field.optional ? surfaceFlows(field) & ~SECRET : 0),
    0,
  )
}

/** The types of the keys and the values of the call's first argument. */
function contentsOf({ checker, args: [object = NEVER] }: TypedCall): [key: Shape, value: Shape] {
  checker.carry(presenceFlows(object))
  const pairs = presentCases(object).flatMap((type): [Shape, Shape][] => {
    if (type.kind === 'unknown') return [[TEXT, orNothing(below(type))]]
    if (type.kind !== 'object') return [[TEXT, itemType(shapeWith([type]))]]
    const named: [Shape, Shape][] =
      type.fields.size > 0 ? [[enumType(type.fields.keys()), unite([...type.fields.values()])]] : []
    return type.rest ? [...named, [keyType(type.rest.key), type.rest.value]] : named
  })
  return [unite(pairs.map(([key]) => key)), unite(pairs.map(([, value]) => value))]
}

const lister = (
  type: (key: Shape, value: Shape) => Shape,
  size: number,
  item: (key: string, value: unknown) => unknown,
): Builtin => ({
  params: [anObject],
  isCallback: true,
  type: (call) => listType(type(...contentsOf(call))),
  run(runtime, object: Dictionary) {
    const keys = keysOf(runtime, object)
    runtime.buildList(keys.length * size)
    return keys.map((key) => item(key, asData(object[key])))
  },
})

/** The types of the keys and the values in the list of pairs that is the call's first argument. */
export function entryTypes({ checker, part, args: [entries = NEVER] }: TypedCall): [key: Shape, value: Shape] {
  const entry = itemType(entries)
  expect(checker, entry, { text: `An item in ${part.text}` }, (type) => mayBe(type, 'list'), 'a pair [key, value]')
  const side = (index: number): Shape =>
    unite(
      presentCases(entry).map((type) => {
        if (type.kind === 'unknown') return orNothing(below(type))
        return isList(type) ? (type.items[index] ?? orNothing(type.rest ?? NOTHING)) : NEVER
      }),
    )
  checker.inspect(surfaceFlows(entry) | surfaceFlows(side(0)), part)
  return [side(0), side(1)]
}

export const toEntry = (entry: unknown): readonly unknown[] =>
  Array.isArray(entry) ? [entry[0], entry.length > 1 ? entry[1] : NOT_FOUND] : unfit(entry, 'a pair [key, value]')

function recordType({ checker, part }: TypedCall, key: Shape, value: Shape): Shape {
  expectKey(checker, key, { text: `A key in ${part.text}` })
  return objectType(NO_FIELDS, { key: keyType(key), value })
}

export const OBJECT_FUNCTIONS: Builtins = {
  'Object.keys': lister(
    (key) => key,
    1,
    (key) => key,
  ),
  'Object.values': lister(
    (_, value) => value,
    1,
    (_, value) => value,
  ),
  'Object.entries': lister(
    (key, value) => tupleType([key, value]),
    8,
    (key, value) => [key, value],
  ),
  'Object.fromEntries': {
    params: [iterable],
    isCallback: true,
    type: (call) => recordType(call, ...entryTypes(call)),
    run(runtime, entries: readonly unknown[]) {
      runtime.buildEntries(entries.length * 2)
      const object: Dictionary = {}
      for (const [key, value] of entries.map(toEntry)) setField(runtime, object, toKey(runtime, key), value)
      return object
    },
  },
  'Object.groupBy': {
    params: [iterable, itemCallback],
    type(call) {
      const item = itemType(call.arg(0))
      return recordType(call, call.callback(item, call.index), listType(item))
    },
    run(runtime, items: readonly unknown[], keyOf: Callback) {
      runtime.buildList(items.length)
      runtime.spend(items.length * 3)
      const groups: Record<string, unknown[]> = {}
      for (let index = 0; index < items.length; index++) {
        const key = toKey(runtime, keyOf(items[index], index))
        if (Object.hasOwn(groups, key)) groups[key]?.push(items[index])
        else {
          runtime.buildEntries(3)
          setField(runtime, groups, key, [items[index]])
        }
      }
      return groups
    },
  },
  'Object.hasOwn': {
    params: [anObject, aText],
    type(call) {
      call.checker.carry(presenceFlows(call.arg(0)))
      return BOOLEAN
    },
    run: (_, object: Dictionary, key: string) => Object.hasOwn(object, key),
  },
}

export const OBJECT_METHODS: Builtins = {
  hasOwnProperty: {
    params: [aText],
    type({ checker, self }) {
      checker.carry(presenceFlows(self))
      return BOOLEAN
    },
    run: (_, object: Dictionary, key: string) => Object.hasOwn(object, key),
  } satisfies Builtin,
}
