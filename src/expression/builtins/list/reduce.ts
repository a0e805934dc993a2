import { flowsWithin } from '../../../shape/inspect'
import type { Shape } from '../../../shape/shape'
import { Fault } from '../../faults'
import { unknownFrom } from '../../types/types'
import { includes, unite } from '../../types/unite'
import { anyValue, type Builtin, type Callback, callback, optional, type TypedCall } from '../builtin'
import { type List, visited } from './common'

/** How often the type of a `reduce` may widen before it counts as unknown. */
const MOST_PASSES = 6

/** Widens the type of the total until the callback gives nothing new. */
function reducedType(call: TypedCall): Shape {
  const { checker, item, index, whole } = call
  let total = call.args.length > 1 ? call.arg(1) : item
  let last = total
  let passes = 0
  checker.repeat(() => {
    last = call.callback(total, item, index, whole)
    if (includes(total, last)) return true
    const wider = ++passes < MOST_PASSES ? unite([total, last]) : unknownFrom(total, last)
    const isSettled = passes > MOST_PASSES && flowsWithin(wider) === flowsWithin(total)
    total = wider
    return isSettled
  })
  return total
}

export const reducer = (method: 'reduce' | 'reduceRight'): Builtin => ({
  params: [{ ...callback, indexAt: 2 }, optional(anyValue)],
  type: reducedType,
  run(runtime, list: List, combine: Callback, ...start: [unknown?]) {
    if (list.length + start.length === 0)
      throw new Fault('is an empty list: give the total a start value, or test the length first')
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
