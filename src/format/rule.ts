import { representatives } from '../shape/equivalence'
import type { Refinements, Scalar } from '../shape/shape'
import { remember } from '../shape/values'

/**
 * What a model may write at one place, much like a node of JSON Schema. Rules make a graph, with cycles, from which the
 * JSON Schema and the Zod schemas are printed.
 */
export interface Rule {
  type?: readonly string[]
  enum?: readonly Scalar[]
  refinements?: Omit<Refinements, 'integer'>
  description?: string
  /** All are required, and no others are allowed. */
  properties?: ReadonlyMap<string, Rule>
  /** The properties that the natural form may leave out. */
  optional?: readonly string[]
  items?: Rule
  /** With no members, nothing can be written. */
  anyOf?: readonly Rule[]
  /** What to call it if it becomes a definition, and whether it must. */
  name?: string
  pinned?: boolean
}

export const childRules = ({ properties, items, anyOf }: Rule): Rule[] => [
  ...(properties?.values() ?? []),
  ...(items ? [items] : []),
  ...(anyOf ?? []),
]

/** Follows a choice that has one member, and no description or pinned name, to that member. */
export function resolved(rule: Rule): Rule {
  const [only, ...others] = rule.anyOf ?? []
  return only && others.length === 0 && !rule.description && !rule.pinned ? resolved(only) : rule
}

export const isEmpty = (rule: Rule): boolean => rule.anyOf?.length === 0

const isBare = ({ type, enum: values, refinements, description, properties, items }: Rule): boolean =>
  type !== undefined && !(values || refinements || description || properties || items)

/** All that tells a rule from others, but for the rules inside it. */
function labelOf({ type, enum: values, refinements, description, properties, optional, pinned, name }: Rule): string {
  return JSON.stringify([
    type,
    values,
    refinements,
    description,
    properties && [...properties.keys()],
    optional,
    pinned && name,
  ])
}

/** Like `resolved`, but gives one rule for all equal ones. A `RuleBook` can't see that of rules which contain themselves. */
export function mergeEqual(root: Rule): (rule: Rule) => Rule {
  const firsts = representatives([resolved(root)], (rule) => ({
    label: labelOf(rule),
    children: childRules(rule).map(resolved),
  }))
  return (rule) => firsts.get(resolved(rule)) as Rule
}

/** Makes rules so that equal ones are one object, which is how equal types come to be written once. */
export class RuleBook {
  private readonly numbers = new Map<Rule, number>()
  private readonly rules = new Map<string, Rule>()

  add(rule: Rule): Rule {
    const children = childRules(rule).map((child) => remember(this.numbers, child, () => this.numbers.size))
    return remember(this.rules, labelOf(rule) + children, () => rule)
  }

  of(type: string, refinements: Rule['refinements'] = {}): Rule {
    const stated = Object.entries(refinements).filter(([, value]) => value !== undefined)
    return this.add({ type: [type], refinements: stated.length > 0 ? Object.fromEntries(stated) : undefined })
  }

  values(values: readonly Scalar[], name?: string): Rule {
    const types = [...new Set(values.map((value) => typeof value))]
    return this.choice(
      types.map((type) => this.add({ type: [type], enum: values.filter((value) => typeof value === type), name })),
    )
  }

  object(properties: Record<string, Rule>, name?: string): Rule {
    return this.add({ type: ['object'], properties: new Map(Object.entries(properties)), name })
  }

  /** A list of these items; one of items that can't be written is always empty. */
  array(items: Rule, refinements?: Rule['refinements']): Rule {
    return this.add(
      isEmpty(items)
        ? { ...this.of('array', { maxItems: 0 }), items: this.of('null') }
        : { ...this.of('array', refinements), items },
    )
  }

  choice(members: readonly Rule[], name?: string): Rule {
    const distinct = [...new Set(members)].filter((member) => !isEmpty(member))
    const bare = distinct.filter(isBare)
    const merged =
      bare.length > 1
        ? [
            this.add({ type: [...new Set(bare.flatMap(({ type = [] }) => type))] }),
            ...distinct.filter((member) => !isBare(member)),
          ]
        : distinct
    return merged.length === 1 ? (merged[0] as Rule) : this.add({ anyOf: merged, name })
  }

  described(rule: Rule, description: string | undefined): Rule {
    return description?.trim() && !isEmpty(rule) ? this.add({ description: description.trim(), anyOf: [rule] }) : rule
  }
}
