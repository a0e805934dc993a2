import type * as es from 'acorn'
import type { Names } from '../../catalogue/language'
import type { Key } from '../../shape/values'
import type { Lambda, Node, Quotable, Spread } from './tree'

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

  /** Does some work, and then forgets the values that it declared here. */
  tentatively<T>(work: () => T): T {
    const undeclared = [...this.names].filter(([, binding]) => binding === LATER)
    const result = work()
    for (const [name] of undeclared) this.names.set(name, LATER)
    return result
  }
}

/** What the lowering of functions and of chains needs from the lowering of expressions. */
export interface Lowering {
  readonly names: Names
  /** The number of nodes in the function that is being lowered, so far. */
  weight: number
  newSlot(): number
  source(node: es.Node): Quotable
  /** Counts one level of nesting while it works. */
  nested<T>(work: () => T): T
  expression(node: es.Expression, scope: Scope): Node
  /** An item of a list or an argument of a call, which may be spread. */
  item(node: es.Expression | es.SpreadElement, scope: Scope): Node | Spread
  /** If `from` is a path from an input, notes that `to` is that path, with one more segment if there is one. */
  continuePath(from: Node, to: Node, segment?: Key): void
}

export const unwrap = (node: es.AnyNode): es.AnyNode =>
  node.type === 'ParenthesizedExpression' ? unwrap(node.expression) : node

export const isFunction = (node: es.AnyNode): node is es.ArrowFunctionExpression | es.FunctionExpression =>
  node.type === 'ArrowFunctionExpression' || node.type === 'FunctionExpression'
