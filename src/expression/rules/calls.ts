import { surfaceFlows } from '../../shape/inspect'
import { isNothing, isNullish, NOT_FOUND, SKIPPED } from '../../shape/nothing'
import { FUNCTIONS, METHODS } from '../builtins'
import type { Builtin, Param } from '../builtins/builtin'
import { cite, Fault } from '../faults'
import type { Argument, Node, NodeOf, Spread } from '../syntax/tree'
import { mayBe, NEVER, orNothing, presentCases, shapeWith } from '../types/types'
import { unite } from '../types/unite'
import { runtimeKind, unfit } from '../values/kinds'
import type { Runtime } from '../values/runtime'
import { checkBuiltin, methodType, paramAt } from './check-call'
import { argumentTypes, compileItems } from './containers'
import { type Code, type Compiler, compileLambda, type Rules } from './rule'

type Call = NodeOf<'call' | 'method'>

/** How many arguments a spread may give a function that takes them on the stack. */
const MOST_ARGUMENTS = 20_000

function readArgument(runtime: Runtime, param: Param, value: unknown, part?: Argument): unknown {
  if (part?.kind === 'lambda') return value
  const isLeftOut = param.optional && !param.rest && param.admits && isNothing(value) && value !== SKIPPED
  return isLeftOut ? undefined : param.read(runtime, value, part)
}

function assertFew(args: readonly unknown[], node: Node): void {
  if (args.length > MOST_ARGUMENTS) throw new Fault(`has over ${MOST_ARGUMENTS} arguments`, node)
}

const hasSpread = (args: readonly Argument[]): args is readonly (Node | Spread)[] =>
  args.some(({ kind }) => kind === 'spread')

function compileArguments({ args }: Call, compiler: Compiler): Code<unknown[]> {
  if (hasSpread(args)) return compileItems(args, compiler)
  const codes = (args as readonly Argument[]).map((arg) =>
    arg.kind === 'lambda' ? compileLambda(arg, compiler) : compiler.compile(arg as Node),
  )
  return (slots, runtime) => {
    const values = new Array(codes.length)
    for (let index = 0; index < codes.length; index++) values[index] = (codes[index] as Code)(slots, runtime)
    return values
  }
}

/** Notes which item a built-in's callback was visiting, so that one bad row can be found among thousands. */
function notePosition(fault: Fault, node: Call, { params }: Builtin): void {
  const indexAt = params.find((param) => param.isCallback)?.indexAt
  const index = indexAt === undefined ? undefined : fault.callbackArgs?.[indexAt]
  const list = node.kind === 'method' ? node.receiver : node.args[0]
  if (typeof index === 'number' && list) fault.positions.push(`index ${index} of ${cite(list)}`)
  fault.callbackArgs = undefined
}

/** Says where a built-in failed. The engine's own message is dropped, since it may quote the data. */
function located(thrown: unknown, node: Call): unknown {
  if (thrown instanceof Fault) return thrown.part ? thrown : new Fault(`meets a value that ${thrown.problem}`, node)
  const isNative = thrown instanceof RangeError || thrown instanceof TypeError || thrown instanceof URIError
  return isNative ? new Fault(`has an argument that ${node.name} does not take (${thrown.name})`, node) : thrown
}

/** Gives the function that runs a built-in on the values of this call's arguments. */
function invoker(node: Call): (builtin: Builtin, runtime: Runtime, args: unknown[], self?: unknown) => unknown {
  const parts = hasSpread(node.args) ? undefined : (node.args as readonly Argument[])
  return (builtin, runtime, args, self) => {
    const run = builtin.run as (runtime: Runtime, ...args: unknown[]) => unknown
    runtime.spend(2 + args.length)
    try {
      if (!parts) while (builtin.params[args.length] && !builtin.params[args.length]?.optional) args.push(undefined)
      for (let index = 0; index < args.length; index++) {
        const param = paramAt(builtin, index)
        if (param) args[index] = readArgument(runtime, param, args[index], parts?.[index])
      }
      if (builtin.takesList) return node.kind === 'method' ? run(runtime, self, args) : run(runtime, args)
      assertFew(args, node)
      return node.kind === 'method' ? run(runtime, self, ...args) : run(runtime, ...args)
    } catch (thrown) {
      if (thrown instanceof Fault) notePosition(thrown, node, builtin)
      throw located(thrown, node)
    }
  }
}

export const CALL_RULES: Rules<'apply' | 'call' | 'method' | 'withMethod'> = {
  apply: {
    type({ lambda, args }, checker, facts) {
      const shapes = argumentTypes(args, checker, facts)
      const spread = args.findIndex(({ kind }) => kind === 'spread')
      if (spread < 0) return checker.apply(lambda, shapes, facts)
      for (const arg of args)
        if (arg.kind === 'spread') checker.inspect(surfaceFlows(checker.typeOf(arg.value) ?? NEVER), arg)
      return checker.apply(lambda, shapes.slice(0, spread), facts, unite(shapes.slice(spread)))
    },
    compile(node, compiler) {
      const [lambda, args] = [compileLambda(node.lambda, compiler), compileItems(node.args, compiler)]
      return (slots, runtime) => {
        const values = args(slots, runtime)
        assertFew(values, node)
        return lambda(slots, runtime)(...values)
      }
    },
  },

  call: {
    type: (node, checker, facts) =>
      checkBuiltin(
        FUNCTIONS.get(node.name) as Builtin,
        node,
        NEVER,
        argumentTypes(node.args, checker, facts),
        checker,
        facts,
      ),
    compile(node, compiler) {
      const [builtin, args, invoke] = [
        FUNCTIONS.get(node.name) as Builtin,
        compileArguments(node, compiler),
        invoker(node),
      ]
      return (slots, runtime) => invoke(builtin, runtime, args(slots, runtime))
    },
  },

  method: {
    type: methodType,
    compile(node, compiler) {
      const [receiver, args, invoke] = [
        compiler.compile(node.receiver),
        compileArguments(node, compiler),
        invoker(node),
      ]
      const builtins = METHODS.get(node.name)
      return (slots, runtime) => {
        const self = receiver(slots, runtime)
        const builtin =
          builtins?.get(runtimeKind(self)) ?? unfit(self, `a value that has ${node.name}()`, node.receiver)
        return invoke(builtin, runtime, args(slots, runtime), self)
      }
    },
  },

  withMethod: {
    type({ value, name }, checker, facts) {
      const shape = checker.infer(value, facts)
      const kinds = [...(METHODS.get(name)?.keys() ?? [])]
      checker.inspect(surfaceFlows(shape), value)
      return orNothing(shapeWith(presentCases(shape).filter((type) => mayBe(type, ...kinds))))
    },
    compile({ value, name }, { compile }) {
      const code = compile(value)
      return (slots, runtime) => {
        const self = code(slots, runtime)
        if (isNullish(self)) unfit(self, 'a value with methods', value)
        return METHODS.get(name)?.has(runtimeKind(self)) ? self : NOT_FOUND
      }
    },
  },
}
