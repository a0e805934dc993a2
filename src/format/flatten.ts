import type { Catalogue } from '../catalogue/catalogue'
import { someOf } from '../shape/text'
import { memoize, remember } from '../shape/values'
import { rulesOf } from './chain-rules'
import { type JsonSchema, noteProblem } from './json-schema'
import { childRules, type Rule, RuleBook } from './rule'

/** How many levels of nested calls may have their parameters spelled out. */
const MOST_LEVELS = 8

const TEXT: Rule = {
  type: ['string'],
  description: 'The parameters: a JSON object, written as text. Inside it, write plain JSON.',
  name: 'params',
}

/** The alternatives of a rule, however deep its choices nest. A choice's description passes to its first member. */
function membersOf(rule: Rule): Rule[] {
  const { anyOf, type = [], description } = rule
  if (!anyOf) return type.length > 1 ? type.map((one) => ({ type: [one] })) : [rule]
  const [first, ...rest] = anyOf.flatMap(membersOf)
  if (!first) return []
  return [description ? { description, anyOf: [first] } : first, ...rest]
}

/**
 * The strongest form without recursion that a provider takes. A call whose parameters are not spelled out has them as
 * JSON text, which `parse` reads, so that every chain can still be written. Level by level, the actions with the fewest
 * choices are spelled out first.
 *
 * @param print Gives the provider's schema for a rule, or nothing if it is past the provider's limits.
 */
export function flatten(
  catalogue: Catalogue,
  root: Rule,
  print: (rule: Rule) => JsonSchema | undefined,
): JsonSchema | undefined {
  const { name: nameKey, params: paramsKey } = catalogue.syntax
  const links = catalogue.language ? '_ref, _text or _expr' : '_ref or _text'
  const allParams = new Set([...rulesOf(catalogue).calls.values()].map((call) => call.properties?.get(paramsKey)))
  const paramsOf = ({ properties }: Rule): Rule | undefined =>
    allParams.has(properties?.get(paramsKey)) ? properties?.get(paramsKey) : undefined
  /** The rules inside one, up to the calls in it. */
  const within = memoize((rule: Rule) => {
    const found = new Set(childRules(rule))
    for (const inner of found) if (!paramsOf(inner)) for (const child of childRules(inner)) found.add(child)
    return found
  })
  const recurs = (rule: Rule): boolean => !rule.anyOf && !paramsOf(rule) && within(rule).has(rule)
  const cost = memoize((params: Rule) => {
    const inside = [...within(params)]
    if (inside.some(recurs)) return Number.POSITIVE_INFINITY
    return inside
      .flatMap((rule) => (paramsOf(rule) ? [] : [...(rule.properties?.values() ?? []), rule.items ?? {}]))
      .filter((place) => membersOf(place).length > 1).length
  })

  /**
   * @param spelled For each level of calls, the parameters that are spelled out.
   * @param lean An optional key is left out instead of null, which spares a union. It is tried second.
   */
  function build(spelled: readonly ReadonlySet<Rule>[], lean = false): { schema?: JsonSchema; unspelled: Set<Rule> } {
    const book = new RuleBook()
    const copies = new Map<number, Map<Rule, Rule>>()
    const unspelled = new Set<Rule>()
    let narrowed = false

    function choice(rule: Rule, level: number): Rule {
      const members = new Set<Rule>()
      /** The names of the calls in text form, by their `select`. */
      const texts = new Map<Rule | undefined, Set<string>>()
      for (const member of membersOf({ ...rule, description: rule.anyOf ? undefined : rule.description })) {
        const [plain = member] = member.anyOf ? [...within(member)].filter((inner) => !inner.anyOf) : []
        const params = paramsOf(plain)
        if (recurs(plain)) narrowed = true
        else if (!params || spelled[level]?.has(params)) members.add(single(member, level))
        else {
          if (level === spelled.length) unspelled.add(params)
          const name = plain.properties?.get(nameKey)?.enum?.[0] as string
          remember(texts, plain.properties?.get('select'), () => new Set()).add(name)
        }
      }
      for (const [select, names] of texts) {
        const call = book.object({ [nameKey]: book.values([...names]), [paramsKey]: TEXT, ...(select && { select }) })
        const $comment = `Not enforced: the ${paramsKey} of ${someOf([...names])}, which are JSON text. Send the executor's instructions, which describe them`
        members.add(book.add({ ...call, name: 'call', refinements: { $comment } as Rule['refinements'] }))
      }
      const anyOf = [...members]
      const joined = anyOf.length === 1 ? (anyOf[0] as Rule) : book.add({ anyOf, name: rule.name })
      return rule.anyOf ? book.described(joined, rule.description) : joined
    }

    const copy = (rule: Rule, level: number): Rule =>
      remember(
        remember(copies, level, () => new Map()),
        rule,
        () => choice(rule, level),
      )

    function single(rule: Rule, level: number): Rule {
      const { anyOf, properties, items, description } = rule
      if (anyOf) return book.described(single(anyOf[0] as Rule, level), description)
      const optional: string[] = []
      const fields = [...(properties ?? [])].map(([key, field]): [string, Rule] => {
        const members = membersOf(field)
        if (!lean || !rule.optional?.includes(key) || members.length !== 2 || members[1]?.type?.[0] !== 'null')
          return [key, copy(field, paramsOf(rule) ? level + 1 : level)]
        optional.push(key)
        return [key, copy(members[0] as Rule, level)]
      })
      return book.add({
        ...rule,
        optional,
        properties: properties && new Map(fields),
        items: items && copy(items, level),
      })
    }

    const schema = print(copy(root, 0))
    if (!schema && !lean) return build(spelled, true)
    if (schema && narrowed)
      noteProblem(schema, `Not offered: a ${links} inside a list or an object, in "result" and "when"`)
    return { schema, unspelled }
  }

  const levels: Set<Rule>[] = []
  let best = build(levels)
  while (best.schema && levels.length < MOST_LEVELS) {
    const ranked = [...best.unspelled]
      .filter((params) => Number.isFinite(cost(params)))
      .sort((a, b) => cost(a) - cost(b))
    let [fit, unfit] = [0, ranked.length + 1]
    while (unfit - fit > 1) {
      const count = (fit + unfit) >> 1
      const attempt = build([...levels, new Set(ranked.slice(0, count))])
      if (attempt.schema) [fit, best] = [count, attempt]
      else unfit = count
    }
    if (fit === 0) break
    levels.push(new Set(ranked.slice(0, fit)))
  }
  return best.schema
}
