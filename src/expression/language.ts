import { invalidInput } from '../action/error'
import type {
  Expression,
  ExpressionChecker,
  ExpressionIssue,
  ExpressionLanguage,
  Interpreter,
  InterpreterSettings,
  Names,
  Use,
} from '../catalogue/language'
import { exceeded, type Limits } from '../catalogue/limits'
import { influenced } from '../shape/flows'
import { casesWithin, flowsIn, surfaceFlows } from '../shape/inspect'
import { SKIPPED } from '../shape/nothing'
import type { Shape } from '../shape/shape'
import { once, remember } from '../shape/values'
import { cite, Fault, NEEDS_SKIPPED, Refusal, tooComplex } from './faults'
import { AGENT_GUIDE, GUIDE } from './guide'
import { ruleFor } from './rules'
import { checkCondition } from './rules/basics'
import type { Code, Compiler } from './rules/rule'
import { parse } from './syntax/parse'
import type { Node, Syntax } from './syntax/tree'
import { TypeChecker } from './type-checker'
import type { Facts, MemberNotes } from './types/checker'
import { describe, refuseListAsCondition } from './types/mistakes'
import { BOOLEAN, shapeWith, type Type } from './types/types'
import { isTruthy } from './values/kinds'
import { Runtime } from './values/runtime'
import { Settler } from './values/settle'

/** The work that checking one plan's expressions may take: about a second. */
const MOST_WORK = 2_000_000

/** How many of the lists around a fault its message names. The outermost ones say most about where the data came from. */
const MOST_POSITIONS = 3

interface Runnable extends Expression {
  run(inputs: readonly unknown[], runtime: Runtime): unknown
}

function compile(root: Node, notes: MemberNotes): Code {
  // What follows an `if` is shared by its branches, and is compiled once.
  const codes = new Map<Node, Code>()
  const compiler: Compiler = {
    notes,
    compile(node) {
      if (node.kind !== 'variable') return remember(codes, node, () => ruleFor(node).compile(node, compiler))
      const { slot } = node
      return (slots) => slots[slot]
    },
  }
  return compiler.compile(root)
}

/** An iterator is used up by reading it, and a format is no data. Only a format may be named by a `let`. */
function refuseSpecial(checker: TypeChecker, root: Node, shape: Shape, use: Use): void {
  const cases: Type[] = [...casesWithin(shape.cases)]
  const type = cases.find(({ special }) => special === 'iterator' || (special && use === 'value'))
  const advice = type?.special === 'iterator' ? 'Make a list of it: [...x].' : 'Call its format method.'
  if (type)
    checker.report('type_mismatch', root, () => `gives ${describe(shapeWith([type]))}, which is no data. ${advice}`)
}

function checkSyntax(
  text: string,
  syntax: Syntax,
  names: Names,
  use: Use,
  spend: (work: number) => void,
): Runnable | ExpressionIssue[] {
  const { root, inputs, reads, weight } = syntax
  const given = [...inputs].map(([name, slot]) => ({ name, slot, shape: names.typeOf(name) as Shape }))
  const checker = new TypeChecker(flowsIn(given.map(({ shape }) => shape)), spend)
  for (const { slot, shape } of given) checker.bind(slot, shape)

  let facts: Facts = new Map()
  let shape: Shape
  if (use === 'condition') {
    facts = checkCondition(root, checker, facts)[0]
    shape = influenced(BOOLEAN, surfaceFlows(checker.typeOf(root) as Shape))
  } else {
    shape = checker.infer(root, facts)
    if (root.kind === 'unary' && root.operator === '!') refuseListAsCondition(checker, root)
    refuseSpecial(checker, root, shape, use)
  }
  const { issues } = checker
  if (issues.length > 0) return issues

  const { notes } = checker
  const code = once(() => compile(root, notes))
  return {
    text,
    shape,
    reads,
    inputs: [...inputs.keys()],
    narrowed: new Map(given.map(({ name, slot, shape }) => [name, facts.get(`#${slot}`) ?? shape])),
    branchFlows: checker.branchFlows,
    run(values, runtime) {
      const slots = new Array(syntax.slots).fill(undefined)
      for (const [index, { slot }] of given.entries()) slots[slot] = values[index]
      runtime.spend(weight + slots.length / 4)
      return code()(slots, runtime)
    },
  }
}

function checker(limits: Limits): ExpressionChecker {
  let work = 0
  const spend = (more: number): void => {
    work += more
    if (work > MOST_WORK) throw tooComplex("The plan's expressions take too much work to check")
  }
  return (text, names, use) => {
    if (text.length > limits.expressionLength)
      throw exceeded(limits, 'expressionLength', 'The length of an expression is over')
    try {
      return checkSyntax(text, parse(text, names), names, use, spend)
    } catch (thrown) {
      if (thrown instanceof Refusal) return [thrown]
      throw thrown
    }
  }
}

/** Runs some work, and gives `SKIPPED` if it needs a skipped step. */
function attempt(text: string, work: () => unknown): unknown {
  try {
    return work()
  } catch (thrown) {
    if (thrown === NEEDS_SKIPPED) return SKIPPED
    if (!(thrown instanceof Fault)) throw thrown
    const { part = { text }, problem, positions } = thrown
    const where = positions.length > 0 ? ` (at ${positions.slice(-MOST_POSITIONS).join(', within ')})` : ''
    throw invalidInput(`${cite(part)} ${problem}${where}`)
  }
}

function interpreter(settings: InterpreterSettings): Interpreter {
  const runtime = new Runtime(settings)
  return {
    evaluate(expression, inputs, use, holdsSecret) {
      const before = runtime.built
      let value: unknown
      runtime.holdsSecret = holdsSecret
      try {
        value = attempt(expression.text, () => (expression as Runnable).run(inputs, runtime))
      } finally {
        runtime.keepOnly(use === 'let' ? value : undefined, before)
      }
      return use === 'condition' ? isTruthy(value) : value
    },
    settle(value, purpose, text) {
      const settler = new Settler(runtime, purpose)
      const settled = attempt(text, () => settler.settle(value))
      runtime.spend(settler.values / 2)
      return settled
    },
  }
}

export const javascript: ExpressionLanguage = { guide: GUIDE, agentGuide: AGENT_GUIDE, checker, interpreter }
