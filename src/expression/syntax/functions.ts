import type * as es from 'acorn'
import { notAllowed, refusedSyntax } from './refusals'
import { isFunction, LATER, type Lowering, Scope, unwrap } from './scope'
import { fixedKey, type Lambda, literal, type Node, pathKey } from './tree'

/** The values that a pattern or a block has bound, in order. */
type Bound = { readonly slot: number; readonly value: Node }[]

const within = (bound: Bound, body: Node): Node =>
  bound.reduceRight((body, { slot, value }): Node => ({ kind: 'bind', slot, value, body, text: body.text }), body)

/** Keeps a value in a slot, so that it is worked out once, and gives the node that reads it. */
function hold(lowering: Lowering, value: Node, bound: Bound): Node & { kind: 'variable' } {
  if (value.kind === 'variable') return value
  const slot = lowering.newSlot()
  bound.push({ slot, value })
  return { kind: 'variable', slot, alias: pathKey(value) ? value : undefined, text: value.text }
}

export function keyOf(lowering: Lowering, { key, computed }: es.Property | es.AssignmentProperty, scope: Scope): Node {
  return !computed && key.type === 'Identifier' ? literal(key.name) : lowering.expression(key, scope)
}

function namesIn(pattern: es.AnyNode | null): string[] {
  if (pattern?.type === 'Identifier') return [pattern.name]
  if (pattern?.type === 'AssignmentPattern') return namesIn(pattern.left)
  if (pattern?.type === 'RestElement') return namesIn(pattern.argument)
  if (pattern?.type === 'Property') return namesIn(pattern.value)
  if (pattern?.type === 'ArrayPattern') return pattern.elements.flatMap(namesIn)
  return pattern?.type === 'ObjectPattern' ? pattern.properties.flatMap(namesIn) : []
}

/** Spells out a pattern as plain bindings: `{ a, b = 1 }` binds `value.a`, and `value.b` or its default. */
function destructure(lowering: Lowering, pattern: es.Pattern, value: Node, scope: Scope, bound: Bound): void {
  const bind = (inner: es.Pattern, part: Node): void =>
    lowering.nested(() => destructure(lowering, inner, part, scope, bound))
  const { text } = lowering.source(pattern)
  const held = hold(lowering, pattern.type === 'ArrayPattern' ? { kind: 'items', value, text } : value, bound)
  const part = (key: Node, at: es.Node): Node => ({ kind: 'member', object: held, key, ...lowering.source(at) })

  if (pattern.type === 'Identifier') scope.names.set(pattern.name, { slot: held.slot, alias: held.alias })
  else if (pattern.type === 'AssignmentPattern') {
    const test: Node = { kind: 'binary', operator: '===', left: held, right: literal(undefined), text }
    bind(pattern.left, {
      kind: 'conditional',
      test,
      whenTrue: lowering.expression(pattern.right, scope),
      whenFalse: held,
      text,
    })
  } else if (pattern.type === 'ArrayPattern') {
    for (const [index, element] of pattern.elements.entries()) {
      if (element?.type === 'RestElement')
        bind(element.argument, { kind: 'method', receiver: held, name: 'slice', args: [literal(index)], text })
      else if (element) bind(element, part(literal(index), element))
    }
  } else if (pattern.type === 'ObjectPattern') {
    const keys: (string | undefined)[] = []
    for (const property of pattern.properties) {
      if (property.type === 'Property') {
        const key = keyOf(lowering, property, scope)
        keys.push(fixedKey(key)?.toString())
        bind(property.value, part(key, property))
      } else if (keys.every((key) => key !== undefined))
        bind(property.argument, { kind: 'without', value: held, keys, text })
      else throw notAllowed({ text }, 'Beside ..., spell out each key, or filter Object.entries.')
    }
  } else throw notAllowed({ text })
}

function declare(lowering: Lowering, statement: es.VariableDeclaration, scope: Scope, bound: Bound): void {
  for (const { id, init } of statement.declarations) {
    // A `let` that is never assigned to is a `const`.
    if (!init || statement.kind === 'var') throw refusedSyntax(lowering.source(statement), statement.type)
    const value = unwrap(init)
    if (isFunction(value) && id.type === 'Identifier') scope.names.set(id.name, lowerFunction(lowering, value, scope))
    else destructure(lowering, id, lowering.expression(init, scope), scope, bound)
  }
}

/** Makes one expression of statements. `after` gives what follows them, for the ways through that don't return. */
function lowerStatements(lowering: Lowering, all: readonly es.Statement[], scope: Scope, after: () => Node): Node {
  const bound: Bound = []
  for (const [index, statement] of all.entries()) {
    let following: Node | undefined
    const rest = (): Node => {
      // An `else` is lowered after what follows its `if`, and must not see the names that are declared there.
      following ??= scope.tentatively(() =>
        lowering.nested(() => lowerStatements(lowering, all.slice(index + 1), scope, after)),
      )
      return following
    }
    const { text } = lowering.source(statement)
    if (statement.type === 'VariableDeclaration') declare(lowering, statement, scope, bound)
    else if (statement.type === 'ReturnStatement')
      return within(
        bound,
        statement.argument ? lowering.expression(statement.argument, scope) : { kind: 'notFound', text },
      )
    else if (statement.type === 'BlockStatement') return within(bound, lowerBlock(lowering, statement, scope, rest))
    else if (statement.type === 'IfStatement') {
      const branch = (body?: es.Statement | null): Node =>
        body ? lowering.nested(() => lowerStatements(lowering, [body], scope, rest)) : rest()
      const test = lowering.expression(statement.test, scope)
      const [whenTrue, whenFalse] = [branch(statement.consequent), branch(statement.alternate)]
      return within(bound, { kind: 'conditional', test, whenTrue, whenFalse, text })
    } else if (statement.type !== 'EmptyStatement') {
      // What is inside has the better advice, as for `acc[key] = 1` or `list.push(x)`.
      if (statement.type === 'ExpressionStatement') lowering.expression(statement.expression, scope)
      throw refusedSyntax({ text }, statement.type)
    }
  }
  return within(bound, after())
}

function lowerBlock(lowering: Lowering, { body }: es.BlockStatement, outer: Scope, after: () => Node): Node {
  const scope = new Scope(outer)
  for (const statement of body) {
    if (
      statement.type === 'FunctionDeclaration' ||
      (statement.type === 'VariableDeclaration' && statement.kind === 'var')
    )
      throw refusedSyntax(lowering.source(statement), statement.type)
    if (statement.type === 'VariableDeclaration')
      for (const name of statement.declarations.flatMap(({ id }) => namesIn(id))) scope.names.set(name, LATER)
  }
  return lowerStatements(lowering, body, scope, after)
}

export function lowerFunction(
  lowering: Lowering,
  node: es.ArrowFunctionExpression | es.FunctionExpression,
  outer: Scope,
): Lambda {
  const { text } = lowering.source(node)
  if (node.async || node.generator) throw refusedSyntax({ text }, 'AwaitExpression')
  const scope = new Scope(outer)
  for (const name of [...namesIn(node.id ?? null), ...node.params.flatMap(namesIn)]) scope.names.set(name, LATER)
  const weightOutside = lowering.weight
  lowering.weight = 1

  const bound: Bound = []
  const params = node.params.map((param) => {
    const slot = lowering.newSlot()
    const value: Node = { kind: 'variable', slot, ...lowering.source(param) }
    destructure(lowering, param.type === 'RestElement' ? param.argument : param, value, scope, bound)
    return slot
  })
  const rest = node.params.at(-1)?.type === 'RestElement' ? params.pop() : undefined
  const body =
    node.body.type === 'BlockStatement'
      ? lowerBlock(lowering, node.body, scope, () => ({ kind: 'notFound', text }))
      : lowering.expression(node.body, scope)

  const { weight } = lowering
  lowering.weight = weightOutside
  return { kind: 'lambda', params, rest, body: within(bound, body), weight, text }
}
