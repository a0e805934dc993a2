import { surfaceFlows } from '../../../shape/inspect'
import { SKIPPED } from '../../../shape/nothing'
import { below, type Shape } from '../../../shape/shape'
import { casesOf, listType, NOTHING, orNothing, shapeWith, unknownFrom } from '../../types/types'
import { itemType, unite } from '../../types/unite'
import { DEEPEST_VALUE } from '../../values/coerce'
import { unfit } from '../../values/kinds'
import type { Runtime } from '../../values/runtime'
import {
  aNumber,
  anyValue,
  type Builtins,
  type Callback,
  itemCallback,
  optional,
  rest,
  type TypedCall,
} from '../builtin'
import { type List, mapped, mappedType } from './common'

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

/** The methods that open the lists among some values. */
export const FLATTENING_METHODS: Builtins = {
  flatMap: {
    params: [itemCallback],
    type: (call) => listType(flattened(mappedType(call), 1, call)),
    run: (runtime, list: List, change: Callback) => flatten(runtime, mapped(runtime, list, change), 1),
  },
  flat: {
    params: [optional(aNumber)],
    type: flatType,
    run: (runtime, list: List, depth = 1) => flatten(runtime, list, depth),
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
}
