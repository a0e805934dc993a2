import type * as es from 'acorn'
import type { Lambda, Node, Quotable } from './tree'

/** A name that is declared, but further down. */
export const LATER: unique symbol = Symbol('declared later')

export type Binding = { readonly slot: number; readonly alias?: Node } | Lambda | typeof LATER

/** The names that one function or block declares. */
export class Scope {
  readonly names = new Map<string, Binding>()

  constructor(private readonly outer?: Scope) {}

  find(name: string): Binding | undefined {
    return this.names.get(name) ?? this.outer?.find(name)
  }
}

/** What the lowering of functions needs from the lowering of expressions. */
export interface Lowering {
  /** The number of nodes in the function that is being lowered, so far. */
  weight: number
  newSlot(): number
  source(node: es.Node): Quotable
  /** Counts one level of nesting while it works. */
  nested<T>(work: () => T): T
  expression(node: es.Expression, scope: Scope): Node
}

export const unwrap = (node: es.AnyNode): es.AnyNode =>
  node.type === 'ParenthesizedExpression' ? unwrap(node.expression) : node

export const isFunction = (node: es.AnyNode): node is es.ArrowFunctionExpression | es.FunctionExpression =>
  node.type === 'ArrowFunctionExpression' || node.type === 'FunctionExpression'
