import { casesWithin, flowsWithin } from '../../shape/inspect'
import { isNothing, SKIPPED } from '../../shape/nothing'
import { roundedNumberAt } from '../../shape/numbers'
import { UNKNOWN } from '../../shape/shape'
import { parseJson } from '../../shape/text'
import { Fault } from '../faults'
import { mayBe, orNothing, TEXT, unknownFrom } from '../types/types'
import { DEEPEST_VALUE, finite, toText } from '../values/coerce'
import { asData } from '../values/collections'
import { SpecialValue, unfit } from '../values/kinds'
import type { Runtime } from '../values/runtime'
import { Settler } from '../values/settle'
import {
  anyValue,
  aText,
  type Builtins,
  type Callback,
  callback,
  optional,
  type Param,
  type TypedCall,
} from './builtin'

/** The second argument of `JSON.stringify`: null, the keys to keep, or a function that replaces each value. */
const replacer: Param = {
  needs: 'null, a list of keys or a function',
  admits: (type) => mayBe(type, 'list'),
  isCallback: true,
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

/** Checks a reviver or a replacer. It meets every part of the value, and then every part of its own answers. */
function checkVisitor(call: TypedCall): void {
  const { checker, part } = call
  checker.inspect(flowsWithin(call.arg(0)), part)
  checker.inspect(flowsWithin(call.callback(call.derived(TEXT), unknownFrom(call.arg(0)))), part)
}

/** JavaScript writes every set and map as `{}`, which would make a report that is silently empty. */
function refuseCollections({ checker, part, args }: TypedCall): void {
  const lost = [...casesWithin(args[0]?.cases ?? [])].find(({ kind }) => kind === 'set' || kind === 'map')
  if (!lost) return
  const instead = lost.kind === 'set' ? '[...set]' : 'Object.fromEntries(map)'
  checker.report('type_mismatch', part, () => `would write a ${lost.kind} as {}. Give it ${instead}.`)
}

/** What a reviver or a replacer gave, as the engine takes it. */
const answerOf = (answer: unknown): unknown =>
  answer === SKIPPED ? unfit(answer, 'a value') : isNothing(answer) ? undefined : answer

function parse(runtime: Runtime, text: string, revive?: Callback): unknown {
  let containers = 0
  let values = 0
  runtime.spend(10 + text.length)
  for (let index = 0; index < text.length; index++) {
    if (text[index] === '{' || text[index] === '[') containers++
    else if (text[index] === ',') values++
  }
  runtime.build(text.length + containers * 56 + values * 16)
  const value = parseJson(text)
  if (value === undefined) throw new Fault('is not JSON')
  if (roundedNumberAt(text) >= 0) throw new Fault('has a whole number that is too long to be read exactly')
  if (!revive) return value
  runtime.spend(text.length + (containers + values) * 20)
  return JSON.parse(text, (key, part) => answerOf(revive(key, part)))
}

/** A replacer for the engine, which judges each answer and the size of the text so far. */
function metered(
  runtime: Runtime,
  replace: Callback,
  width: number,
): (this: object, key: string, part: unknown) => unknown {
  const depths = new WeakMap<object, number>()
  let size = 0
  return function (key, part) {
    const answer = answerOf(replace(key, asData(part)))
    const depth = depths.get(this) ?? 0
    const length = key.length + depth * width + 8 + (typeof answer === 'string' ? answer.length : 0)
    size += length
    runtime.assertFits(size, 'a text')
    runtime.spend(20 + length / 4)
    if (typeof answer === 'number') return finite(answer)
    if (answer instanceof SpecialValue || depth > DEEPEST_VALUE) unfit(answer, 'data that ends')
    if (typeof answer === 'object' && answer !== null) depths.set(answer, depth + 1)
    return answer
  }
}

function stringify(runtime: Runtime, given: unknown, replace?: string[] | Callback, space?: number | string): string {
  if (isNothing(given)) unfit(given, 'a value')
  const settler = new Settler(runtime, 'text')
  const value = settler.settle(given)
  const width = Math.max(0, Math.min(10, (typeof space === 'string' ? space.length : space) || 0))
  const size = settler.bytes + width * settler.values * (settler.deepest + 1)
  runtime.assertFits(size, 'a text')
  runtime.spend(10 + size / 4 + settler.values * (4 + (replace?.length ?? 0)))
  const text: string | undefined =
    typeof replace === 'function'
      ? JSON.stringify(value, metered(runtime, replace, width), space)
      : JSON.stringify(value, replace, space)
  if (text === undefined) unfit(text, 'a value')
  runtime.buildText(text.length)
  return text
}

export const JSON_FUNCTIONS: Builtins = {
  'JSON.parse': {
    params: [aText, optional(callback)],
    isCallback: true,
    type(call) {
      if (call.hasCallback) checkVisitor(call)
      return call.hasCallback ? orNothing(UNKNOWN) : UNKNOWN
    },
    run: parse,
  },
  'JSON.stringify': {
    params: [anyValue, optional(replacer), optional(indent)],
    isCallback: true,
    type(call) {
      const { checker, part, args } = call
      checker.carry(flowsWithin(call.arg(0)))
      for (const other of args.slice(1)) checker.inspect(flowsWithin(other), part)
      if (call.hasCallback) checkVisitor(call)
      else refuseCollections(call)
      return TEXT
    },
    run: stringify,
  },
}
