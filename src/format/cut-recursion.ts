import { remember } from '../shape/values'
import type { Rule } from './rule'

const AS_TEXT: Rule = {
  type: ['object'],
  properties: new Map([['_json', { type: ['string'], description: 'This value, as JSON text' }]]),
  name: 'json',
}

/** A plain value's rule with no recursion: where a type meets itself, the value is JSON text, so none is lost. */
export function cutRecursion(root: Rule): Rule {
  const copies = new Map<Rule, Rule>()
  const above = new Set<Rule>()
  function copy(rule: Rule): Rule {
    if (above.has(rule)) return AS_TEXT
    return remember(copies, rule, () => {
      const { properties, items, anyOf } = rule
      above.add(rule)
      const made = {
        ...rule,
        properties: properties && new Map([...properties].map(([key, field]) => [key, copy(field)])),
        items: items && copy(items),
        anyOf: anyOf?.map(copy),
      }
      above.delete(rule)
      return made
    })
  }
  return copy(root)
}
