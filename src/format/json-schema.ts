import type { Refinements, Scalar } from '../shape/shape'
import { oneLine, wellFormed } from '../shape/text'
import { childRules, mergeEqual, type Rule } from './rule'

/** The part of JSON Schema that formats are written in. */
export interface JsonSchema extends Omit<Refinements, 'integer'> {
  type?: string | string[]
  description?: string
  enum?: Scalar[]
  properties?: Record<string, JsonSchema>
  required?: string[]
  additionalProperties?: false
  items?: JsonSchema
  anyOf?: JsonSchema[]
  propertyOrdering?: string[]
  /** What was given up at this place. It becomes one of a format's problems, and is never sent. */
  $comment?: string
  $ref?: string
  $defs?: Record<string, JsonSchema>
}

/** Objects nested deeper than this become definitions, since providers limit nesting. */
const MOST_LEVELS = 8

function countUses(root: Rule, resolved: (rule: Rule) => Rule): Map<Rule, number> {
  const uses = new Map([[root, 1]])
  for (const rule of uses.keys())
    for (const child of childRules(rule).map(resolved)) uses.set(child, (uses.get(child) ?? 0) + 1)
  return uses
}

/** Whether a rule is no longer than a reference to it would be. */
const isTiny = (rule: Rule): boolean =>
  childRules(rule).length === 0 &&
  !rule.description &&
  (rule.enum?.length ?? 0) < 2 &&
  JSON.stringify(rule.refinements ?? '').length < 24

/** Moves the descriptions of an object's references into its own, one to a line, which spares each a choice of one. */
function gatherDescriptions(object: JsonSchema): JsonSchema {
  const fields = Object.entries(object.properties ?? {})
  const wrapped = new Map(
    fields.filter(([, { description, anyOf }]) => description && anyOf?.length === 1 && anyOf[0]?.$ref),
  )
  if (wrapped.size < 2) return object
  const lines = [...wrapped].map(([key, { description }]) => `${key}: ${description}`)
  const properties = Object.fromEntries(fields.map(([key, field]) => [key, wrapped.get(key)?.anyOf?.[0] ?? field]))
  const { description, ...rest } = object
  return { description: [description ?? [], lines].flat().join('\n'), ...rest, properties }
}

/**
 * Prints a graph of rules. Those that are used more than once become `$defs`, and the rest stand where they are used.
 *
 * @param omittable Whether optional properties may be left out, which strict mode forbids.
 */
export function toJsonSchema(rule: Rule, omittable = false): JsonSchema {
  const resolved = mergeEqual(rule)
  const root = resolved(rule)
  const uses = countUses(root, resolved)
  const names = new Map<Rule, string>()
  const taken = new Map<string, number>()

  function define(rule: Rule): string {
    const base =
      (rule.name ?? 'T')
        .replace(/[^\w-]+/g, '_')
        .replace(/^_+|_+$/g, '')
        .slice(0, 64) || 'T'
    let name = base
    while (taken.has(name)) {
      taken.set(base, (taken.get(base) as number) + 1)
      name = `${base}${taken.get(base)}`
    }
    taken.set(name, 1)
    names.set(rule, name)
    return name
  }

  function place(given: Rule, level: number): JsonSchema {
    const rule = resolved(given)
    const shared =
      rule.pinned || ((uses.get(rule) ?? 0) > 1 && !isTiny(rule)) || (rule.properties && level > MOST_LEVELS)
    return shared ? { $ref: `#/$defs/${names.get(rule) ?? define(rule)}` } : spell(rule, level)
  }

  function spell(
    { type, description, enum: values, refinements, properties, optional, items, anyOf }: Rule,
    level: number,
  ): JsonSchema {
    const about = description ? { description } : {}
    if (anyOf) {
      const members = [...new Set(anyOf.map(resolved))]
        .map((member) => place(member, level))
        .flatMap((member) => (member.anyOf && !member.description ? member.anyOf : [member]))
      const [only] = members
      // Nothing may stand beside a `$ref`, so a described one is a choice of one.
      if (!only || members.length > 1 || (description && only.$ref)) return { ...about, anyOf: members }
      return {
        ...about,
        ...only,
        ...(description && only.description && { description: `${description}\n${only.description}` }),
      }
    }
    const schema: JsonSchema = { ...about, type: type?.length === 1 ? type[0] : [...(type ?? [])], ...refinements }
    if (values) schema.enum = [...values]
    if (items) schema.items = place(items, level)
    if (!properties) return schema
    const placed = Object.fromEntries([...properties].map(([key, field]) => [key, place(field, level + 1)]))
    return gatherDescriptions({
      ...schema,
      properties: placed,
      required: Object.keys(placed).filter((key) => !(omittable && optional?.includes(key))),
      additionalProperties: false,
    })
  }

  for (const rule of uses.keys()) if (rule.pinned && rule !== root) define(rule)
  const schema = spell(root, 1)
  const definitions: [string, JsonSchema][] = []
  for (const [rule, name] of names) definitions.push([name, spell(rule, 1)])
  return definitions.length > 0 ? { ...schema, $defs: Object.fromEntries(definitions) } : schema
}

/** Every schema object in a document, with its path. */
export function* nodesOf(
  schema: JsonSchema,
  path: (string | number)[] = [],
): Generator<[JsonSchema, (string | number)[]]> {
  yield [schema, path]
  for (const group of ['properties', 'anyOf', '$defs'] as const) {
    for (const [key, child] of Object.entries(schema[group] ?? {}))
      yield* nodesOf(child, [...path, group, group === 'anyOf' ? Number(key) : key])
  }
  if (schema.items) yield* nodesOf(schema.items, [...path, 'items'])
}

/** What a `$ref` names. Any other node is itself. */
export const follow = ({ $defs }: JsonSchema, node: JsonSchema): JsonSchema =>
  node.$ref ? ($defs?.[node.$ref.slice('#/$defs/'.length)] as JsonSchema) : node

/** Notes that a node admits more, or less, than the chain's rules do. */
export function noteProblem(node: JsonSchema, message: string): void {
  node.$comment = node.$comment ? `${node.$comment}\n${oneLine(message)}` : oneLine(message)
}

export type Refinement = Exclude<keyof Refinements, 'integer'>

const REFINEMENT = /^(format|pattern|multipleOf|(min|max|exclusiveM)\w+)$/

/** Takes out the refinements that a provider refuses. The description tells the model, and the checker holds them. */
export function restrict(schema: JsonSchema, takes: (keyword: Refinement, node: JsonSchema) => boolean): void {
  for (const [node] of nodesOf(schema)) {
    const refused = (Object.keys(node) as Refinement[]).filter((key) => REFINEMENT.test(key) && !takes(key, node))
    if (refused.length === 0) continue
    const note = refused.map((keyword) => `${keyword}: ${node[keyword]}`).join(', ')
    for (const keyword of refused) delete node[keyword]
    node.description = `${node.description ?? ''} (${note})`.trim()
    noteProblem(node, `Not enforced: ${note}`)
  }
}

/** Takes out the enums that have a value which a provider refuses. The description lists them instead. */
export function restrictEnums(schema: JsonSchema, refused: RegExp): void {
  for (const [node] of nodesOf(schema)) {
    if (!node.enum?.some((value) => refused.test(String(value)))) continue
    node.description = `${node.description ?? ''} (one of ${JSON.stringify(node.enum)})`.trim()
    noteProblem(node, `Not enforced: an enum with a value that the provider refuses`)
    delete node.enum
  }
}

/** Something that a format leaves to the checker, or can't offer. `path` holds keys into the format's schema. */
export interface FormatProblem {
  readonly path: readonly (string | number)[]
  readonly message: string
}

/** Takes what `noteProblem` noted, and any half characters, out of a finished schema. Throws if it admits nothing. */
export function takeProblems(schema: JsonSchema): FormatProblem[] {
  restrictEnums(schema, /\p{Cs}/u)
  return [...nodesOf(schema)].flatMap(([node, path]) => {
    if (node.description) node.description = wellFormed(node.description)
    if (node.anyOf?.length === 0) throw emptyFormat()
    const messages = node.$comment?.split('\n') ?? []
    delete node.$comment
    return messages.map((message) => ({ path, message }))
  })
}

export const emptyFormat = (): TypeError =>
  new TypeError('The format is empty: no action can be called. See executor.unreachable for the types that they lack.')
