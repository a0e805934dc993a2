import { surfaceFlows } from '../../shape/inspect'
import { isNullish, NOT_FOUND } from '../../shape/nothing'
import type { Shape } from '../../shape/shape'
import { literal, type Node } from '../syntax/tree'
import type { Checker, Facts } from '../types/checker'
import { expectText, refuseListAsCondition, testPresence } from '../types/mistakes'
import { falsyPart, narrow, presentPart, truthyPart } from '../types/narrowing'
import { constantType, NOTHING, orNothing, TEXT } from '../types/types'
import { unite } from '../types/unite'
import { concat, toText } from '../values/coerce'
import { isTruthy } from '../values/kinds'
import type { Code, Rules } from './rule'

/** Checks a whole condition, and gives what is known when it holds and when it does not. */
export function checkCondition(node: Node, checker: Checker, facts: Facts): [Facts, Facts] {
  checker.inspect(surfaceFlows(checker.infer(node, facts)), node)
  refuseListAsCondition(checker, node)
  return narrow(checker, node, facts)
}

const mayBeAbsent = (shape: Shape): boolean =>
  shape.optional || shape.cases.some(({ kind }) => kind === 'null' || kind === 'unknown')

/** Constants, names, texts and branches. The checker itself looks up the type of a variable. */
export const BASIC_RULES: Rules<'literal' | 'notFound' | 'template' | 'bind' | 'optional' | 'logical' | 'conditional'> =
  {
    literal: {
      type: ({ value }) => constantType(value),
      compile:
        ({ value }) =>
        () =>
          value,
    },

    notFound: { type: () => NOTHING, compile: () => () => NOT_FOUND },

    template: {
      type({ parts }, checker, facts) {
        for (const part of parts) expectText(checker, checker.infer(part, facts), part)
        return TEXT
      },
      compile({ texts, parts }, compiler) {
        const codes = parts.map((part) => compiler.compile(part))
        return (slots, runtime) => {
          const pieces = [texts[0] as string]
          for (let index = 0; index < codes.length; index++)
            pieces.push(
              toText(runtime, (codes[index] as Code)(slots, runtime), parts[index]),
              texts[index + 1] as string,
            )
          return concat(runtime, pieces)
        }
      },
    },

    bind: {
      type({ slot, value, body }, checker, facts) {
        checker.bind(slot, checker.infer(value, facts))
        return checker.infer(body, facts)
      },
      compile({ slot, value, body }, compiler) {
        const [held, run] = [compiler.compile(value), compiler.compile(body)]
        return (slots, runtime) => {
          slots[slot] = held(slots, runtime)
          const result = run(slots, runtime)
          slots[slot] = undefined
          return result
        }
      },
    },

    optional: {
      type({ object, slot, rest }, checker, facts) {
        const shape = checker.infer(object, facts)
        testPresence(checker, shape)
        checker.bind(slot, presentPart(shape))
        const found = checker.infer(
          rest,
          narrow(checker, { kind: 'binary', operator: '!=', left: object, right: literal(null), text: '' }, facts)[0],
        )
        return mayBeAbsent(shape) ? orNothing(found) : found
      },
      compile({ object, slot, rest }, compiler) {
        const [held, run] = [compiler.compile(object), compiler.compile(rest)]
        return (slots, runtime) => {
          const value = held(slots, runtime)
          // Each kind of nothing stays what it is. A null was not declared optional, so it leaves no parameter out.
          if (isNullish(value)) return value === null ? NOT_FOUND : value
          slots[slot] = value
          const result = run(slots, runtime)
          slots[slot] = undefined
          return result
        }
      },
    },

    logical: {
      type({ operator, left, right }, checker, facts) {
        const shape = checker.infer(left, facts)
        if (operator === '??') {
          testPresence(checker, shape)
          return unite([presentPart(shape), checker.infer(right, facts)])
        }
        checker.inspect(surfaceFlows(shape), left)
        const [whenTrue, whenFalse] = narrow(checker, left, facts)
        if (operator === '&&') return unite([falsyPart(shape), checker.infer(right, whenTrue)])
        return unite([truthyPart(shape), checker.infer(right, whenFalse)])
      },
      compile({ operator, left, right }, compiler) {
        const [first, second] = [compiler.compile(left), compiler.compile(right)]
        const goesOn =
          operator === '??' ? isNullish : operator === '&&' ? isTruthy : (value: unknown): boolean => !isTruthy(value)
        return (slots, runtime) => {
          const value = first(slots, runtime)
          return goesOn(value) ? second(slots, runtime) : value
        }
      },
    },

    conditional: {
      type({ test, whenTrue, whenFalse }, checker, facts) {
        const [yes, no] = checkCondition(test, checker, facts)
        return unite([checker.infer(whenTrue, yes), checker.infer(whenFalse, no)])
      },
      compile(node, compiler) {
        const [test, yes, no] = [
          compiler.compile(node.test),
          compiler.compile(node.whenTrue),
          compiler.compile(node.whenFalse),
        ]
        return (slots, runtime) => (isTruthy(test(slots, runtime)) ? yes(slots, runtime) : no(slots, runtime))
      },
    },
  }
