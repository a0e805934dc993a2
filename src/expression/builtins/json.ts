import { flowsWithin } from '../../shape/inspect'
import { isNothing } from '../../shape/nothing'
import { roundedNumberAt } from '../../shape/numbers'
import { UNKNOWN } from '../../shape/shape'
import { parseJson } from '../../shape/text'
import { Fault } from '../faults'
import { mayBe, TEXT } from '../types/types'
import { toText } from '../values/coerce'
import { unfit } from '../values/kinds'
import { Settler } from '../values/settle'
import { anyValue, aText, type Builtins, optional, type Param } from './builtin'

/** The second argument of `JSON.stringify`: null, or the keys to keep. */
const keptKeys: Param = {
  needs: 'null or a list of keys',
  read(runtime, value, part) {
    if (value === null) return undefined
    return Array.isArray(value)
      ? value.map((key) => toText(runtime, key))
      : unfit(value, 'null or a list of keys', part)
  },
}

const indent: Param = {
  needs: 'a number or a text',
  admits: (type) => mayBe(type, 'number', 'string'),
  read: (_, value, part) =>
    typeof value === 'number' || typeof value === 'string' ? value : unfit(value, 'an indent', part),
}

export const JSON_FUNCTIONS: Builtins = {
  'JSON.parse': {
    params: [aText],
    type: UNKNOWN,
    isCallback: true,
    run(runtime, text: string) {
      let containers = 0
      let values = 0
      runtime.spend(10 + text.length)
      for (let index = 0; index < text.length; index++) {
        if (text[index] === '{' || text[index] === '[') containers++
        else if (text[index] === ',') values++
      }
      runtime.build(text.length + containers * 56 + values * 16)
      const value = parseJson(text)
      if (value === undefined) throw new Fault('is a text that is not JSON')
      if (roundedNumberAt(text) >= 0) throw new Fault('has a whole number that is too long to be read exactly')
      return value
    },
  },
  'JSON.stringify': {
    params: [anyValue, optional(keptKeys), optional(indent)],
    isCallback: true,
    type({ checker, part, args: [value, ...others] }) {
      if (value) checker.carry(flowsWithin(value))
      for (const other of others) checker.inspect(flowsWithin(other), part)
      return TEXT
    },
    run(runtime, given: unknown, keys?: string[], space?: number | string) {
      if (isNothing(given)) unfit(given, 'a value')
      const settler = new Settler(runtime, 'text')
      const value = settler.settle(given)
      const width = Math.min(10, (typeof space === 'string' ? space.length : space) || 0)
      const size = settler.bytes + Math.max(0, width) * settler.values * (settler.deepest + 1)
      runtime.assertFits(size, 'a text')
      runtime.spend(10 + size / 4 + settler.values * (4 + (keys?.length ?? 0)))
      const text = JSON.stringify(value, keys, space)
      runtime.buildText(text.length)
      return text
    },
  },
}
