import type * as es from 'acorn'
import { FUNCTIONS, METHODS } from '../builtins'
import { cite } from '../faults'
import { builtinName, builtinValue, memberName, noSuchBuiltin } from './builtin-names'
import { lowerFunction } from './functions'
import { adviceOn, notAllowed } from './refusals'
import { isFunction, LATER, type Lowering, type Scope, unwrap } from './scope'
import { type Argument, fixedKey, type Lambda, literal, type Node, pathKey } from './tree'

// Members and calls are lowered from the left, so that a `?.` can take in all that follows it.

/** Takes a part of a chain such as `a?.b.c`, and gives the whole chain. */
type Continue = (part: Node) => Node

/** The function that a node stands for, if it is written there or named by a `const`. */
function lambdaOf(lowering: Lowering, wrapped: es.AnyNode, scope: Scope): Lambda | undefined {
  const node = unwrap(wrapped)
  if (isFunction(node)) return lowering.nested(() => lowerFunction(lowering, node, scope))
  const binding = node.type === 'Identifier' ? scope.find(node.name) : undefined
  return binding && binding !== LATER && 'body' in binding ? binding : undefined
}

function lowerArgument(lowering: Lowering, node: es.Expression | es.SpreadElement, scope: Scope): Argument {
  const name = builtinName(node, scope, lowering.names) ?? ''
  const builtin = FUNCTIONS.get(name)
  if (!builtin) return lambdaOf(lowering, node, scope) ?? lowering.item(node, scope)
  if (!builtin.isCallback)
    throw notAllowed({ text: name }, `As a callback it would get the index too: write x => ${name}(x).`)
  const slot = lowering.newSlot()
  const body: Node = { kind: 'call', name, args: [{ kind: 'variable', slot, text: 'an item' }], text: name }
  return { kind: 'lambda', params: [slot], body, weight: 3, text: name }
}

export function lowerBuiltinCall(
  lowering: Lowering,
  name: string,
  node: es.CallExpression | es.NewExpression,
  scope: Scope,
): Node {
  const source = lowering.source(node)
  if (!FUNCTIONS.has(name)) throw noSuchBuiltin(name, source, lowering.names)
  return { kind: 'call', name, args: node.arguments.map((part) => lowerArgument(lowering, part, scope)), ...source }
}

/** `object?.`, with the rest of its chain. */
function guarded(lowering: Lowering, object: Node, next: Continue): Node {
  const slot = lowering.newSlot()
  const alias = pathKey(object) ? object : undefined
  const held: Node = { kind: 'variable', slot, alias, guards: object, text: object.text }
  lowering.continuePath(object, held)
  const rest = next(held)
  return { kind: 'optional', object, slot, rest, text: rest.text }
}

function lowerObjectOf(lowering: Lowering, node: es.MemberExpression, scope: Scope, next: Continue): Node {
  const onward: Continue = node.optional ? (object) => guarded(lowering, object, next) : next
  return lowering.nested(() => lowerChain(lowering, node.object, scope, onward))
}

function lowerCall(lowering: Lowering, node: es.CallExpression, scope: Scope, next: Continue): Node {
  const { names } = lowering
  const { text } = lowering.source(node)
  const builtin = builtinName(node.callee, scope, names)
  if (builtin) return next(lowerBuiltinCall(lowering, builtin, node, scope))
  const lambda = lambdaOf(lowering, node.callee, scope)
  if (lambda)
    return next({ kind: 'apply', lambda, args: node.arguments.map((part) => lowering.item(part, scope)), text })

  const callee = unwrap(node.callee)
  const name = callee.type === 'MemberExpression' ? memberName(callee) : undefined
  if (name === undefined) {
    if (callee.type === 'Identifier' && names.isAction(callee.name)) throw noSuchBuiltin(callee.name, { text }, names)
    lowering.expression(callee as es.Expression, scope)
    throw notAllowed(
      { text },
      `${cite(lowering.source(callee))} is not a function. Only built-ins and functions that const names can be called.`,
    )
  }
  const advice = METHODS.has(name) ? undefined : adviceOn(name)
  if (advice) throw notAllowed({ text }, advice)
  const method: Continue = (receiver) =>
    next({
      kind: 'method',
      receiver,
      name,
      args: node.arguments.map((part) => lowerArgument(lowering, part, scope)),
      text,
    })
  // `x.method?.()` asks whether there is such a method. In JavaScript every value has `toString` and its like.
  const mayLack = node.optional && !(name in Object.prototype)
  return lowerObjectOf(lowering, callee as es.MemberExpression, scope, (value) =>
    mayLack ? guarded(lowering, { kind: 'withMethod', value, name, text: value.text }, method) : method(value),
  )
}

export function lowerChain(lowering: Lowering, node: es.AnyNode, scope: Scope, next: Continue): Node {
  if (node.type === 'CallExpression') return lowerCall(lowering, node, scope, next)
  if (node.type !== 'MemberExpression') return next(lowering.expression(node as es.Expression, scope))
  const builtin = builtinName(node, scope, lowering.names)
  if (builtin) return next(builtinValue(builtin, lowering.names))
  return lowerObjectOf(lowering, node, scope, (object) => {
    const key = node.computed ? lowering.expression(node.property as es.Expression, scope) : literal(memberName(node))
    const member: Node = { kind: 'member', object, key, ...lowering.source(node) }
    const segment = fixedKey(key)
    if (segment !== undefined) lowering.continuePath(object, member, segment)
    return next(member)
  })
}
