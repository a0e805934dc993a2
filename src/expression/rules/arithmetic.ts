import { ActionError } from '../../action/error'
import { surfaceFlows } from '../../shape/inspect'
import { isNever, type Shape } from '../../shape/shape'
import { Fault } from '../faults'
import type { Node, NodeOf } from '../syntax/tree'
import type { Checker } from '../types/checker'
import { expect, expectText, isNumeric, NUMBER_ADVICE } from '../types/mistakes'
import { BIGINT, type Kind, mayHold, NEVER, NUMBER, presentCases, TEXT } from '../types/types'
import { unite } from '../types/unite'
import { concat, toNumber, toText } from '../values/coerce'
import { unfit } from '../values/kinds'
import type { Runtime } from '../values/runtime'
import type { Code } from './rule'

type Compute = (a: number, b: number) => number

export const ARITHMETIC: Readonly<Record<string, Compute>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '**': (a, b) => a ** b,
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '<<': (a, b) => a << b,
  '>>': (a, b) => a >> b,
  '>>>': (a, b) => a >>> b,
}

const MOST_BITS = 4096

/** The type of arithmetic on these operands. */
export function numericType(checker: Checker, part: Node, operands: readonly (readonly [Node, Shape])[]): Shape {
  for (const [node, shape] of operands) {
    checker.inspect(surfaceFlows(shape), node)
    if (!expect(checker, shape, node, (type) => isNumeric(type) || type.kind === 'bigint', 'a number', NUMBER_ADVICE))
      return NEVER
  }
  if (operands.some(([, shape]) => isNever(shape))) return NUMBER
  const all = (...kinds: Kind[]): boolean => operands.every(([, shape]) => mayHold(shape, ...kinds))
  const results = [...(all('number', 'boolean', 'date', 'string') ? [NUMBER] : []), ...(all('bigint') ? [BIGINT] : [])]
  if (results.length > 0) return unite(results)
  return checker.report(
    'type_mismatch',
    part,
    () => 'mixes a bigint with a number. End the number with n, or convert with Number(x).',
  )
}

export function sumType(checker: Checker, node: NodeOf<'binary'>, left: Shape, right: Shape): Shape {
  const operands = [
    [node.left, left],
    [node.right, right],
  ] as const
  const dated = operands.find(
    ([, shape]) => presentCases(shape).length > 0 && presentCases(shape).every(({ kind }) => kind === 'date'),
  )
  if (dated)
    return checker.report(
      'type_mismatch',
      node,
      () => 'uses + on a date. Shift it with addTime(date, { days: 1 }), or write it with toISOString().',
    )
  if (!mayHold(left, 'string') && !mayHold(right, 'string')) {
    if (mayHold(left, 'list') && mayHold(right, 'list'))
      return checker.report('type_mismatch', node, () => 'uses + on lists. Join them with [...a, ...b].')
    return numericType(checker, node, operands)
  }
  for (const [operand, shape] of operands) expectText(checker, shape, operand)
  if (!operands.every(([, shape]) => mayHold(shape, 'number', 'boolean', 'bigint'))) return TEXT
  return unite([TEXT, numericType(checker, node, operands)])
}

function computeBig(runtime: Runtime, node: NodeOf<'binary'>, a: bigint, b: bigint): bigint {
  const { operator } = node
  const [bits, otherBits] = [a.toString(16).length * 4, b.toString(16).length * 4]
  const shift = operator === '<<' ? Number(b) : operator === '>>' ? -Number(b) : 0
  const size = operator === '**' ? (bits - 3) * Number(b) : operator === '*' ? bits + otherBits : bits + shift
  if (size > MOST_BITS)
    throw new ActionError({ code: 'limit_exceeded', message: `A bigint would have over ${MOST_BITS} bits` })
  runtime.spend(20 + (bits + otherBits) / 8)
  runtime.build(Math.max(size, otherBits) / 8)
  if (operator === '>>>' || (b === 0n && /[/%]/.test(operator)) || (b < 0n && operator === '**'))
    throw new Fault('has no answer for these bigints', node)
  return (ARITHMETIC[operator] as unknown as (a: bigint, b: bigint) => bigint)(a, b)
}

/** `+`, where either side is not a number. */
function concatenate(runtime: Runtime, { left, right }: NodeOf<'binary'>, a: unknown, b: unknown): string | undefined {
  if (a instanceof Date || b instanceof Date)
    unfit(a instanceof Date ? a : b, 'a text or a number', a instanceof Date ? left : right)
  if (typeof a !== 'string' && typeof b !== 'string') return undefined
  return concat(runtime, [toText(runtime, a, left), toText(runtime, b, right)])
}

export function compileArithmetic(node: NodeOf<'binary'>, left: Code, right: Code): Code {
  const compute = ARITHMETIC[node.operator] as Compute
  const convert = (runtime: Runtime, a: unknown, b: unknown): unknown => {
    if (typeof a === 'bigint' && typeof b === 'bigint') return computeBig(runtime, node, a, b)
    const text = node.operator === '+' ? concatenate(runtime, node, a, b) : undefined
    return text ?? compute(toNumber(runtime, a, node.left), toNumber(runtime, b, node.right))
  }
  return (slots, runtime) => {
    const a = left(slots, runtime)
    const b = right(slots, runtime)
    return typeof a === 'number' && typeof b === 'number' ? compute(a, b) : convert(runtime, a, b)
  }
}
