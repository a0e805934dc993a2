import type { Read } from '../../catalogue/language'
import type { Key } from '../../shape/values'

/** A part of an expression, with its source for messages. */
export interface Quotable {
  readonly text: string
}

export type Constant = string | number | boolean | bigint | null | undefined

export interface Spread extends Quotable {
  readonly kind: 'spread'
  readonly value: Node
}

/** A function. It is no node, since it is never a value: it is called, or given to a built-in. */
export interface Lambda extends Quotable {
  readonly kind: 'lambda'
  /** The slots of its parameters. */
  readonly params: readonly number[]
  readonly rest?: number
  readonly body: Node
  /** The operations that one call of it costs: about the number of its nodes. */
  readonly weight: number
}

export type Argument = Node | Spread | Lambda

export interface Property {
  readonly kind: 'property'
  readonly key: Node
  readonly value: Node
}

interface Parts {
  literal: { value: Constant }
  /** What a function gives when it ends with no `return`. */
  notFound: object
  template: { texts: readonly string[]; parts: readonly Node[] }
  /**
   * Nothing recurses, so every input, parameter and `const` has one fixed slot. `alias` is the path that it was bound
   * to, so that a test of the one narrows the other. `guards` is what stands before the `?.` whose value it holds.
   */
  variable: { slot: number; alias?: Node; guards?: Node }
  bind: { slot: number; value: Node; body: Node }
  list: { items: readonly (Node | Spread)[] }
  object: { entries: readonly (Property | Spread)[] }
  member: { object: Node; key: Node }
  /** `object?.…`. The `rest` of the chain finds the object in `slot`. */
  optional: { object: Node; slot: number; rest: Node }
  /** The value if it has a method of this name, and else nothing: for `value.name?.()`. */
  withMethod: { value: Node; name: string }
  /** The items of an iterable, for `[a, b]` in a pattern. */
  items: { value: Node }
  /** An object without some keys, for `{ a, ...others }` in a pattern. */
  without: { value: Node; keys: readonly string[] }
  unary: { operator: string; operand: Node }
  binary: { operator: string; left: Node; right: Node }
  logical: { operator: '&&' | '||' | '??'; left: Node; right: Node }
  instanceOf: { value: Node; className: string }
  conditional: { test: Node; whenTrue: Node; whenFalse: Node }
  apply: { lambda: Lambda; args: readonly (Node | Spread)[] }
  /** A call of a built-in function or constructor, such as `Math.max` or `new Date`. */
  call: { name: string; args: readonly Argument[] }
  method: { receiver: Node; name: string; args: readonly Argument[] }
}

/** The language that is left once destructuring, blocks and defaults are spelled out. */
export type Node = { [K in keyof Parts]: Quotable & { readonly kind: K } & Readonly<Parts[K]> }[keyof Parts]

export type NodeOf<K extends Node['kind']> = Extract<Node, { kind: K }>

export interface Syntax {
  readonly root: Node
  /** The slot of each name from outside. */
  readonly inputs: ReadonlyMap<string, number>
  readonly reads: readonly Read[]
  readonly slots: number
  readonly weight: number
}

export const literal = (value: Constant, text = String(value)): Node => ({ kind: 'literal', value, text })

/** The key of a member or a property, if it is spelled out. */
export const fixedKey = (key: Node): Key | undefined =>
  key.kind === 'literal' && (typeof key.value === 'string' || typeof key.value === 'number') ? key.value : undefined

/** The same text for two nodes that surely give the same value, such as `i.owner` and `i?.owner`. */
export function pathKey(node: Node): string | undefined {
  if (node.kind === 'variable') return node.alias ? pathKey(node.alias) : `#${node.slot}`
  if (node.kind !== 'member') return undefined
  const [object, fixed] = [pathKey(node.object), fixedKey(node.key)]
  const key = fixed === undefined ? pathKey(node.key) : JSON.stringify(String(fixed))
  return object && key && object.length + key.length < 500 ? `${object}[${key}]` : undefined
}
