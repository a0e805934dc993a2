import { type JsonSchema, nodesOf, restrict, toJsonSchema } from '../json-schema'
import type { Rule } from '../rule'

// Engines match a pattern against the JSON text itself, so no part may match a quote, a backslash or a control character.
const CLASS = /\[-?(?:[a-z]-[a-z]|[A-Z]-[A-Z]|\d-\d|[\w .,:;@#%&=~!+*?/()|$]|\\[dw])+-?\]/.source
/** `(?:` passes as a part, a count and a part. A second way to read it would double the time for each group. */
const PART = /\\[dw.+*?()|$]|[\w ,:;@#%&=~!/()|-]/.source
const COUNT = /[*+?]|\{\d\d?(?:,\d{0,2})?\}/.source
const PLAIN = new RegExp(`^\\^(?:(?:${CLASS}|${PART})(?:${COUNT})?)+\\$$`)
/** Special groups and empty alternatives. */
const ODD = /\(\?(?!:)|[(|^:][|)]|\|\$/

/** Whether all the engines read a pattern alike. */
const isPlain = (pattern: string): boolean => PLAIN.test(pattern) && !ODD.test(pattern)

/** llama.cpp has no `\d` or `\w`. */
const spellClasses = (pattern: string): string =>
  pattern.replace(/\[[^\]]*\]?|\\[dw]/g, (part) => {
    const spelled = part.replaceAll('\\d', '0-9').replaceAll('\\w', 'A-Za-z0-9_')
    return part.startsWith('[') ? spelled : `[${spelled}]`
  })

/** The schema that llama.cpp, Ollama and vLLM all compile into a grammar. */
export function forGrammar(rule: Rule): JsonSchema {
  const schema = toJsonSchema(rule)
  // Engines hold only one of the two, and a pattern beside a format is there to narrow it.
  const hasPattern = ({ pattern = '' }: JsonSchema): boolean => isPlain(pattern)
  const hasFormat = (node: JsonSchema): boolean =>
    !hasPattern(node) && /^(date-time|date|time|uuid)$/.test(node.format ?? '')
  restrict(schema, (keyword, node) => {
    if (keyword === 'format') return hasFormat(node)
    if (keyword === 'pattern') return hasPattern(node)
    const bound = node[keyword] as number
    // A count is compiled into as many rules.
    if (keyword.endsWith('Items')) return bound <= 1000
    if (keyword.endsWith('Length')) return bound <= 1000 && !hasFormat(node) && !hasPattern(node)
    return keyword !== 'multipleOf' && node.type === 'integer' && bound === (bound | 0)
  })
  for (const [node] of nodesOf(schema)) if (node.pattern) node.pattern = spellClasses(node.pattern)
  return schema
}
