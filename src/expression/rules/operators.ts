import { flowsWithin, surfaceFlows } from '../../shape/inspect'
import { isNullish } from '../../shape/nothing'
import { isNever, type Shape } from '../../shape/shape'
import { presenceFlows } from '../builtins/object'
import { Fault } from '../faults'
import type { NodeOf } from '../syntax/tree'
import type { Checker } from '../types/checker'
import {
  expect,
  expectEquatable,
  expectKey,
  refuseFreshOperand,
  reportIncomparable,
  testPresence,
} from '../types/mistakes'
import { isInstance, typeofName } from '../types/narrowing'
import { BOOLEAN, type Kind, mayBe, mayHold, NOTHING, NUMBER, presentCases, shapeWith, type Type } from '../types/types'
import { isSame, toKey, toNumber } from '../values/coerce'
import { isRecordValue } from '../values/collections'
import { isTruthy, runtimeKind, unfit } from '../values/kinds'
import type { Runtime } from '../values/runtime'
import { ARITHMETIC, compileArithmetic, numericType, sumType } from './arithmetic'
import type { Code, Rules } from './rule'

type Binary = NodeOf<'binary'>

const ORDERINGS: Readonly<Record<string, (a: number, b: number) => boolean>> = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
}

const TYPEOF = shapeWith([
  { kind: 'enum', values: new Set(['string', 'number', 'boolean', 'bigint', 'undefined', 'object', 'function']) },
])

const both = (left: Shape, right: Shape, ...kinds: Kind[]): boolean =>
  mayHold(left, ...kinds) && mayHold(right, ...kinds)

function checkEquality(checker: Checker, node: Binary, left: Shape, right: Shape): void {
  if (presentCases(left).length === 0 || presentCases(right).length === 0) {
    for (const shape of [left, right]) testPresence(checker, shape)
    return
  }
  checker.inspect(surfaceFlows(left), node.left)
  checker.inspect(surfaceFlows(right), node.right)
  for (const operand of [node.left, node.right]) refuseFreshOperand(checker, node, operand)
  // `==` converts between texts, numbers and booleans.
  const converts = node.operator.length === 2 && !both(left, right, 'string') && !both(left, right, 'number')
  const isNumberLike = (type: Type): boolean =>
    type.kind === 'enum'
      ? [...type.values].some((value) => !Number.isNaN(Number(value)))
      : mayBe(type, 'string', 'number', 'boolean', 'bigint')
  if (!converts || ![left, right].every((shape) => presentCases(shape).some(isNumberLike)))
    expectEquatable(checker, node, left, right)
}

function checkOrdering(checker: Checker, node: Binary, left: Shape, right: Shape): void {
  checker.inspect(surfaceFlows(left), node.left)
  checker.inspect(surfaceFlows(right), node.right)
  const isOrdered =
    both(left, right, 'string') ||
    both(left, right, 'number', 'bigint', 'date') ||
    both(left, right, 'number', 'boolean')
  if (!isOrdered && !isNever(left) && !isNever(right))
    reportIncomparable(checker, node, left, right, 'which have no order between them')
}

function checkIn(checker: Checker, node: Binary, key: Shape, holder: Shape): void {
  expectKey(checker, key, node.left)
  checker.inspect(surfaceFlows(holder) | presenceFlows(holder), node.right)
  const isIndex = mayHold(key, 'number')
  const admits = (type: Type): boolean => mayBe(type, 'object') || (isIndex && type.kind === 'list')
  expect(checker, holder, node.right, admits, 'an object', ' For a list use includes, and for a set or a map, has.')
}

/** An ordering of anything but two numbers. */
function order(runtime: Runtime, node: Binary, a: unknown, b: unknown): boolean {
  const compare = ORDERINGS[node.operator] as (a: unknown, b: unknown) => boolean
  if (isNullish(a) || isNullish(b)) return false
  if (typeof a === 'string' && typeof b === 'string')
    return compare(runtime.read(a, 64, node.left), runtime.read(b, 64, node.right))
  const [first, second] = [a, b].map((value, index) => {
    const part = index === 0 ? node.left : node.right
    const number = typeof value === 'bigint' ? value : toNumber(runtime, value, part)
    const isText = typeof value === 'string' && (Number.isNaN(number) || a instanceof Date || b instanceof Date)
    return isText ? unfit(value, 'a number or a date, as on the other side,', part) : number
  })
  return compare(first, second)
}

function isLooselySame(runtime: Runtime, node: Binary, a: unknown, b: unknown): boolean {
  if (isNullish(a) || isNullish(b)) return isNullish(a) && isNullish(b)
  if (typeof a === typeof b) return isSame(runtime, a, b)
  if (typeof a === 'object' || typeof b === 'object')
    throw new Fault('compares an object with a text or a number', node)
  // Reading a text as a bigint takes longer for each further digit.
  for (const value of [a, b]) if (typeof value === 'string') runtime.read(value, Math.min(4, 1000 / value.length), node)
  // biome-ignore lint/suspicious/noDoubleEquals: this is what the expression asks for
  return a == b
}

function compileComparison(node: Binary, left: Code, right: Code): Code {
  const { operator } = node
  const compare = ORDERINGS[operator]
  if (compare) {
    return (slots, runtime) => {
      const a = left(slots, runtime)
      const b = right(slots, runtime)
      return typeof a === 'number' && typeof b === 'number' ? compare(a, b) : order(runtime, node, a, b)
    }
  }
  if (operator === 'in') {
    return (slots, runtime) => {
      const [key, holder] = [toKey(runtime, left(slots, runtime), node.left), right(slots, runtime)]
      return isRecordValue(holder) || Array.isArray(holder)
        ? Object.hasOwn(holder, key)
        : unfit(holder, 'an object', node.right)
    }
  }
  const equal = operator.startsWith('=')
  if (operator.length === 3)
    return (slots, runtime) => isSame(runtime, left(slots, runtime), right(slots, runtime)) === equal
  return (slots, runtime) => isLooselySame(runtime, node, left(slots, runtime), right(slots, runtime)) === equal
}

export const OPERATOR_RULES: Rules<'unary' | 'binary' | 'instanceOf'> = {
  unary: {
    type(node, checker, facts) {
      const { operator, operand } = node
      const shape = checker.infer(operand, facts)
      if (operator === 'void') return NOTHING
      if (operator === '-' || operator === '~') return numericType(checker, node, [[operand, shape]])
      checker.inspect(operator === '+' ? flowsWithin(shape) : surfaceFlows(shape), operand)
      if (operator !== '+') return operator === '!' ? BOOLEAN : TYPEOF
      expect(
        checker,
        shape,
        operand,
        (type) => mayBe(type, 'string', 'number', 'boolean', 'date'),
        'a text, a number or a date',
      )
      return NUMBER
    },
    compile({ operator, operand }, compiler) {
      const code = compiler.compile(operand)
      if (operator === '!') return (slots, runtime) => !isTruthy(code(slots, runtime))
      if (operator === 'void') return (slots, runtime) => void code(slots, runtime)
      if (operator === 'typeof') return (slots, runtime) => typeofName(runtimeKind(code(slots, runtime)))
      return (slots, runtime) => {
        const value = code(slots, runtime)
        const number = typeof value === 'bigint' && operator !== '+' ? value : toNumber(runtime, value, operand)
        return operator === '+' ? number : operator === '-' ? -number : ~number
      }
    },
  },

  binary: {
    type(node, checker, facts) {
      const { operator } = node
      const [left, right] = [checker.infer(node.left, facts), checker.infer(node.right, facts)]
      if (operator === '+') return sumType(checker, node, left, right)
      if (operator in ARITHMETIC)
        return numericType(checker, node, [
          [node.left, left],
          [node.right, right],
        ])
      const check = operator === 'in' ? checkIn : operator in ORDERINGS ? checkOrdering : checkEquality
      check(checker, node, left, right)
      return BOOLEAN
    },
    compile: (node, compiler) =>
      (node.operator in ARITHMETIC ? compileArithmetic : compileComparison)(
        node,
        compiler.compile(node.left),
        compiler.compile(node.right),
      ),
  },

  instanceOf: {
    type({ value }, checker, facts) {
      checker.inspect(surfaceFlows(checker.infer(value, facts)), value)
      return BOOLEAN
    },
    compile({ value, className }, compiler) {
      const code = compiler.compile(value)
      return (slots, runtime) => isInstance(runtimeKind(code(slots, runtime)), className)
    },
  },
}
