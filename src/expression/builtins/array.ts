import { flowsWithin } from '../../shape/inspect'
import type { Shape } from '../../shape/shape'
import { own } from '../../shape/values'
import { isIterable } from '../types/mistakes'
import { BOOLEAN, casesOf, kindsOf, listType, NEVER, NOTHING, orNothing, presentCases, shapeWith } from '../types/types'
import { itemType, unite } from '../types/unite'
import { toItems, toNumber } from '../values/coerce'
import { asData, isIndex, isRecordValue, keysOf } from '../values/collections'
import type { Runtime } from '../values/runtime'
import {
  anyValue,
  type Builtin,
  type Builtins,
  type Callback,
  inspected,
  itemCallback,
  iterable,
  optional,
  type Param,
  rest,
  type TypedCall,
} from './builtin'

// The functions of `Array`. A list's methods are in the folder `list`.

/** The length of `Array(n)` or `{ length: n }`, once it is paid for. */
function paidLength(runtime: Runtime, given: unknown): number {
  const length = toNumber(runtime, given)
  runtime.buildList(Math.max(0, length || 0))
  return length
}

const arrayOf: Builtin = {
  params: [rest(anyValue)],
  type: ({ args }) => listType(unite(args)),
  run(runtime, ...items: unknown[]) {
    runtime.buildList(items.length)
    return items
  },
}

/** With one number it gives so many gaps, and else a list of its arguments. */
const newArray: Builtin = {
  params: [rest(inspected)],
  type({ args }) {
    const items = unite(args)
    const noLengths = casesOf(items).filter((type) => kindsOf(type).some((kind) => kind !== 'number'))
    return listType(orNothing(args.length > 1 ? items : shapeWith(noLengths)))
  },
  run(runtime, ...items: unknown[]) {
    if (items.length === 1 && typeof items[0] === 'number') return new Array(paidLength(runtime, items[0]))
    return arrayOf.run(runtime, ...(items as never[]))
  },
}

/** What can be spread, or an object with a `length` and perhaps with indexes for keys. */
const listLike: Param = {
  needs: 'a list or { length }',
  advice: iterable.advice,
  admits: (type) => isIterable(type) || (type.kind === 'object' && type.fields.has('length')),
  read(runtime, value, part) {
    if (!isRecordValue(value) || !Object.hasOwn(value, 'length')) return toItems(runtime, value, part)
    const length = Math.max(0, Math.trunc(paidLength(runtime, own(value, 'length'))) || 0)
    const items = new Array(length)
    const keys = keysOf(runtime, value).filter((key) => isIndex(key) && Number(key) < length)
    for (const key of keys) items[Number(key)] = asData(value[key])
    return items
  },
}

function arrayFromType(call: TypedCall): Shape {
  const source = call.arg(0)
  const objects = presentCases(source).filter((type) => type.kind === 'object')
  call.checker.inspect(flowsWithin(shapeWith(objects)), call.part)
  const indexed = objects.flatMap((type) =>
    type.kind === 'object'
      ? [
          NOTHING,
          type.rest?.value ?? NEVER,
          ...[...type.fields].flatMap(([key, field]) => (isIndex(key) ? [field] : [])),
        ]
      : [],
  )
  const item = unite([itemType(source), ...indexed])
  return listType(call.hasCallback ? call.callback(item, call.index) : item)
}

export const ARRAY_FUNCTIONS: Builtins = {
  Array: newArray,
  'new Array': newArray,
  'Array.of': arrayOf,
  'Array.isArray': {
    params: [inspected],
    type: BOOLEAN,
    isCallback: true,
    run: (_, value: unknown) => Array.isArray(value),
  },
  'Array.from': {
    params: [listLike, optional(itemCallback)],
    type: arrayFromType,
    run(runtime, items: readonly unknown[], change?: Callback) {
      runtime.buildList(items.length)
      runtime.spend(items.length * 2)
      return change ? Array.from(items, (item, index) => change(item, index)) : Array.from(items)
    },
  },
}
