/**
 * Prints a shape as the JSON Schema of its plain JSON form, for OpenAPI documents and MCP tools, with optional keys,
 * open objects and tuples as they are. `json-schema.ts` prints the rules of a chain's wire form instead, in the small
 * part of JSON Schema that providers' strict modes take.
 */

import { childrenOf, isFlat } from '../shape/inspect'
import { isUnicodePattern } from '../shape/pattern'
import {
  type Case,
  isKeyed,
  isList,
  type ListCase,
  type ObjectCase,
  type Refinements,
  Shape,
  STRING,
  UNKNOWN,
  union,
} from '../shape/shape'
import { type Dictionary, memoize, remember } from '../shape/values'
import { BIGINT_PATTERN } from '../shape/wire'

export interface PlainSchemaOptions {
  /** What stands before a definition's name in a `$ref`. @default '#/$defs/' */
  readonly refPrefix?: string
  /**
   * `false` is for outputs that a client will hold to the schema. It leaves out bounds, formats and patterns, which
   * another validator may judge differently, and allows for what JSON makes of `undefined`.
   *
   * @default true
   */
  readonly refinements?: boolean
}

/**
 * An action's input as one object, for where parameters must be listed by name. Of a union of objects it has every
 * member's fields, and requires those that all of them require.
 */
export const asOneObject: (input: Shape) => ObjectCase = memoize((input) => {
  const objects = input.cases.filter((type): type is ObjectCase => type.kind === 'object')
  const [first] = objects
  if (first && objects.length === 1) return first
  const keys = new Set(objects.flatMap(({ fields }) => [...fields.keys()]))
  const merged = (key: string): Shape => {
    const members = objects.flatMap(({ fields }) => fields.get(key) ?? [])
    const body = union([...new Set(members)])
    return new Shape(() => ({ ...body, optional: body.optional || members.length < objects.length }))
  }
  const open = !first || objects.some(({ rest }) => rest)
  const fields = new Map([...keys].map((key) => [key, merged(key)]))
  return { kind: 'object', fields, rest: open ? { key: STRING, value: UNKNOWN } : undefined }
})

function keywordsOf({ integer: _, ...rules }: Refinements = {}): Dictionary {
  const holds = ([name, value]: [string, unknown]): boolean =>
    typeof value === 'string' ? name !== 'pattern' || isUnicodePattern(value) : Number.isFinite(value)
  return Object.fromEntries(Object.entries(rules).filter(holds))
}

/** Describing an object or making it optional copies its case, but not its fields. */
const identify = (type: Case): object => (isKeyed(type) && type.fields.size > 0 ? type.fields : type)

const described = (schema: Dictionary, description?: string): Dictionary =>
  description ? { ...schema, description } : schema

/** Writes shapes as JSON Schema (2020-12) of their plain JSON form, with one set of definitions for all of them. */
export class PlainSchemas {
  /** The types that contain themselves, or that one schema uses twice, by the names that `$ref`s give them. */
  readonly definitions: Record<string, Dictionary> = {}
  private readonly names = new Map<object, string>()
  private uses = new Map<object, number>()

  constructor(private readonly options: PlainSchemaOptions = {}) {}

  private get refined(): boolean {
    return this.options.refinements !== false
  }

  /** The schema of a shape. Its top is always spelled out, never a `$ref`. */
  of(shape: Shape): Dictionary {
    this.uses = new Map()
    this.count(shape)
    return this.choice(shape, (type) => this.spell(type))
  }

  private count({ cases }: Shape): void {
    for (const type of cases) {
      const uses = this.uses.get(identify(type)) ?? 0
      this.uses.set(identify(type), uses + 1)
      if (uses === 0) for (const child of childrenOf(type)) this.count(child)
    }
  }

  private choice(shape: Shape, write: (type: Case) => Dictionary): Dictionary {
    const members = shape.cases.map((type) => described(write(type), type.description))
    const [only = { not: {} }, ...others] = new Map(members.map((member) => [JSON.stringify(member), member])).values()
    return described(others.length > 0 ? { anyOf: [only, ...others] } : only, shape.body.description)
  }

  private place(shape: Shape): Dictionary {
    return this.choice(shape, (type) => {
      const identity = identify(type)
      if (isFlat(type) || (this.uses.get(identity) ?? 0) < 2) return this.spell(type)
      const known = this.names.has(identity)
      const name = remember(this.names, identity, () => `Type${this.names.size + 1}`)
      if (!known) this.definitions[name] = this.spell(type)
      return { $ref: `${this.options.refPrefix ?? '#/$defs/'}${name}` }
    })
  }

  private spell(type: Case): Dictionary {
    const keywords = this.refined ? keywordsOf(type.rules) : {}
    if (isList(type)) return { ...this.list(type), ...keywords }
    if (isKeyed(type)) return type.kind === 'map' ? this.pairs(type) : this.object(type)
    if (type.kind === 'enum') {
      const [kind, ...others] = new Set([...type.values].map((value) => typeof value))
      return { ...(others.length === 0 && { type: kind }), enum: [...type.values] }
    }
    if (type.kind === 'date') return { type: 'string', format: 'date-time' }
    if (type.kind === 'bigint') return { type: 'string', pattern: BIGINT_PATTERN }
    return type.kind === 'unknown' ? {} : { type: type.rules?.integer ? 'integer' : type.kind, ...keywords }
  }

  private list({ kind, items, rest }: ListCase): Dictionary {
    const schema: Dictionary = { type: 'array', ...(kind === 'set' && this.refined && { uniqueItems: true }) }
    if (items.length === 0 && rest) return { ...schema, items: this.item(rest) }
    if (items.length > 0) schema.prefixItems = items.map((item) => this.item(item))
    schema.minItems = items.findLastIndex((item) => !item.optional) + 1
    // A validator of an older draft skips `prefixItems` and holds every item to `items`, so that admits them all.
    if (rest) return { ...schema, items: { anyOf: [...items, rest].map((item) => this.item(item)) } }
    return { ...schema, items: {}, maxItems: items.length }
  }

  /** JSON writes an absent item as `null`. */
  private item(shape: Shape): Dictionary {
    return shape.optional && !this.refined ? { anyOf: [this.place(shape), { type: 'null' }] } : this.place(shape)
  }

  private pairs({ rest }: ObjectCase): Dictionary {
    return { type: 'array', items: this.list({ kind: 'list', items: rest ? [rest.key, rest.value] : [] }) }
  }

  private object({ fields, rest }: ObjectCase): Dictionary {
    const mayLack = ({ optional, cases }: Shape): boolean =>
      optional || (!this.refined && cases.some(({ kind }) => kind === 'unknown'))
    const required = [...fields].filter(([, field]) => !mayLack(field)).map(([key]) => key)
    const anyKey = !rest || rest.key.cases.some(({ kind, rules }) => kind === 'string' && !rules?.pattern)
    return {
      type: 'object',
      properties: Object.fromEntries([...fields].map(([key, field]) => [key, this.place(field)])),
      ...(required.length > 0 && { required }),
      ...(!anyKey && fields.size === 0 && { propertyNames: this.place(rest.key) }),
      additionalProperties: rest ? this.place(rest.value) : false,
    }
  }
}

/** A shape as one JSON Schema document of its plain JSON form. */
export function plainSchema(shape: Shape, options?: Pick<PlainSchemaOptions, 'refinements'>): Dictionary {
  const schemas = new PlainSchemas(options)
  const schema = schemas.of(shape)
  return Object.keys(schemas.definitions).length > 0 ? { ...schema, $defs: schemas.definitions } : schema
}
