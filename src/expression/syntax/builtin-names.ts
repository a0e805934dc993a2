import type * as es from 'acorn'
import type { Names } from '../../catalogue/language'
import { suggest } from '../../shape/text'
import { CONSTANTS, FUNCTIONS, membersOf } from '../builtins'
import { Refusal } from '../faults'
import { adviceOn, notAllowed, refusedSyntax } from './refusals'
import { type Scope, unwrap } from './scope'
import { literal, type Node, type Quotable } from './tree'

/** The key of a member, if it is a word or a text. */
export function memberName({ property, computed }: es.MemberExpression): string | undefined {
  if (!computed) return (property as es.Identifier).name
  return property.type === 'Literal' && typeof property.value === 'string' ? property.value : undefined
}

/** The dotted name, such as `Math.max`, of a node that starts at no step and no local name. */
export function builtinName(wrapped: es.AnyNode, scope: Scope, names: Names): string | undefined {
  const node = unwrap(wrapped)
  if (node.type === 'Identifier') return scope.find(node.name) || names.typeOf(node.name) ? undefined : node.name
  if (node.type !== 'MemberExpression' || node.object.type !== 'Identifier') return undefined
  const owner = builtinName(node.object, scope, names)
  return owner && membersOf(owner).length > 0 ? `${owner}.${memberName(node) ?? '[…]'}` : undefined
}

/** A built-in that stands as a value. Only a constant may. */
export function builtinValue(name: string, names: Names): Node {
  if (CONSTANTS.has(name)) return literal(CONSTANTS.get(name), name)
  if (FUNCTIONS.has(name) || membersOf(name).length > 0) throw refusedSyntax({ text: name }, 'function')
  throw noSuchBuiltin(name, { text: name }, names)
}

export function noSuchBuiltin(name: string, part: Quotable, names: Names): Refusal {
  const bare = name.replace(/^new /, '')
  const [owner = '', member] = bare.split('.')
  const advice = adviceOn(bare)
  if (advice) return notAllowed(part, advice)
  if (FUNCTIONS.has(`new ${bare}`)) return notAllowed(part, `Write new ${bare}(…).`)
  if (FUNCTIONS.has(bare)) return notAllowed(part, `Write ${bare}(…), with no new.`)
  if (member) return notAllowed(part, `${owner} has no ${member} here.${suggest(member, membersOf(owner), 'members')}`)
  if (!bare || membersOf(bare).length > 0)
    return notAllowed(part, 'Only Date, Set, Map, Array and Intl formats are made with new.')
  if (part.text !== name && names.isAction(name))
    return notAllowed(part, `An expression calls no action: make ${name} an earlier step, and use that step's id here.`)
  return new Refusal(names.explainMissing(bare), 'unknown_step')
}
