import { flowsWithin, surfaceFlows } from '../../shape/inspect'
import { typeName } from '../../shape/print'
import { isNever, type Scalar, SECRET, type Shape } from '../../shape/shape'
import { someOf } from '../../shape/text'
import { cite } from '../faults'
import type { Node, Quotable } from '../syntax/tree'
import type { Checker } from './checker'
import { casesOf, isNarrowed, type Kind, kindsOf, mayBe, presentCases, shapeWith, type Type } from './types'
import { itemType } from './unite'

// What JavaScript would run, but can only be a mistake.

/** A value's type, for a message. */
export function describe(shape: Shape): string {
  const special = casesOf(shape).find((type) => type.special)?.special
  if (special) return special === 'iterator' ? 'an iterator' : `an Intl.${special}`
  return shape.cases.length === 0 ? 'nothing' : typeName(shape)
}

/** A type is a mismatch only if none of its members will do. Gives whether one does. */
export function expect(
  checker: Checker,
  shape: Shape,
  part: Quotable,
  admits: (type: Type) => boolean,
  needed: string,
  advice = '',
): boolean {
  if (isNever(shape) || presentCases(shape).some(admits)) return true
  checker.report('type_mismatch', part, () => `is ${describe(shape)}, where ${needed} is needed.${advice}`)
  return false
}

/**
 * A text that a schema declares is not taken for a number. One that an expression made may be, as in `x.toFixed(2) * 1`,
 * and so may one that is sure to be digits, as the keys of what was grouped by a number are.
 */
export const isNumeric = (type: Type): boolean =>
  mayBe(type, 'number', 'boolean', 'date') ||
  (type.inferred === true && mayBe(type, 'string')) ||
  (type.kind === 'enum' && [...type.values].every((value) => /^-?\d+$/.test(String(value))))

export const NUMBER_ADVICE = ' Read a number from a text with Number(x), and count a list with x.length.'

export const isIterable = (type: Type): boolean => mayBe(type, 'list', 'set', 'map', 'iterator', 'string')

export function isPrintable(type: Type, depth = 0): boolean {
  if (type.kind !== 'list') return mayBe(type, 'string', 'number', 'boolean', 'bigint', 'date')
  const item = itemType(shapeWith([type]))
  return (
    depth > 4 || isNever(item) || item.optional || presentCases(item).some((inner) => isPrintable(inner, depth + 1))
  )
}

/** Checks a value that is put into a text, which then has all its marks. */
export function expectText(checker: Checker, shape: Shape, part: Quotable): void {
  checker.carry(flowsWithin(shape))
  const advice = ' An object would read "[object Object]": pick its fields, or use JSON.stringify.'
  expect(checker, shape, part, (type) => isPrintable(type), 'a text or a number', advice)
}

export function expectKey(checker: Checker, shape: Shape, part: Quotable): void {
  if (expect(checker, shape, part, (type) => isPrintable(type), 'a text or a number, as a key,'))
    checker.inspect(flowsWithin(shape), part)
}

/** Whether a value is there is all that may be asked of a secret. */
export function testPresence(checker: Checker, shape: Shape): void {
  checker.carry(surfaceFlows(shape) & ~SECRET)
}

/** Refuses a whole condition that is always a list, or the negation of one. */
export function refuseListAsCondition(checker: Checker, node: Node): void {
  let subject = node
  while (subject.kind === 'bind') subject = subject.body
  while (subject.kind === 'unary' && subject.operator === '!') subject = subject.operand
  const shape = checker.typeOf(subject)
  if (!shape || shape.optional || isNarrowed(shape)) return
  if (shape.cases.length > 0 && shape.cases.every(({ kind }) => kind === 'list'))
    checker.report(
      'type_mismatch',
      subject,
      () => 'is always a list, and even an empty list is truthy. Test its .length, or use some.',
    )
}

/** The values that a declared enum has, or had before it was narrowed. */
const valuesOf = (type: Type & { kind: 'enum' }): Scalar[] => [...(type.among ?? type.values)]

const isLiteral = (type: Type): boolean => type.kind === 'enum' && type.inferred === true && !type.among

function mayEqual(a: Type, b: Type): boolean {
  if (a.kind === 'unknown' || b.kind === 'unknown') return true
  if (a.kind !== 'enum' || b.kind !== 'enum' || (isLiteral(a) && isLiteral(b))) return mayBe(a, ...kindsOf(b))
  const values = new Set(valuesOf(a))
  return valuesOf(b).some((value) => values.has(value))
}

function adviceFor(sides: readonly Shape[]): string {
  const cases = sides.flatMap(presentCases)
  const has = (kind: Kind): boolean => cases.some((type) => kindsOf(type).includes(kind))
  const values = cases.flatMap((type) => (type.kind === 'enum' && !isLiteral(type) ? valuesOf(type) : []))
  if (values.length > 0)
    return ` The values are ${someOf(
      [...new Set(values)].map((value) => JSON.stringify(value)),
      30,
    )}.`
  if (has('date')) return ' Compare a date with a date: new Date(text).'
  if (has('list')) return ' To look in a list, use includes or some; to count it, .length.'
  return has('number') && has('string') ? ' Write a number with no quotes, or convert with Number(x) or String(x).' : ''
}

export function reportIncomparable(checker: Checker, part: Quotable, left: Shape, right: Shape, why: string): void {
  const message = (): string => `compares ${describe(left)} with ${describe(right)}, ${why}.${adviceFor([left, right])}`
  checker.report('type_mismatch', part, message)
}

/** Refuses a test for equality that by its types never holds. A test against null or nothing is only a guard. */
export function expectEquatable(checker: Checker, part: Quotable, left: Shape, right: Shape): void {
  const [a, b] = [presentCases(left), presentCases(right)]
  checker.spend(a.length * b.length)
  if (a.length > 0 && b.length > 0 && !a.some((one) => b.some((other) => mayEqual(one, other))))
    reportIncomparable(checker, part, left, right, 'so it has the same answer for all data')
}

/** Refuses `=== []` and its like: a list or an object that is written on the spot is equal to no other. */
export function refuseFreshOperand(checker: Checker, part: Quotable, operand: Node): void {
  if (operand.kind === 'list' || operand.kind === 'object')
    checker.report(
      'type_mismatch',
      part,
      () => `never finds them equal, since ${cite(operand)} is a new value. Compare .length, or the fields.`,
    )
}

/** Refuses `['open', 'Paid'].includes(status)`, where one of the literals is a slip for a value of the enum. */
export function refuseNearMiss(checker: Checker, part: Quotable, literals: Shape, sought: Shape): void {
  const cases = presentCases(sought)
  if (!cases.every((type) => type.kind === 'enum' && !isLiteral(type))) return
  const values = cases.flatMap((type) => (type.kind === 'enum' ? valuesOf(type) : []))
  const fold = (value: Scalar): string =>
    String(value)
      .toLowerCase()
      .replace(/[\s_-]/g, '')
      .replace(/(.)\1/g, '$1')
  const [exact, folded] = [new Set(values), new Set(values.map(fold))]
  const written = casesOf(literals).flatMap((type) => (type.kind === 'enum' && isLiteral(type) ? [...type.values] : []))
  // Listing several spellings of one value is no slip.
  const found = new Set(written.filter((value) => exact.has(value)).map(fold))
  const slip = written.find((value) => folded.has(fold(value)) && !found.has(fold(value)))
  if (slip !== undefined)
    checker.report(
      'type_mismatch',
      part,
      () => `looks for ${JSON.stringify(slip)}, which is never the value.${adviceFor([sought])}`,
    )
}

export const isFiltered = ({ cases }: Shape): boolean => cases.some((type) => type.kind === 'list' && type.filtered)

export function refuseFilteredIndex(checker: Checker, list: Shape, part: Quotable): void {
  if (!isFiltered(list)) return
  const advice = 'Filter the list in "each" or in a "let" instead of with "when", and index that.'
  checker.report(
    'type_mismatch',
    part,
    () => `indexes the outputs of an "each" whose "when" drops items, so they don't line up with its list. ${advice}`,
  )
}
