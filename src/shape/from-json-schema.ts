import { intersect } from './intersect'
import { followPointer } from './json-schema-refs'
import { withValidator } from './pipe'
import {
  type Body,
  type Case,
  type ObjectCase,
  oneOfValues,
  optional,
  type Refinements,
  Shape,
  STRING,
  shapeOf,
  UNKNOWN,
  union,
  type Validate,
} from './shape'
import { type Dictionary, isObject, remember } from './values'

/** What a validator that understands the whole document can add to reading it. */
export interface JsonSchemaSupport {
  /** The document as the validator reads it. */
  readonly root: Dictionary
  /** The schema that this one's `$ref` names. */
  resolve(node: Dictionary): unknown
  validatorFor(node: Dictionary): Validate
}

const NEVER = shapeOf()
const TYPES = ['object', 'array', 'string', 'number', 'boolean', 'null']
const STRUCTURAL = ['properties', 'required', 'additionalProperties', 'patternProperties', 'items', 'prefixItems']

const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])
const dictionary = (value: unknown): Dictionary => (isObject(value) ? value : {})

function pick(node: Dictionary, type: 'number' | 'string', ...keys: (keyof Refinements)[]): Refinements {
  return Object.fromEntries(keys.filter((key) => typeof node[key] === type).map((key) => [key, node[key]]))
}

function numberRules(node: Dictionary): Refinements {
  const rules = pick(node, 'number', 'minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf')
  // Draft 4 has flags where later drafts have bounds.
  if (node.exclusiveMinimum === true) [rules.exclusiveMinimum, rules.minimum] = [rules.minimum, undefined]
  if (node.exclusiveMaximum === true) [rules.exclusiveMaximum, rules.maximum] = [rules.maximum, undefined]
  return rules
}

/** The keys that only a condition speaks of. A model must still be able to write them. */
function conditionalKeys(node: Dictionary): string[] {
  const named = (branch: unknown): unknown[] => {
    if (!isObject(branch)) return list(branch)
    const inner = [branch.allOf, branch.anyOf, branch.oneOf].flatMap(list).flatMap(named)
    return [
      ...Object.keys(dictionary(branch.properties)),
      ...list(branch.required),
      ...conditionalKeys(branch),
      ...inner,
    ]
  }
  const dependent = [node.dependentSchemas, node.dependentRequired, node.dependencies].map(dictionary)
  return [node.then, node.else, ...dependent.flatMap(Object.values)].flatMap(named).map(String)
}

/** Reads the structure that a JSON Schema states. `not`, `if` and their like are refinements, left to the validator. */
export function fromJsonSchema(root: unknown, support?: JsonSchemaSupport): Shape {
  const shapes = new Map<Dictionary, Shape>()
  const refStandsAlone = /draft-0[467]/.test(String(dictionary(root).$schema))
  const anyOf = (members: Shape[]): Shape => new Shape(() => union(members))

  function targetOf(node: Dictionary): unknown {
    const ref = String(node.$ref)
    const found = support ? support.resolve(node) : ref.startsWith('#') ? followPointer(root, ref.slice(1)) : undefined
    if (found === undefined) throw new TypeError(`The schema's $ref "${ref}" leads nowhere`)
    return found
  }

  /** A value may fit several members of an `anyOf`, and `unevaluatedProperties` then allows the keys of them all. */
  function evaluatedKeys(node: Dictionary): string[] {
    const grow = (from: unknown[], ...keywords: string[]): Dictionary[] => {
      const found = new Set(from.filter(isObject))
      for (const part of found) {
        const inner = [typeof part.$ref === 'string' && targetOf(part), ...keywords.flatMap((key) => list(part[key]))]
        for (const child of inner.filter(isObject)) found.add(child)
      }
      return [...found]
    }
    const members = grow([node], 'allOf').flatMap((part) => [...list(part.anyOf), part.if])
    return grow(members, 'allOf', 'anyOf', 'oneOf').flatMap((part) => Object.keys(dictionary(part.properties)))
  }

  function read(node: unknown): Shape {
    if (!isObject(node)) return node === false ? NEVER : UNKNOWN
    const description = typeof node.description === 'string' ? node.description : undefined
    const body = (): Body => withValidator(structureOf(node), { description, validate: support?.validatorFor(node) })
    return remember(shapes, node, () => new Shape(body))
  }

  function structureOf(node: Dictionary): Body {
    const parts = list(node.allOf).map(read)
    if (typeof node.$ref === 'string') {
      const target = read(targetOf(node))
      if (refStandsAlone) return target.body
      parts.unshift(target)
    }
    for (const choices of [node.anyOf, node.oneOf]) if (Array.isArray(choices)) parts.push(anyOf(choices.map(read)))
    const values = 'const' in node ? [node.const] : node.enum
    const bodies = [typesOf(node), Array.isArray(values) && oneOfValues(values), ...parts.map((part) => part.body)]
    const stated = bodies.filter((body): body is Body => Boolean(body))
    return stated.length > 0 ? stated.reduce(intersect) : UNKNOWN.body
  }

  function typesOf(node: Dictionary): Body | undefined {
    // With no `type`, keywords such as `properties` bind the values that they speak of and let all others pass.
    const binds = STRUCTURAL.some((key) => key in node) || conditionalKeys(node).length > 0
    const types = node.type ?? (binds ? TYPES : undefined)
    return types === undefined ? undefined : { cases: [types].flat().map((type) => caseOf(node, type)) }
  }

  function caseOf(node: Dictionary, type: unknown): Case {
    switch (type) {
      case 'string': {
        const rules = {
          ...pick(node, 'number', 'minLength', 'maxLength'),
          ...pick(node, 'string', 'pattern', 'format'),
        }
        return { kind: type, rules }
      }
      case 'number':
        return { kind: type, rules: numberRules(node) }
      case 'integer':
        return { kind: 'number', rules: { ...numberRules(node), integer: true } }
      case 'boolean':
      case 'null':
        return { kind: type }
      case 'array': {
        const rules = pick(node, 'number', 'minItems', 'maxItems')
        const [prefix, rest] = Array.isArray(node.items)
          ? [node.items, node.additionalItems]
          : [node.prefixItems, node.items]
        const items = list(prefix).map((item, index) =>
          index < (rules.minItems ?? 0) ? read(item) : optional(read(item)),
        )
        const full = rest === false || (items.length > 0 && items.length === rules.maxItems)
        return { kind: 'list', items, rest: full ? undefined : read(rest), rules }
      }
      case 'object':
        return objectOf(node)
      default:
        throw new TypeError(`${JSON.stringify(type)} is not a JSON Schema type`)
    }
  }

  function objectOf(node: Dictionary): ObjectCase {
    const required = new Set(list(node.required).map(String))
    const others = node.additionalProperties ?? node.unevaluatedProperties
    const fields = new Map<string, Shape>()
    const declare = (key: string, shape: Shape): void => {
      if (!fields.has(key)) fields.set(key, required.has(key) ? shape : optional(shape))
    }
    for (const [key, field] of Object.entries(dictionary(node.properties))) declare(key, read(field))
    for (const key of required) declare(key, UNKNOWN)
    for (const key of conditionalKeys(node)) declare(key, UNKNOWN)
    if (node.unevaluatedProperties === false) for (const key of evaluatedKeys(node)) declare(key, UNKNOWN)
    const rest = Object.values(dictionary(node.patternProperties)).map(read)
    const implied = others === undefined && rest.length === 0
    if (others !== false) rest.push(read(others))
    const value = rest.length > 1 ? anyOf(rest) : rest[0]
    return { kind: 'object', fields, rest: value && { key: STRING, value, implied } }
  }

  return read(root)
}
