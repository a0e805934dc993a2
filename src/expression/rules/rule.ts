import type { Shape } from '../../shape/shape'
import { withCallbackArgs } from '../faults'
import type { Lambda, Node, NodeOf } from '../syntax/tree'
import type { Checker, Facts, MemberNotes } from '../types/checker'
import type { Runtime } from '../values/runtime'

/** A node, made ready to run. `slots` holds the values of its variables. */
export type Code<T = unknown> = (slots: unknown[], runtime: Runtime) => T

/** What the rule for one kind of node may ask of the compiler. */
export interface Compiler {
  readonly notes: MemberNotes
  readonly compile: (node: Node) => Code
}

/** The type and the behaviour of one kind of node. */
export interface Rule<N extends Node> {
  type(node: N, checker: Checker, facts: Facts): Shape
  compile(node: N, compiler: Compiler): Code
}

export type Rules<K extends Node['kind']> = { readonly [Kind in K]: Rule<NodeOf<Kind>> }

/** Makes a function ready to run. It pays for each call, and lets go of what a call built and did not return. */
export function compileLambda(
  { params, rest, body, weight }: Lambda,
  compiler: Compiler,
): Code<(...args: unknown[]) => unknown> {
  const run = compiler.compile(body)
  const [first, second] = params
  const enter: Code = (slots, runtime) => {
    const before = runtime.built
    runtime.spend(weight)
    const value = run(slots, runtime)
    if (runtime.built !== before) runtime.keepOnly(value, before)
    return value
  }
  // Slots are emptied again, so that they keep nothing alive.
  if (first !== undefined && params.length <= 2 && rest === undefined) {
    return (slots, runtime) => (a, b, c) => {
      if (second !== undefined) slots[second] = b
      slots[first] = a
      try {
        const value = enter(slots, runtime)
        slots[first] = slots[second ?? first] = undefined
        return value
      } catch (thrown) {
        throw withCallbackArgs(thrown, [a, b, c])
      }
    }
  }
  return (slots, runtime) =>
    (...args) => {
      for (const [index, slot] of params.entries()) slots[slot] = args[index]
      if (rest !== undefined) {
        runtime.buildList(args.length)
        slots[rest] = args.slice(params.length)
      }
      try {
        const value = enter(slots, runtime)
        for (const slot of rest === undefined ? params : [...params, rest]) slots[slot] = undefined
        return value
      } catch (thrown) {
        throw withCallbackArgs(thrown, args)
      }
    }
}
