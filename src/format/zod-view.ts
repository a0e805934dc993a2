import * as z from 'zod/v4'
import { remember } from '../shape/values'
import { isEmpty, type Rule, resolved } from './rule'

function stringOf({ format, pattern, minLength, maxLength }: NonNullable<Rule['refinements']>): z.ZodType {
  const formats: Record<string, () => z.core.$ZodCheck<string>> = {
    email: z.email,
    uuid: z.guid,
    uri: z.url,
    ipv4: z.ipv4,
    ipv6: z.ipv6,
    date: z.iso.date,
    duration: z.iso.duration,
    'date-time': () => z.iso.datetime({ offset: true }),
  }
  let schema = z.string()
  const check = format && Object.hasOwn(formats, format) && formats[format]?.()
  if (check) schema = schema.check(check)
  if (pattern) schema = schema.regex(new RegExp(pattern, /\\[pPu]\{/.test(pattern) ? 'u' : ''))
  if (minLength !== undefined) schema = schema.min(minLength)
  return maxLength === undefined ? schema : schema.max(maxLength)
}

function numberOf(
  schema: z.ZodNumber,
  { minimum, maximum, exclusiveMinimum, exclusiveMaximum, multipleOf }: NonNullable<Rule['refinements']>,
): z.ZodType {
  const bounds = [
    [z.gte, minimum],
    [z.lte, maximum],
    [z.gt, exclusiveMinimum],
    [z.lt, exclusiveMaximum],
    [z.multipleOf, multipleOf],
  ] as const
  return schema.check(...bounds.flatMap(([check, value]) => (value === undefined ? [] : check(value))))
}

/** Prints rules as Zod schemas of the wire form. */
export class ZodView {
  private readonly schemas = new Map<Rule, z.ZodType>()
  private readonly busy = new Set<Rule>()

  /** @param isCall Tells a call, whose action `callKey` names, from a literal that looks like one. */
  constructor(
    private readonly callKey: string,
    private readonly isCall: (rule: Rule) => boolean,
  ) {}

  of(given: Rule): z.ZodType {
    const rule = resolved(given)
    if (this.busy.has(rule)) return z.lazy(() => this.of(rule))
    return remember(this.schemas, rule, () => {
      this.busy.add(rule)
      const schema = this.spell(rule)
      this.busy.delete(rule)
      return rule.description ? schema.describe(rule.description) : schema
    })
  }

  private spell(rule: Rule): z.ZodType {
    const { type = [], enum: values, refinements = {}, properties, optional, items, anyOf } = rule
    if (isEmpty(rule)) return z.never()
    if (anyOf) return anyOf.length === 1 ? this.of(anyOf[0] as Rule) : z.lazy(() => this.choice(anyOf))
    if (values) return z.literal(values)
    if (properties) {
      const field = (key: string, inner: Rule): z.ZodType =>
        optional?.includes(key) ? this.of(inner).optional() : this.of(inner)
      return z.strictObject(Object.fromEntries([...properties].map(([key, inner]) => [key, field(key, inner)])))
    }
    if (items) {
      const list = z.array(this.of(items))
      const { minItems, maxItems } = refinements
      return list.check(
        ...(minItems ? [z.minLength(minItems)] : []),
        ...(maxItems === undefined ? [] : [z.maxLength(maxItems)]),
      )
    }
    const members = type.map((name) => {
      if (name === 'string') return stringOf(refinements)
      if (name === 'number' || name === 'integer')
        return numberOf(name === 'number' ? z.number() : z.number().int(), refinements)
      return name === 'boolean' ? z.boolean() : z.null()
    })
    return members.length === 1 ? (members[0] as z.ZodType) : z.union(members)
  }

  /** A plain union parses every call's parameters once for each member, which is exponential; this one goes by name. */
  private choice(members: readonly Rule[]): z.ZodType {
    const flat = new Set(members.map(resolved))
    const calls = new Map<unknown, Rule[]>()
    const others: z.ZodType[] = []
    for (const rule of flat) {
      const names = rule.properties?.get(this.callKey)?.enum
      if (rule.anyOf && !rule.description) for (const member of rule.anyOf) flat.add(resolved(member))
      else if (names?.length === 1 && this.isCall(rule)) remember(calls, names[0], () => []).push(rule)
      else others.push(this.of(rule))
    }
    const lone = [...calls.values()].flatMap(([rule, ...more]) => (rule && more.length === 0 ? [this.of(rule)] : []))
    const all = [
      ...others,
      ...(lone.length > 0 ? [z.discriminatedUnion(this.callKey, lone as never)] : []),
      ...[...calls].flatMap(([name, variants]) =>
        variants.length > 1 ? variants.map((rule) => this.gated(name, rule)) : [],
      ),
    ]
    return all.length === 1 ? (all[0] as z.ZodType) : z.union(all)
  }

  /** One of an action's several calls here. Its parameters are read only if the name and the `select` are its own. */
  private gated(name: unknown, rule: Rule): z.ZodType {
    const selects: readonly unknown[] = rule.properties?.get('select')?.enum ?? [undefined]
    const gate = (input: unknown, ctx: z.core.$RefinementCtx): unknown => {
      const { [this.callKey]: given, select } = Object(input)
      if (given !== name || !selects.includes(select))
        ctx.issues.push({ code: 'custom', input, message: 'Another call' })
      return input
    }
    return z.preprocess(gate, this.of(rule))
  }
}
