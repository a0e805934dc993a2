import { quote } from '../../shape/text'
import { follow, type JsonSchema, nodesOf, noteProblem, restrict, toJsonSchema } from '../json-schema'
import type { Rule } from '../rule'

const JSON_FORM: JsonSchema = {
  type: 'object',
  properties: { _json: { type: 'string', description: 'JSON text' } },
  required: ['_json'],
  additionalProperties: false,
}

/** Makes every cycle pass through a property that is not required. */
function openCycles(schema: JsonSchema, paramsKey: string): void {
  const nodes = [...nodesOf(schema)].map(([node]) => node)
  const leadsTo = (from: JsonSchema, goal: JsonSchema): boolean => {
    const found = new Set([from])
    for (const node of found) {
      if (node === goal) return true
      const { anyOf = [], items = [], properties = {}, required = [] } = node
      for (const next of anyOf.concat(items, follow(schema, node))) found.add(next)
      for (const key of required) found.add(properties[key] as JsonSchema)
    }
    return false
  }

  // A record without its entries is just an empty one, and a call with its parameters still has all of them.
  for (const preferred of ['_entries', paramsKey, undefined]) {
    for (const node of nodes) {
      for (const key of node.required ?? []) {
        if (key !== (preferred ?? key) || !leadsTo(node.properties?.[key] as JsonSchema, node)) continue
        node.required = node.required?.filter((other) => other !== key)
        if (key !== '_entries') noteProblem(node, `Not enforced: ${quote(key)} is required`)
      }
    }
  }

  // A list that holds itself has no property on the way, so the inner list becomes `_json`.
  for (const list of nodes) {
    if (!list.items || !leadsTo(list.items, list)) continue
    const others = (node: JsonSchema): JsonSchema[] =>
      leadsTo(node, list) ? (node.$ref ? [follow(schema, node)] : (node.anyOf ?? [])).flatMap(others) : [node]
    const anyOf = others(list.items)
    if (!anyOf.some((node) => follow(schema, node).properties?._json)) anyOf.push(JSON_FORM)
    list.items = JSON.parse(JSON.stringify({ anyOf }))
    noteProblem(list, 'Not offered: a list directly inside this one, except as _json')
  }
}

/** Gemini's schema for a rule. */
export function forGemini(rule: Rule, paramsKey: string): JsonSchema {
  const schema = toJsonSchema(rule, true)
  for (const [node] of nodesOf(schema)) {
    const { type, exclusiveMinimum: above, exclusiveMaximum: below, minimum, maximum, properties = {} } = node
    const whole = type === 'integer'
    if (above !== undefined) node.minimum = Math.max(whole ? Math.floor(above) + 1 : above, minimum ?? above)
    if (below !== undefined) node.maximum = Math.min(whole ? Math.ceil(below) - 1 : below, maximum ?? below)
    if (whole) for (const keyword of ['exclusiveMinimum', 'exclusiveMaximum'] as const) delete node[keyword]
    if (type === 'boolean' && node.enum) {
      if (node.enum.length === 1) {
        node.description = `${node.description ?? ''} (always ${node.enum})`.trim()
        noteProblem(node, `Not enforced: always ${node.enum}`)
      }
      delete node.enum
    }
    // Some models write keys in alphabetical order unless they are told otherwise.
    const keys = Object.keys(properties)
    if (String(keys) !== String([...keys].sort())) node.propertyOrdering = keys
  }
  restrict(schema, (keyword, { format = '' }) =>
    keyword === 'format' ? /^(date-time|date|time)$/.test(format) : /^m..(imum|Items)$/.test(keyword),
  )
  openCycles(schema, paramsKey)
  return schema
}
