import { isPortablePattern } from '../../shape/pattern'
import { type JsonSchema, nodesOf, noteProblem, restrict, restrictEnums, takeProblems } from '../json-schema'

export const STRING_FORMATS = ['date-time', 'date', 'time', 'duration', 'email', 'hostname', 'ipv4', 'ipv6', 'uuid']

/** What strict mode refuses in an enum's value or a property's name: the characters that JSON must escape. */
const ESCAPED = /["\\\p{Cc}\p{Cs}]/u

const MOST_VALUES = 1000

const isOverlong = (values: readonly unknown[]): boolean => values.length > 250 && values.join('').length > 15_000

/** Takes out, in place, the keywords that strict mode refuses. */
export function restrictForOpenAI(schema: JsonSchema): JsonSchema {
  restrict(schema, (keyword, { format = '', pattern = '' }) => {
    if (keyword === 'format') return STRING_FORMATS.includes(format)
    return keyword === 'pattern' ? isPortablePattern(pattern) : !keyword.endsWith('Length')
  })
  restrictEnums(schema, ESCAPED)
  return schema
}

/** Whether OpenAI refuses a property's name. Unlike an enum it can't be left out, so the flat form must be used. */
export const hasRefusedName = (schema: JsonSchema): boolean =>
  [...nodesOf(schema)].some(([{ properties = {} }]) => Object.keys(properties).some((name) => ESCAPED.test(name)))

/** Says which of OpenAI's limits a schema is past, if any. */
export function excessOf(schema: JsonSchema): string | undefined {
  const nodes = [...nodesOf(schema)].map(([node]) => node)
  const names = nodes.flatMap((node) => Object.keys(node.properties ?? {}))
  const values = nodes.flatMap((node) => node.enum ?? [])
  const overlong = nodes.find((node) => isOverlong(node.enum ?? []))?.enum ?? []
  const counts: [what: string, count: number, limit: number][] = [
    ['object properties', names.length, 5000],
    ['enum values', values.length, MOST_VALUES],
    [
      'characters in names and enum values',
      [...names, ...values, ...Object.keys(schema.$defs ?? {})].join('').length,
      120_000,
    ],
    ['characters in one enum of over 250 values', overlong.join('').length, 15_000],
  ]
  const [what, count, limit] = counts.find(([, count, limit]) => count > limit) ?? []
  return what && `The format has ${count} ${what}, and OpenAI's limit is ${limit}.`
}

/** Gives up, in place, the longest enums until the rest are within OpenAI's limits. One value alone is a tag, and stays. */
export function shedEnums(schema: JsonSchema): JsonSchema {
  const enums = [...nodesOf(schema)].flatMap(([node]) => (node.enum ? { node, values: node.enum } : []))
  let total = enums.reduce((sum, { values }) => sum + values.length, 0)
  for (const { node, values } of enums.sort((a, b) => b.values.length - a.values.length)) {
    if (values.length < 2 || (total <= MOST_VALUES && !isOverlong(values))) continue
    total -= values.length
    delete node.enum
    noteProblem(
      node,
      `Not enforced: an enum of ${values.length} values. Send the executor's instructions, which list them`,
    )
  }
  return schema
}

/** Turns a schema, in place, into one that OpenAI's strict mode takes. Throws where there is none. */
export function forOpenAI(schema: JsonSchema): JsonSchema {
  const excess = excessOf(restrictForOpenAI(schema))
  if (excess) throw new RangeError(`${excess} Offer fewer actions with executor.pick(names).`)
  takeProblems(schema)
  return schema
}
