import { isPortablePattern } from '../../shape/pattern'
import { memoize } from '../../shape/values'
import { follow, type JsonSchema, nodesOf, restrict, toJsonSchema } from '../json-schema'
import type { Rule } from '../rule'
import { STRING_FORMATS } from './openai'

/** Word boundaries, named groups and large ranges. */
const COMPLEX = /\\[bB]|\(\?<|\d{3}(,\d*)?\}/

/** Anthropic's schema for a rule without recursion, or nothing if it is past the limits on unions and optional keys. */
export function forAnthropic(rule: Rule): JsonSchema | undefined {
  const schema = toJsonSchema(rule, true)
  const nonEmpty = [...nodesOf(schema)].filter(([node]) => node.minItems)
  restrict(schema, (keyword, { format = '', pattern = '', minItems = 0 }) => {
    if (keyword === 'format') return format === 'uri' || STRING_FORMATS.includes(format)
    if (keyword === 'pattern') return isPortablePattern(pattern) && !COMPLEX.test(pattern)
    return keyword === 'minItems' && minItems <= 1
  })
  for (const [node] of nonEmpty) node.minItems = 1
  for (const [node] of nodesOf(schema)) {
    // A description may stand beside a `$ref` here, and a choice of one would count as a union.
    if (node.anyOf?.length !== 1) continue
    Object.assign(node, node.anyOf[0])
    delete node.anyOf
  }

  // Whether a definition counts once or at each use is not documented, so it counts at each.
  const total = (count: (node: JsonSchema) => number): number => {
    const sum: (node: JsonSchema) => number = memoize((node) => {
      const { $ref, properties = {}, anyOf = [], items = [] } = node
      if ($ref) return sum(follow(schema, node))
      return [...Object.values(properties), ...anyOf]
        .concat(items)
        .reduce((all, child) => all + sum(child), count(node))
    })
    return sum(schema)
  }
  const unions = total(({ anyOf }) => (anyOf ? 1 : 0))
  const optional = total(({ properties = {}, required = [] }) => Object.keys(properties).length - required.length)
  return unions <= 16 && optional <= 24 ? schema : undefined
}
