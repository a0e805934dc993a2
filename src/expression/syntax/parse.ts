import type * as es from 'acorn'
import type { Names, Read } from '../../catalogue/language'
import { roundedDigits } from '../../shape/numbers'
import { type Key, remember } from '../../shape/values'
import { cite, Refusal, tooComplex } from '../faults'
import { builtinName, builtinValue } from './builtin-names'
import { lowerBuiltinCall, lowerChain } from './chains'
import { keyOf } from './functions'
import { readSource } from './read-source'
import { notAllowed, refusedSyntax } from './refusals'
import { isFunction, LATER, type Lowering, Scope } from './scope'
import { fixedKey, literal, type Node, type Property, type Quotable, type Spread, type Syntax } from './tree'

const DEEPEST = 300
const CLASSES = ['Array', 'Date', 'Set', 'Map', 'Object']

/** A negative number is a literal too, so that it can be an index or a member of an enum. */
const unary = (operator: string, operand: Node, text: string): Node =>
  operator === '-' && operand.kind === 'literal' && typeof operand.value === 'number'
    ? literal(-operand.value, text)
    : { kind: 'unary', operator, operand, text }

/** Turns acorn's tree into ours, and refuses what is not in the language. */
class Parser implements Lowering {
  weight = 1
  slots = 0
  readonly inputs = new Map<string, number>()
  readonly reads: Read[] = []
  /** The nodes that are a path from an input. */
  private readonly paths = new Map<Node, Read>()
  private depth = 0

  constructor(
    private readonly text: string,
    readonly names: Names,
  ) {}

  newSlot(): number {
    return this.slots++
  }

  source({ start, end }: es.Node): Quotable {
    return { text: this.text.slice(start, end) }
  }

  nested<T>(work: () => T): T {
    if (++this.depth > DEEPEST) throw tooComplex(`An expression nests deeper than ${DEEPEST}`)
    this.weight++
    const result = work()
    this.depth--
    return result
  }

  continuePath(from: Node, to: Node, segment?: Key): void {
    const read = this.paths.get(from)
    if (!read) return
    this.paths.set(to, read)
    if (segment !== undefined) read.segments.push(segment)
  }

  expression(node: es.AnyNode, scope: Scope): Node {
    return this.nested(() => this.lower(node, scope))
  }

  private lower(node: es.AnyNode, scope: Scope): Node {
    const { text } = this.source(node)
    const lower = (part: es.AnyNode): Node => this.expression(part, scope)
    switch (node.type) {
      case 'ParenthesizedExpression':
      case 'ChainExpression':
        return lower(node.expression)
      case 'Literal':
        if (node.regex) throw refusedSyntax({ text }, 'RegExp')
        if (roundedDigits(text))
          throw notAllowed({ text }, 'A number this long loses digits: write it as a text, or end it with n.')
        return literal(node.value as string, text)
      case 'TemplateLiteral':
        return {
          kind: 'template',
          texts: node.quasis.map(({ value }) => value.cooked ?? ''),
          parts: node.expressions.map(lower),
          text,
        }
      case 'Identifier':
        return this.name(node.name, scope)
      case 'ArrayExpression':
        if (node.elements.includes(null)) throw notAllowed({ text }, 'A list has no gaps: remove the extra comma.')
        return { kind: 'list', items: node.elements.map((item) => this.item(item as es.Expression, scope)), text }
      case 'ObjectExpression':
        return { kind: 'object', entries: node.properties.map((entry) => this.entry(entry, scope)), text }
      case 'UnaryExpression':
        if (node.operator === 'delete') throw refusedSyntax({ text }, 'delete')
        return unary(node.operator, lower(node.argument), text)
      case 'BinaryExpression':
        if (node.operator !== 'instanceof')
          return { kind: 'binary', operator: node.operator, left: lower(node.left), right: lower(node.right), text }
        return { kind: 'instanceOf', value: lower(node.left), className: this.className(node.right, scope), text }
      case 'LogicalExpression': {
        const left = lower(node.left)
        if (node.operator === '??') this.noteFallback(left)
        return { kind: 'logical', operator: node.operator, left, right: lower(node.right), text }
      }
      case 'ConditionalExpression':
        return {
          kind: 'conditional',
          test: lower(node.test),
          whenTrue: lower(node.consequent),
          whenFalse: lower(node.alternate),
          text,
        }
      case 'SequenceExpression':
        return node.expressions
          .map(lower)
          .reduceRight((body, value) => ({ kind: 'bind', slot: this.newSlot(), value, body, text }))
      case 'MemberExpression':
      case 'CallExpression':
        return lowerChain(this, node, scope, (whole) => whole)
      case 'NewExpression':
        return lowerBuiltinCall(this, `new ${builtinName(node.callee, scope, this.names) ?? ''}`, node, scope)
      default:
        throw refusedSyntax({ text }, isFunction(node) ? 'function' : node.type)
    }
  }

  /** Notes a name whose being nothing `??` makes up for: `a` in `a ?? c` and `a?.x ?? c`, and `b` in `a ?? b ?? c`. */
  private noteFallback(node: Node): void {
    const last = node.kind === 'logical' && node.operator === '??' ? node.right : node
    const start = last.kind === 'optional' ? last.object : last
    const read = start.kind === 'variable' ? this.paths.get(start) : undefined
    if (read) read.hasFallback = true
  }

  private name(text: string, scope: Scope): Node {
    const binding = scope.find(text)
    if (binding === LATER)
      throw new Refusal(
        `${cite({ text })} is used before it has its value. A const sees only the names above it, so nothing can recurse.`,
      )
    if (binding && 'slot' in binding) return { kind: 'variable', ...binding, text }
    if (binding) throw refusedSyntax({ text }, 'function')
    if (!this.names.typeOf(text)) return builtinValue(text, this.names)
    const node: Node = { kind: 'variable', slot: remember(this.inputs, text, () => this.newSlot()), text }
    const read = { name: text, segments: [] }
    this.reads.push(read)
    this.paths.set(node, read)
    return node
  }

  private className(node: es.AnyNode, scope: Scope): string {
    const name = builtinName(node, scope, this.names)
    if (name && CLASSES.includes(name)) return name
    throw notAllowed(this.source(node), `After instanceof, write one of ${CLASSES.join(', ')}.`)
  }

  item(node: es.Expression | es.SpreadElement, scope: Scope): Node | Spread {
    if (node.type !== 'SpreadElement') return this.expression(node, scope)
    return { kind: 'spread', value: this.expression(node.argument, scope), ...this.source(node) }
  }

  private entry(node: es.Property | es.SpreadElement, scope: Scope): Property | Spread {
    if (node.type === 'SpreadElement') return this.item(node, scope) as Spread
    const key = keyOf(this, node, scope)
    if (!node.computed && fixedKey(key) === '__proto__')
      throw notAllowed(this.source(node), 'An object has no prototype to set.')
    return { kind: 'property', key, value: this.expression(node.value, scope) }
  }
}

/** @throws A `Refusal`, or `limit_exceeded` for what nests too deeply. */
export function parse(text: string, names: Names): Syntax {
  const parser = new Parser(text, names)
  const root = parser.expression(readSource(text), new Scope())
  const { inputs, reads, slots, weight } = parser
  return { root, inputs, reads, slots, weight }
}
