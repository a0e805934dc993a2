import { isNever, type Scalar, type Shape } from '../../shape/shape'
import { type Constant, fixedKey, type Node, type NodeOf, pathKey } from '../syntax/tree'
import type { Checker, Facts } from './checker'
import { casesOf, type Kind, kindsOf, mayBe, NOTHING, narrowedTo, type Type } from './types'
import { unite } from './unite'

/** Gives the part of a type that passes a test. */
type Refine = (shape: Shape) => Shape

/** What is known once a condition holds, and once it does not. A side that can't be reached is absent. */
type Outcomes = readonly [whenTrue: Facts | undefined, whenFalse: Facts | undefined]

const filtering =
  (keep: (type: Type) => Type | false, keepsNothing: boolean): Refine =>
  (shape) => {
    const cases = casesOf(shape).flatMap((type) => keep(type) || [])
    const optional = shape.optional && keepsNothing
    const isSame = optional === shape.optional && shape.cases.every((type, index) => type === cases[index])
    return isSame ? shape : narrowedTo(cases, optional)
  }

/** An enum with only some of its values. `among` keeps those that it had, for telling a slip from a needless test. */
function someValues(
  type: Type & { kind: 'enum' },
  keep: (value: Scalar) => boolean,
  among?: Set<Scalar>,
): Type | false {
  const values = new Set([...type.values].filter(keep))
  if (values.size === type.values.size && (!among || among.size === values.size)) return type
  return values.size > 0 && { ...type, values, among: among ?? type.among ?? (type.inferred ? undefined : type.values) }
}

export const truthyPart: Refine = filtering(
  (type) => (type.kind === 'enum' ? someValues(type, Boolean) : type.kind !== 'null' && type),
  false,
)

export const falsyPart: Refine = filtering((type) => {
  if (type.kind === 'enum') return someValues(type, (value) => !value)
  if (type.kind !== 'boolean' && type.kind !== 'string') return mayBe(type, 'null', 'number', 'bigint') && type
  return { ...type, kind: 'enum', values: new Set([type.kind === 'string' && '']), inferred: true }
}, true)

export const presentPart: Refine = filtering((type) => type.kind !== 'null' && type, false)

/** The two refinements of "is one of these constants". */
function amongConstants(constants: readonly Constant[], subject: Shape): [Refine, Refine] {
  const declared = casesOf(subject).flatMap((type) =>
    type.kind === 'enum' && (type.among || !type.inferred) ? [...(type.among ?? type.values)] : [],
  )
  const among = declared.length > 0 ? new Set(declared) : undefined
  const kinds = constants.map((value): Kind => (value === null ? 'null' : typeof value))
  const refine = (holds: boolean): Refine =>
    filtering((type) => {
      if (type.kind === 'enum') return someValues(type, (value) => constants.includes(value) === holds, among)
      return (holds ? mayBe(type, ...kinds) : !(type.kind === 'null' && kinds.includes('null'))) && type
    }, kinds.includes('undefined') === holds)
  return [refine(true), refine(false)]
}

/** The two refinements of "is of such a kind". */
function ofKind(test: (kind: Kind) => boolean): [Refine, Refine] {
  const refine = (holds: boolean): Refine =>
    filtering(
      (type) => (type.kind === 'unknown' || kindsOf(type).some((kind) => test(kind) === holds)) && type,
      test('undefined') === holds,
    )
  return [refine(true), refine(false)]
}

export const typeofName = (kind: Kind): string =>
  /^(string|number|boolean|bigint|undefined)$/.test(kind) ? kind : 'object'

export function isInstance(kind: Kind, className: string): boolean {
  if (className === 'Object') return typeofName(kind) === 'object' && kind !== 'null'
  return kind === (className === 'Array' ? 'list' : className.toLowerCase())
}

function hasKey(key: string): [Refine, Refine] {
  const may = (type: Type, holds: boolean): boolean => {
    if (type.kind !== 'object') return true
    const field = type.fields.get(key)
    return holds ? field !== undefined || type.rest !== undefined : !field || field.optional
  }
  return [filtering((type) => may(type, true) && type, false), filtering((type) => may(type, false) && type, false)]
}

/** The refinement of an object by that of its field, which drops the members of a union that the field rules out. */
function byField(key: string, refine: Refine): Refine {
  const admitsNothing = !isNever(refine(NOTHING))
  return filtering((type) => {
    const field = type.kind === 'object' ? type.fields.get(key) : undefined
    if (type.kind !== 'object' || !field)
      return (admitsNothing || !(type.kind === 'null' || (type.kind === 'object' && !type.rest))) && type
    const refined = refine(field)
    if (refined === field) return type
    return !isNever(refined) && { ...type, inferred: true, fields: new Map(type.fields).set(key, refined) }
  }, admitsNothing)
}

function join(checker: Checker, a: Facts | undefined, b: Facts | undefined): Facts | undefined {
  if (!a || !b) return a ?? b
  checker.spend(a.size)
  const shared = [...a].flatMap(([key, one]): [string, Shape][] => {
    const other = b.get(key)
    return other ? [[key, one === other ? one : unite([one, other])]] : []
  })
  return new Map(shared)
}

/** The path at the end of a chain: `a?.b` is tested as `a.b` is. */
const endOf = (node: Node): Node => (node.kind === 'optional' ? endOf(node.rest) : node)

class Narrower {
  constructor(private readonly checker: Checker) {}

  /** Adds what a refinement says of a path, and of each object on the way to it. */
  private learn(subject: Node, refine: Refine, facts: Facts): Facts {
    this.checker.spend(facts.size)
    const learnt = new Map(facts)
    let node: Node | undefined = endOf(subject)
    while (node) {
      while (node.kind === 'variable' && node.alias) node = node.alias
      const key = pathKey(node)
      const shape = key && this.checker.peek(node, facts)
      if (!key || !shape) break
      learnt.set(key, refine(shape))
      const field: unknown = node.kind === 'member' && fixedKey(node.key)
      if (typeof field === 'string') refine = byField(field, refine)
      node = node.kind === 'member' && typeof field === 'string' ? node.object : undefined
    }
    return learnt
  }

  private both(subject: Node, [whenTrue, whenFalse]: [Refine, Refine], facts: Facts): Outcomes {
    if (!pathKey(endOf(subject))) return [facts, facts]
    return [this.learn(subject, whenTrue, facts), this.learn(subject, whenFalse, facts)]
  }

  private isOfKind(subject: Node, test: (kind: Kind) => boolean, facts: Facts): Outcomes {
    return this.both(subject, ofKind(test), facts)
  }

  private isOneOf(subject: Node, constants: readonly Constant[], facts: Facts): Outcomes {
    if (subject.kind === 'unary' && subject.operator === 'typeof')
      return this.isOfKind(subject.operand, (kind) => constants.includes(typeofName(kind)), facts)
    const shape = pathKey(endOf(subject)) && this.checker.peek(subject, facts)
    return shape ? this.both(subject, amongConstants(constants, shape), facts) : [facts, facts]
  }

  private binary({ operator, left, right }: NodeOf<'binary'>, facts: Facts): Outcomes {
    const [constant, subject] = left.kind === 'literal' ? [left, right] : [right, left]
    if (constant.kind !== 'literal') return [facts, facts]
    const { value } = constant
    if (operator === 'in' && constant === left) return this.both(subject, hasKey(String(value)), facts)
    const isNullish = value === null || value === undefined
    // `==` converts, so it says no more than `===` does only for a text that is no number.
    const isExact =
      /^[=!]==$/.test(operator) || (/^[=!]=$/.test(operator) && (isNullish || Number.isNaN(Number(value))))
    if (!isExact || Number.isNaN(value)) return [facts, facts]
    const [equal, unequal] = this.isOneOf(
      subject,
      isNullish && operator.length === 2 ? [null, undefined] : [value],
      facts,
    )
    return operator.startsWith('!') ? [unequal, equal] : [equal, unequal]
  }

  private within(node: Node, facts: Facts | undefined): Outcomes {
    return facts ? this.outcomes(node, facts) : [undefined, undefined]
  }

  outcomes(node: Node, facts: Facts): Outcomes {
    const { checker } = this
    checker.spend(1)
    const [argument, extra] = 'args' in node ? node.args : []
    const subject =
      argument && !extra && argument.kind !== 'lambda' && argument.kind !== 'spread' ? argument : undefined
    switch (node.kind) {
      case 'literal':
        return node.value ? [facts, undefined] : [undefined, facts]
      case 'bind':
        return this.outcomes(node.body, facts)
      case 'unary':
        return node.operator === '!' ? (this.outcomes(node.operand, facts).toReversed() as never) : [facts, facts]
      case 'binary':
        return this.binary(node, facts)
      case 'instanceOf':
        return this.isOfKind(node.value, (kind) => isInstance(kind, node.className), facts)
      case 'logical': {
        if (node.operator === '??') break
        const [yes, no] = this.outcomes(node.left, facts)
        const [thenYes, thenNo] = this.within(node.right, node.operator === '&&' ? yes : no)
        return node.operator === '&&' ? [thenYes, join(checker, no, thenNo)] : [join(checker, yes, thenYes), thenNo]
      }
      case 'conditional': {
        const [yes, no] = this.outcomes(node.test, facts)
        const [a, b] = [this.within(node.whenTrue, yes), this.within(node.whenFalse, no)]
        return [join(checker, a[0], b[0]), join(checker, a[1], b[1])]
      }
      case 'call':
        if (subject && node.name === 'Boolean') return this.outcomes(subject, facts)
        if (subject && node.name === 'Array.isArray') return this.isOfKind(subject, (kind) => kind === 'list', facts)
        break
      case 'method': {
        const items = node.receiver.kind === 'list' ? node.receiver.items : undefined
        if (subject && node.name === 'includes' && items?.every((item) => item.kind === 'literal'))
          return this.isOneOf(
            subject,
            items.map(({ value }) => value),
            facts,
          )
        break
      }
    }
    return this.both(node, [truthyPart, falsyPart], facts)
  }
}

/** The facts that hold once a condition, which has been checked, is true, and once it is false. */
export function narrow(checker: Checker, condition: Node, facts: Facts): [whenTrue: Facts, whenFalse: Facts] {
  const [whenTrue = facts, whenFalse = facts] = new Narrower(checker).outcomes(condition, facts)
  return [whenTrue, whenFalse]
}
