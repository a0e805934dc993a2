import type * as es from 'acorn'
import type { Names } from '../../catalogue/language'
import { roundedDigits } from '../../shape/numbers'
import { suggest } from '../../shape/text'
import { remember } from '../../shape/values'
import { CONSTANTS, FUNCTIONS, METHODS, membersOf } from '../builtins'
import { cite, Refusal, tooComplex } from '../faults'
import { keyOf, lowerFunction } from './functions'
import { readSource } from './read-source'
import { adviceOn, notAllowed, refusedSyntax } from './refusals'
import { isFunction, LATER, type Lowering, Scope, unwrap } from './scope'
import {
  type Argument,
  fixedKey,
  type Lambda,
  literal,
  type Node,
  type Property,
  pathKey,
  type Quotable,
  type Read,
  type Spread,
  type Syntax,
} from './tree'

const DEEPEST = 300
const CLASSES = ['Array', 'Date', 'Set', 'Map', 'Object']

/** Takes a part of a chain such as `a?.b.c`, and gives the whole chain. */
type Continue = (part: Node) => Node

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
    private readonly names: Names,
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
        if (node.operator === '-' && node.argument.type === 'Literal' && typeof node.argument.value === 'number')
          return lower(node.argument) && literal(-node.argument.value, text)
        return { kind: 'unary', operator: node.operator, operand: lower(node.argument), text }
      case 'BinaryExpression':
        if (node.operator !== 'instanceof')
          return { kind: 'binary', operator: node.operator, left: lower(node.left), right: lower(node.right), text }
        return { kind: 'instanceOf', value: lower(node.left), className: this.className(node.right, scope), text }
      case 'LogicalExpression':
        return { kind: 'logical', operator: node.operator, left: lower(node.left), right: lower(node.right), text }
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
        return this.chain(node, scope, (whole) => whole)
      case 'NewExpression':
        return this.builtinCall(`new ${this.builtinName(node.callee, scope) ?? ''}`, node, scope)
      default:
        throw refusedSyntax({ text }, isFunction(node) ? 'function' : node.type)
    }
  }

  private name(text: string, scope: Scope): Node {
    const binding = scope.find(text)
    if (binding === LATER)
      throw new Refusal(
        `${cite({ text })} is used before it has its value. A const sees only the names above it, so nothing can recurse.`,
      )
    if (binding && 'slot' in binding) return { kind: 'variable', ...binding, text }
    if (binding) throw refusedSyntax({ text }, 'function')
    if (!this.names.typeOf(text)) return this.builtinValue(text)
    const node: Node = { kind: 'variable', slot: remember(this.inputs, text, () => this.newSlot()), text }
    const read = { name: text, segments: [] }
    this.reads.push(read)
    this.paths.set(node, read)
    return node
  }

  /** The dotted name, such as `Math.max`, of a node that starts at no step and no local name. */
  private builtinName(wrapped: es.AnyNode, scope: Scope): string | undefined {
    const node = unwrap(wrapped)
    if (node.type === 'Identifier') return scope.find(node.name) || this.names.typeOf(node.name) ? undefined : node.name
    if (node.type !== 'MemberExpression' || node.object.type !== 'Identifier') return undefined
    const owner = this.builtinName(node.object, scope)
    return owner && membersOf(owner).length > 0 ? `${owner}.${this.memberName(node) ?? '[…]'}` : undefined
  }

  private memberName({ property, computed }: es.MemberExpression): string | undefined {
    if (!computed) return (property as es.Identifier).name
    return property.type === 'Literal' && typeof property.value === 'string' ? property.value : undefined
  }

  private builtinValue(name: string): Node {
    if (CONSTANTS.has(name)) return literal(CONSTANTS.get(name), name)
    if (FUNCTIONS.has(name) || membersOf(name).length > 0) throw refusedSyntax({ text: name }, 'function')
    throw this.noSuchBuiltin(name, { text: name })
  }

  private noSuchBuiltin(name: string, part: Quotable): Refusal {
    const bare = name.replace(/^new /, '')
    const [owner = '', member] = bare.split('.')
    const advice = adviceOn(bare)
    if (advice) return notAllowed(part, advice)
    if (FUNCTIONS.has(`new ${bare}`)) return notAllowed(part, `Write new ${bare}(…).`)
    if (FUNCTIONS.has(bare)) return notAllowed(part, `Write ${bare}(…), with no new.`)
    if (member)
      return notAllowed(part, `${owner} has no ${member} here.${suggest(member, membersOf(owner), 'members')}`)
    if (!bare || membersOf(bare).length > 0)
      return notAllowed(part, 'Only Date, Set, Map, Array and Intl formats are made with new.')
    if (part.text !== name && this.names.isAction(name))
      return notAllowed(
        part,
        `An expression calls no action: make ${name} an earlier step, and use that step's id here.`,
      )
    return new Refusal(this.names.explainMissing(bare), 'unknown_step')
  }

  private className(node: es.AnyNode, scope: Scope): string {
    const name = this.builtinName(node, scope)
    if (name && CLASSES.includes(name)) return name
    throw notAllowed(this.source(node), `After instanceof, write one of ${CLASSES.join(', ')}.`)
  }

  private item(node: es.Expression | es.SpreadElement, scope: Scope): Node | Spread {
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

  /** The function that a node stands for, if it is written there or named by a `const`. */
  private lambda(wrapped: es.AnyNode, scope: Scope): Lambda | undefined {
    const node = unwrap(wrapped)
    if (isFunction(node)) return this.nested(() => lowerFunction(this, node, scope))
    const binding = node.type === 'Identifier' ? scope.find(node.name) : undefined
    return binding && binding !== LATER && 'body' in binding ? binding : undefined
  }

  private argument(node: es.Expression | es.SpreadElement, scope: Scope): Argument {
    const name = this.builtinName(node, scope) ?? ''
    const builtin = FUNCTIONS.get(name)
    if (!builtin) return this.lambda(node, scope) ?? this.item(node, scope)
    if (!builtin.isCallback)
      throw notAllowed({ text: name }, `As a callback it would get the index too: write x => ${name}(x).`)
    const slot = this.newSlot()
    const body: Node = { kind: 'call', name, args: [{ kind: 'variable', slot, text: 'an item' }], text: name }
    return { kind: 'lambda', params: [slot], body, weight: 3, text: name }
  }

  private builtinCall(name: string, node: es.CallExpression | es.NewExpression, scope: Scope): Node {
    if (!FUNCTIONS.has(name)) throw this.noSuchBuiltin(name, this.source(node))
    return { kind: 'call', name, args: node.arguments.map((part) => this.argument(part, scope)), ...this.source(node) }
  }

  /** Lowers members and calls from the left, so that a `?.` can take in all that follows it. */
  private chain(node: es.AnyNode, scope: Scope, next: Continue): Node {
    if (node.type === 'CallExpression') return this.call(node, scope, next)
    if (node.type !== 'MemberExpression') return next(this.expression(node, scope))
    const builtin = this.builtinName(node, scope)
    if (builtin) return next(this.builtinValue(builtin))
    return this.objectOf(node, scope, (object) => {
      const key = node.computed ? this.expression(node.property, scope) : literal(this.memberName(node))
      const member: Node = { kind: 'member', object, key, ...this.source(node) }
      const [read, segment] = [this.paths.get(object), fixedKey(key)]
      if (read && segment !== undefined) this.paths.set(member, read).get(member)?.segments.push(segment)
      return next(member)
    })
  }

  private objectOf(node: es.MemberExpression, scope: Scope, next: Continue): Node {
    const guarded = (object: Node): Node => {
      const slot = this.newSlot()
      const held: Node = { kind: 'variable', slot, alias: pathKey(object) ? object : undefined, text: object.text }
      const read = this.paths.get(object)
      if (read) this.paths.set(held, read)
      const rest = next(held)
      return { kind: 'optional', object, slot, rest, text: rest.text }
    }
    return this.nested(() => this.chain(node.object, scope, node.optional ? guarded : next))
  }

  private call(node: es.CallExpression, scope: Scope, next: Continue): Node {
    const { text } = this.source(node)
    const builtin = this.builtinName(node.callee, scope)
    if (builtin) return next(this.builtinCall(builtin, node, scope))
    const lambda = this.lambda(node.callee, scope)
    if (lambda) return next({ kind: 'apply', lambda, args: node.arguments.map((part) => this.item(part, scope)), text })

    const callee = unwrap(node.callee)
    const name = callee.type === 'MemberExpression' ? this.memberName(callee) : undefined
    if (name === undefined) {
      if (callee.type === 'Identifier' && this.names.isAction(callee.name))
        throw this.noSuchBuiltin(callee.name, { text })
      this.expression(callee, scope)
      throw notAllowed(
        { text },
        `${cite(this.source(callee))} is not a function. Only built-ins and functions that const names can be called.`,
      )
    }
    const advice = METHODS.has(name) ? undefined : adviceOn(name)
    if (advice) throw notAllowed({ text }, advice)
    return this.objectOf(callee as es.MemberExpression, scope, (receiver) =>
      next({ kind: 'method', receiver, name, args: node.arguments.map((part) => this.argument(part, scope)), text }),
    )
  }
}

/** @throws A `Refusal`, or `limit_exceeded` for what nests too deeply. */
export function parse(text: string, names: Names): Syntax {
  const parser = new Parser(text, names)
  const root = parser.expression(readSource(text), new Scope())
  const { inputs, reads, slots, weight } = parser
  return { root, inputs, reads, slots, weight }
}
