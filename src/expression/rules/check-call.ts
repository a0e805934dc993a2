import { surfaceFlows } from '../../shape/inspect'
import { below, flowsOf, isNever, marked, NO_FIELDS, type Shape } from '../../shape/shape'
import { quote, suggest } from '../../shape/text'
import { once, remember } from '../../shape/values'
import { METHODS, METHODS_OF } from '../builtins'
import type { Builtin, Param, TypedCall } from '../builtins/builtin'
import { type Argument, fixedKey, type Lambda, type Node, type NodeOf } from '../syntax/tree'
import type { Checker, Facts } from '../types/checker'
import { describe, expect, refuseListAsCondition } from '../types/mistakes'
import { narrow } from '../types/narrowing'
import {
  casesOf,
  type Kind,
  kindsOf,
  listType,
  mapType,
  NEVER,
  NOTHING,
  NUMBER,
  objectFields,
  objectType,
  orNothing,
  presentCases,
  setType,
  shapeWith,
  type Type,
} from '../types/types'
import { itemType, unite } from '../types/unite'
import { argumentTypes } from './containers'

type Call = NodeOf<'call' | 'method'>

/** The methods whose result may be a value that something else holds too. */
const PICKS = /^(at|find|findLast|get|pop|shift|reduce|reduceRight)$/

/** Whether a node is parsed JSON, or a part of that. */
function isParsed(node: Node): boolean {
  const whole = node.kind === 'member' ? node.object : node.kind === 'variable' && node.guards
  return whole ? isParsed(whole) : node.kind === 'call' && node.name === 'JSON.parse' && node.args.length === 1
}

/** Whether nothing else holds a node's value, so that no change to it could be seen. */
function isMadeOnTheSpot(node: Node): boolean {
  if (isParsed(node)) return true
  if (node.kind === 'variable') return node.guards !== undefined && isMadeOnTheSpot(node.guards)
  if (node.kind === 'optional') return isMadeOnTheSpot(node.rest)
  if (node.kind === 'logical') return isMadeOnTheSpot(node.left) && isMadeOnTheSpot(node.right)
  if (node.kind === 'conditional') return isMadeOnTheSpot(node.whenTrue) && isMadeOnTheSpot(node.whenFalse)
  return node.kind === 'list' || node.kind === 'call' || (node.kind === 'method' && !PICKS.test(node.name))
}

export const paramAt = ({ params }: Builtin, index: number): Param | undefined =>
  params[index] ?? (params.at(-1)?.rest ? params.at(-1) : undefined)

/** Says what is wrong with the number or the sort of a call's arguments, if anything. */
function misuseOf(builtin: Builtin, node: Call): string | undefined {
  const { params } = builtin
  const spread = node.args.findIndex(({ kind }) => kind === 'spread')
  const missing = params[node.args.length]
  if (spread >= 0 && params.slice(spread).some(({ admits, rest, isCallback }) => isCallback || !(admits || rest)))
    return 'spreads its arguments, which must be written out here.'
  if (spread < 0 && missing && !missing.optional) return `lacks an argument: ${missing.needs}.`
  for (const [index, { kind }] of node.args.entries()) {
    const param = paramAt(builtin, index)
    if (!param)
      return `has an argument too many: ${node.name} takes ${params.length}, and JavaScript would ignore the others.`
    if (kind === 'lambda' ? !param.isCallback : param.isCallback && !param.admits)
      return `needs ${param.needs} as argument ${index + 1}.${kind === 'lambda' ? '' : ' Write it as x => ….'}`
  }
  if (builtin.insteadOfChanging && node.kind === 'method' && !isMadeOnTheSpot(node.receiver))
    return `would change a value: use ${builtin.insteadOfChanging}.`
  return undefined
}

function checkArgument(checker: Checker, param: Param, shape: Shape, part: Argument): void {
  if (!param.moves) checker.inspect(surfaceFlows(shape), part)
  const isLeftOut = param.optional && !param.rest && presentCases(shape).length === 0
  if (param.admits && !isLeftOut) expect(checker, shape, part, param.admits, param.needs, param.advice)
}

/** Checks a call of one built-in, and gives its type. */
export function checkBuiltin(
  builtin: Builtin,
  node: Call,
  self: Shape,
  given: readonly Shape[],
  checker: Checker,
  facts: Facts,
): Shape {
  const misuse = misuseOf(builtin, node)
  if (misuse) return checker.report('invalid_value', node, () => misuse)
  // From a spread on, any of the values may land in any place.
  const spread = node.args.findIndex(({ kind }) => kind === 'spread')
  const scattered = Array.from(
    { length: Math.max(2, builtin.params.length) },
    once(() => unite(given.slice(spread))),
  )
  const args = spread < 0 ? given : [...given.slice(0, spread), ...scattered]
  for (const [index, shape] of given.entries())
    checkArgument(checker, paramAt(builtin, index) as Param, shape, node.args[index] as Argument)
  for (const arg of node.args)
    if (arg.kind === 'spread') checker.inspect(surfaceFlows(checker.typeOf(arg.value) ?? NEVER), arg)
  if (node.kind === 'method' && !builtin.moves) checker.inspect(surfaceFlows(self), node.receiver)
  if (typeof builtin.type !== 'function') return builtin.type

  const lambda = node.args.find((arg) => arg.kind === 'lambda')
  const flows = (node.kind === 'method' ? [self] : args).reduce((flows, shape) => flows | surfaceFlows(shape), 0)
  const derived = (shape: Shape): Shape => marked(shape, flows)
  const call: TypedCall = {
    checker,
    part: node,
    self,
    item: itemType(self),
    whole: casesOf(self).some(({ special }) => special) ? NOTHING : self,
    args,
    hasCallback: lambda !== undefined,
    index: derived(NUMBER),
    derived,
    arg: (index) => args[index] ?? NOTHING,
    constant(index) {
      const arg = node.args[index]
      const value = arg?.kind === 'literal' ? fixedKey(arg) : undefined
      return typeof value === 'number' && !Number.isNaN(value) ? Math.trunc(value) : undefined
    },
    callback: (...shapes) => checker.apply(lambda as Lambda, shapes, facts),
    select() {
      const { body, params } = lambda as Lambda
      checker.inspect(surfaceFlows(call.callback(call.item, call.index, call.whole)), body)
      refuseListAsCondition(checker, body)
      return narrow(checker, body, facts)[0].get(`#${params[0]}`) ?? call.item
    },
  }
  return builtin.type(call)
}

/** An unknown value, on the assumption that it is of this kind. */
function assumed(type: Type, kind: Kind): Shape {
  const inside = orNothing(below(type))
  const containers: Partial<Record<Kind, Shape>> = {
    list: listType(inside),
    set: setType(inside),
    map: mapType(inside, inside),
  }
  const isScalar = kind === 'string' || kind === 'number' || kind === 'boolean' || kind === 'bigint' || kind === 'date'
  return marked(containers[kind] ?? (isScalar ? shapeWith([{ kind }]) : objectType(NO_FIELDS)), flowsOf(type))
}

/** The only field of an object that has this method, such as the `content` of a tool's output that is to be split. */
function fieldWithMethod(receiver: Shape, method: string): string | undefined {
  const hasMethod = (shape: Shape): boolean =>
    presentCases(shape)
      .flatMap(kindsOf)
      .some((kind) => METHODS.get(method)?.has(kind))
  const names = new Set(objectFields(receiver).flatMap(([name, shape]) => (hasMethod(shape) ? [name] : [])))
  return names.size === 1 ? [...names][0] : undefined
}

function reportNoMethod(checker: Checker, node: NodeOf<'method'>, receiver: Shape): Shape {
  const kinds = presentCases(receiver).flatMap(kindsOf)
  const names = kinds.flatMap((kind) => Object.keys(METHODS_OF[kind] ?? {}))
  const advice = (): string => {
    const field = fieldWithMethod(receiver, node.name)
    if (field !== undefined) return ` Its field ${quote(field)} has one.`
    if (!METHODS.get(node.name)?.has('list'))
      return suggest(node.name, new Set(kinds.includes('unknown') ? METHODS.keys() : names), 'methods')
    if (kinds.some((kind) => kind === 'set' || kind === 'map' || kind === 'iterator'))
      return ' Make a list of it first: [...x].'
    return kinds.includes('object')
      ? ' Pick its list, or use Object.entries or Object.values.'
      : suggest(node.name, new Set(names), 'methods')
  }
  const isKnown = [...(METHODS.get(node.name)?.keys() ?? [])].some((kind) => kind !== 'iterator')
  const code = isKnown ? 'type_mismatch' : 'invalid_value'
  return checker.report(
    code,
    node,
    () => `calls ${quote(node.name)} on ${describe(receiver)}, which has no such method.${advice()}`,
  )
}

export function methodType(node: NodeOf<'method'>, checker: Checker, facts: Facts): Shape {
  const receiver = checker.infer(node.receiver, facts)
  const args = argumentTypes(node.args, checker, facts)
  const builtins = METHODS.get(node.name) ?? new Map<Kind, Builtin>()
  const members = new Map<Builtin, Shape[]>()
  for (const type of presentCases(receiver)) {
    for (const [kind, builtin] of builtins) {
      // An iterator is no data, and its methods are typed as a list's are.
      if (type.kind === 'unknown' && kind === 'iterator') continue
      const member = type.kind === 'unknown' ? assumed(type, kind) : kindsOf(type).includes(kind) && shapeWith([type])
      if (member) remember(members, builtin, () => []).push(member)
    }
  }
  if (members.size === 0)
    return isNever(receiver) && builtins.size > 0 ? NEVER : reportNoMethod(checker, node, receiver)
  checker.carry(surfaceFlows(receiver))
  return checker.anyOf(
    [...members].map(
      ([builtin, shapes]) =>
        () =>
          checkBuiltin(builtin, node, unite(shapes), args, checker, facts),
    ),
  )
}
