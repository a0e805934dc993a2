import { type Schema as Node, type OutputUnit, validate } from '@cfworker/json-schema'
import type { JsonSchemaSupport } from './from-json-schema'
import { normalizeSchema } from './json-schema-normalize'
import { isLarge, type Schema, type StandardResult, validator } from './standard'
import { isObject, isPlain, type Key, messageOf, own } from './values'

/** A property set to `undefined` is absent, as it would be in JSON. */
function withoutUndefined(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutUndefined)
  if (!isPlain(value)) return value
  const present = Object.entries(value).filter(([, child]) => child !== undefined)
  return Object.fromEntries(present.map(([key, child]) => [key, withoutUndefined(child)]))
}

function pathOf(pointer: string, root: unknown): Key[] {
  let value = root
  return pointer
    .split('/')
    .slice(1)
    .map((part) => {
      const name = decodeURI(part).replaceAll('~1', '/').replaceAll('~0', '~')
      const key = Array.isArray(value) ? Number(name) : name
      value = own(Object(value), key)
      return key
    })
}

/** The validator lists each failure under every schema above it. This keeps the causes, and a failed choice as one. */
function causes(errors: OutputUnit[]): OutputUnit[] {
  const kept: OutputUnit[] = []
  let choice: string | undefined
  for (const [index, error] of errors.entries()) {
    if (choice && error.keywordLocation.startsWith(choice)) continue
    choice = /^(any|one)Of$/.test(error.keyword) ? `${error.keywordLocation}/` : undefined
    const wrapper = /^(\$ref|allOf|if|prefixItems|(additional|pattern|unevaluated)?(properties|items))$/i
    if (wrapper.test(error.keyword) && index < errors.length - 1) continue
    kept.push(error.keyword === 'false' ? { ...error, error: 'The schema allows no value here.' } : error)
  }
  return kept
}

/**
 * Makes a JSON Schema (drafts 4 to 2020-12) usable wherever a Zod schema is. It means what its specification says:
 * objects are open unless they forbid more properties, and `default` is not filled in. `T` is taken on trust.
 *
 * A model is offered only an open object's declared properties. An object that declares none is a record, and a key
 * that is named only in `required` is of unknown type. A `$ref` must lead to a part of the same document. `$dynamicRef`
 * and `$recursiveRef` are applied where the document settles what they name. Examples and extensions are data, unless a
 * `$ref` leads into one. Values are validated by `@cfworker/json-schema`, without `eval`.
 *
 * Loose schemas are read where they have one meaning:
 * - `nullable: true` allows `null` too, and `required: true` on a property makes it required.
 * - `exclusiveMinimum` and `exclusiveMaximum` may be a flag or a number, in any draft.
 * - A keyword other than `const` whose value is `null` is ignored.
 * - `"9"` stands for a number, and `[]` for an object.
 * - `int`, `float`, `str`, `bool`, `dict`, `list`, `any` and a type in capitals stand for the JSON Schema type.
 *
 * @throws On a keyword that can't be read or applied, with its name and place.
 *
 * @example
 * jsonSchema<{ city: string }>({ type: 'object', properties: { city: { type: 'string' } }, required: ['city'] })
 */
export function jsonSchema<T = unknown>(schema: object | boolean): Schema<T> {
  if (typeof schema !== 'boolean' && !isObject(schema)) throw new TypeError('jsonSchema takes a JSON Schema object')
  const document = JSON.parse(JSON.stringify(typeof schema === 'boolean' ? { allOf: [schema] } : schema))
  const { root, lookup } = normalizeSchema(document)

  const check = (node: Node, value: unknown): StandardResult<T> => {
    try {
      const { valid, errors } = validate(
        withoutUndefined(value),
        node,
        '2020-12',
        lookup as Record<string, Node>,
        isLarge(value),
      )
      if (valid) return { value: value as T }
      return {
        issues: causes(errors).map((unit) => ({ message: unit.error, path: pathOf(unit.instanceLocation, value) })),
      }
    } catch (error) {
      return { issues: [{ message: `Not a JSON value: ${messageOf(error)}` }] }
    }
  }
  const support: JsonSchemaSupport = {
    root,
    resolve: (node) => lookup[node.$ref as string],
    validatorFor: (node) => validator((value) => check(node, value)),
  }
  const standard = {
    version: 1 as const,
    vendor: 'chaindrill',
    validate: (value: unknown) => check(root, value),
    jsonSchema: { input: () => document, output: () => document },
    support,
  }
  return { '~standard': standard }
}
