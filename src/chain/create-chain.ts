import * as z from 'zod/v4'
import { callableOf, isAction } from '../action/action'
import type { Callable, Handler } from '../action/callable'
import { ActionError } from '../action/error'
import type { Envelope } from '../action/types'
import type { CompatibilityRule } from '../catalogue/catalogue'
import { callsOf, type Program, type Step } from '../program/program'
import type { UntypedOptions } from '../run/execution'
import { readFields, readSchema } from '../shape/read'
import { shapeOf } from '../shape/shape'
import { isSchema } from '../shape/standard'
import { quote } from '../shape/text'
import { isObject, once, own, remember } from '../shape/values'
import { zodSchemas } from './definitions'
import { execute } from './execute'
import { type AnyExecutor, callablesOf, createEngine, createExecutor, type Engine, withLazy } from './executor'
import type { AdditionalCompatibility, ChainExecutor, ChainNode, ChainOptions, Nodes } from './nodes.types'
import type { ContextSchemas } from './values.types'

/** Stands for the handler of a plain node, which only `drill` can supply. */
const unimplemented: Handler = () => undefined

function readNode(node: unknown, name: string): Callable {
  if (isAction(node)) return callableOf(node, name)
  const { input, output, description, sideEffects } = Object(node) as ChainNode
  if (!isObject(input) || isSchema(input))
    throw new TypeError(`${name} must be an action, or { input: { name: schema }, output?: schema }`)
  const read = readSchema(output ?? z.unknown(), `${name}.output`)
  return {
    name,
    description,
    sideEffects,
    input: readFields(input, `${name}.input`),
    output: output ? read : { ...read, yields: shapeOf() },
    execute: unimplemented,
  }
}

function readCompatibility(given: AdditionalCompatibility): CompatibilityRule {
  const admits = 'compatibility' in given ? given.compatibility : given.compatability
  return {
    type: readSchema(given.type, "An additional compatibility's type").accepts,
    admits: readSchema(admits, 'compatibility').accepts,
  }
}

type UntypedHandlers = ((name: string) => Handler | undefined) | Readonly<Record<string, Handler>>

/** The program with `drill`'s handlers in place. All are found before any runs. */
function implement(program: Program, handlers: UntypedHandlers | undefined): Program {
  const implemented = new Map<Callable, Callable>()
  const find = (node: Callable): Callable => {
    const execute =
      (typeof handlers === 'function' ? handlers(node.name) : own(handlers ?? {}, node.name)) ?? node.execute
    if (typeof execute === 'function' && execute !== unimplemented) return { ...node, execute: execute as Handler }
    throw new ActionError({
      code: 'action_failed',
      action: node.name,
      message: `drill was given no handler for ${quote(node.name)}`,
    })
  }
  const steps = callsOf(program.steps).map(
    (step): Step => ({ ...step, action: remember(implemented, step.action, () => find(step.action)) }),
  )
  return { ...program, steps }
}

function withDrill(executor: AnyExecutor, { catalogue, middleware }: Engine): object {
  const drill = (chain: unknown, handlers?: UntypedHandlers, options?: UntypedOptions): Promise<Envelope<unknown>> =>
    execute(catalogue, middleware, chain, options ?? {}, (program) => implement(program, handlers))
  if ([...catalogue.actions.values()].some((node) => node.execute === unimplemented))
    Reflect.deleteProperty(executor, 'execute')
  const schemas = once(() => zodSchemas(catalogue))
  return withLazy(Object.assign(executor, { drill, __Chain: undefined }), {
    definitions: () => schemas().definitions,
    compatibilities: () => schemas().compatibilities,
    compatabilities: () => schemas().compatibilities,
  })
}

/**
 * The same trees as `createActionsExecutor`'s, with the implementation supplied apart.
 *
 * @example
 * const { drill, response_format } = createChain({ add: { input: { a: z.number(), b: z.number() }, output: z.number() } })
 * await drill({ node: 'add', input: { a: 1, b: 2 } }, () => ({ a, b }) => a + b)
 */
export function createChain<
  N extends Nodes,
  C extends ContextSchemas = Record<never, never>,
  const Strict extends boolean = false,
  X extends AdditionalCompatibility = never,
>(nodes: N, options: ChainOptions<C, Strict, X> = {}): ChainExecutor<N, C, Strict, X> {
  const compatibilities = [
    ...(options.additionalCompatibilities ?? []),
    ...(options.additionalCompatabilities ?? []),
  ].map(readCompatibility)
  const engine = createEngine(
    { root: 'chain', name: 'node', params: 'input' },
    callablesOf(nodes, readNode),
    options,
    compatibilities,
  )
  return createExecutor(engine, withDrill) as never
}
