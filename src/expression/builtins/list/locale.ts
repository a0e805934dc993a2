import { flowsWithin } from '../../../shape/inspect'
import { expectText } from '../../types/mistakes'
import { TEXT } from '../../types/types'
import { DEEPEST_VALUE, join } from '../../values/coerce'
import { runtimeKind } from '../../values/kinds'
import type { Runtime } from '../../values/runtime'
import type { Builtin } from '../builtin'
import { DATE_METHODS } from '../date'
import { LOCALE_PARAMS, localized } from '../intl'
import { NUMBER_METHODS } from '../number'
import { type List, mapped } from './common'

function localText(runtime: Runtime, value: unknown, settings: never[], depth: number): unknown {
  if (Array.isArray(value) && depth < DEEPEST_VALUE)
    return join(
      runtime,
      mapped(runtime, value, (item) => localText(runtime, item, settings, depth + 1)),
      ',',
    )
  const kind = runtimeKind(value)
  if (kind !== 'date' && kind !== 'number' && kind !== 'bigint') return value
  const method: string = 'toLocaleString'
  return (kind === 'date' ? DATE_METHODS : NUMBER_METHODS)[method]?.run(runtime, value as never, ...settings)
}

/** A list's `toLocaleString`, which is that of each item. */
export const toLocaleText: Builtin = {
  params: LOCALE_PARAMS,
  type(call) {
    expectText(call.checker, call.self, call.part)
    call.checker.inspect(flowsWithin(call.self), call.part)
    return localized(TEXT)(call)
  },
  run: (runtime, list: List, ...settings: never[]) => localText(runtime, list, settings, 0),
}
