// What each provider refuses in a reply schema. Where its documents leave doubt, these take the stricter reading.
// Each function gives the faults that it finds, as text: none for a schema that the provider takes.

const OPENAI_FORMATS = ['date-time', 'date', 'time', 'duration', 'email', 'hostname', 'ipv4', 'ipv6', 'uuid']
const STRUCTURE = 'type description title enum properties required additionalProperties items anyOf $ref $defs'
const BOUNDS = 'minimum maximum exclusiveMinimum exclusiveMaximum minItems maxItems'
const LOOKAROUND = /\(\?<?[=!]/

const typesOf = (node) => [node.type ?? []].flat()
const optionalKeys = (node) => Object.keys(node.properties ?? {}).filter((key) => !node.required?.includes(key))
const definition = (root, $ref) => ($ref === '#' ? root : root.$defs?.[/^#\/\$defs\/([\w-]+)$/.exec($ref)?.[1]])

function childrenOf(node) {
  return [
    ...Object.entries(node.properties ?? {}).map(([key, child]) => ({ child, key, path: `properties/${key}` })),
    ...(node.anyOf ?? []).map((child, index) => ({ child, path: `anyOf/${index}` })),
    ...(node.items ? [{ child: node.items, path: 'items' }] : []),
  ]
}

/** Every node of a schema, with its pointer and the number of objects that it lies in. */
export function nodesIn(root) {
  const definitions = Object.entries(root.$defs ?? {}).map(([name, node]) => ({
    node,
    at: `#/$defs/${name}`,
    level: 0,
  }))
  const nodes = [{ node: root, at: '#', level: 0 }, ...definitions]
  for (const { node, at, level } of nodes) {
    for (const { child, key, path } of childrenOf(node))
      nodes.push({ node: child, at: `${at}/${path}`, level: key === undefined ? level : level + 1 })
  }
  return nodes
}

/** Whether some path leads from a node back to itself. `passes` says which properties a path may go through. */
function hasCycle(root, passes = (_node, _key) => true) {
  const state = new Map()
  const visit = (node) => {
    if (state.has(node)) return state.get(node) === 'open'
    state.set(node, 'open')
    const next = node.$ref
      ? [definition(root, node.$ref) ?? {}]
      : childrenOf(node).flatMap(({ child, key }) => (key === undefined || passes(node, key) ? [child] : []))
    const found = next.some(visit)
    state.set(node, 'done')
    return found
  }
  return nodesIn(root).some(({ node }) => visit(node))
}

/** A sum over a schema without cycles, in which a definition counts at each use. */
function expandedSum(root, count) {
  const sums = new Map()
  const sum = (node) => {
    if (node.$ref) return sum(definition(root, node.$ref) ?? {})
    if (!sums.has(node))
      sums.set(
        node,
        childrenOf(node).reduce((all, { child }) => all + sum(child), count(node)),
      )
    return sums.get(node)
  }
  return sum(root)
}

/** The rules that all providers share, and `more` for each node. */
function faultsOf(root, { keywords, besideRef = [] }, more) {
  if (root?.type !== 'object' || root.anyOf) return ['#: the root is not a plain object']
  const known = `${STRUCTURE} ${keywords}`.split(' ')
  return nodesIn(root).flatMap(({ node, at, level }) => {
    const keys = Object.keys(node)
    const faults = node.$ref
      ? [
          !definition(root, node.$ref) && `${node.$ref} leads nowhere`,
          keys.some((key) => key !== '$ref' && !besideRef.includes(key)) && 'keywords beside $ref',
        ]
      : [
          ...keys.map((key) => !known.includes(key) && `${key} is refused`),
          !node.type && !node.anyOf && 'neither type nor anyOf',
          node.anyOf && (node.type || node.properties) && 'anyOf beside type or properties',
          (node.anyOf?.length === 0 || node.enum?.length === 0) && 'an empty choice',
          typesOf(node).includes('array') && !node.items && 'an array without items',
          node.required?.some((key) => !Object.hasOwn(node.properties ?? {}, key)) && 'a required key is not declared',
          ...more(node, level),
        ]
    return faults.filter(Boolean).map((fault) => `${at}: ${fault}`)
  })
}

const unclosed = (node) =>
  typesOf(node).includes('object') && node.additionalProperties !== false && 'additionalProperties is not false'
const formatOutside = ({ format }, formats) => format && !formats.includes(format) && `format ${format} is refused`
const over = (count, limit, what) => (count > limit ? [`#: ${count} ${what}, over the limit of ${limit}`] : [])

/** The keys with which two objects of one union begin, unless each has a value of its own there. */
export function sharedFirstKeys(root) {
  const membersOf = (node) =>
    node.$ref ? membersOf(definition(root, node.$ref)) : node.anyOf ? node.anyOf.flatMap(membersOf) : [node]
  return nodesIn(root).flatMap(({ node }) => {
    const firsts = [...new Set(membersOf(node))].flatMap(({ properties = {} }) =>
      Object.entries(properties).slice(0, 1),
    )
    const keys = firsts.filter(([, first]) => !membersOf(first).every((member) => member.enum)).map(([key]) => key)
    return keys.filter((key, index) => keys.indexOf(key) < index)
  })
}

export function openaiFaults(schema) {
  const faults = faultsOf(schema, { keywords: `${BOUNDS} multipleOf pattern format const` }, (node, level) => [
    unclosed(node),
    optionalKeys(node).length > 0 && 'a property is not required',
    formatOutside(node, OPENAI_FORMATS),
    LOOKAROUND.test(node.pattern ?? '') && 'lookaround in a pattern',
    node.properties && level >= 10 && 'nested more than 10 levels',
    node.enum?.length > 250 && node.enum.join('').length > 15_000 && 'over 15,000 characters in a long enum',
  ])
  if (faults.length > 0) return faults
  const nodes = nodesIn(schema).map(({ node }) => node)
  const names = nodes.flatMap((node) => Object.keys(node.properties ?? {}))
  const values = nodes.flatMap((node) => node.enum ?? [])
  return [
    ...over(names.length, 5000, 'properties'),
    ...over(values.length, 1000, 'enum values'),
    ...over([...names, ...values, ...Object.keys(schema.$defs ?? {})].join('').length, 120_000, 'characters'),
  ]
}

export const unionsIn = (schema) => expandedSum(schema, (node) => (node.anyOf || Array.isArray(node.type) ? 1 : 0))

export function anthropicFaults(schema) {
  const rules = { keywords: 'minItems pattern format const default', besideRef: ['description'] }
  const faults = faultsOf(schema, rules, (node) => [
    unclosed(node),
    formatOutside(node, [...OPENAI_FORMATS, 'uri']),
    node.minItems > 1 && 'minItems is over 1',
    /\(\?<?[=!]|\\[1-9bB]|\{\d*,?\d{3,}\}/.test(node.pattern ?? '') && 'the pattern is too complex',
  ])
  if (faults.length > 0) return faults
  if (hasCycle(schema)) return ['#: the schema is recursive']
  const optional = expandedSum(schema, (node) => optionalKeys(node).length)
  return [...over(unionsIn(schema), 16, 'unions'), ...over(optional, 24, 'optional parameters')]
}

export function geminiFaults(schema) {
  const keywords = 'minimum maximum minItems maxItems format propertyOrdering $id $anchor'
  const faults = faultsOf(schema, { keywords }, (node) => [
    node.enum?.some((value) => !['string', 'number'].includes(typeof value)) && 'an enum of other than text or numbers',
  ])
  if (faults.length > 0) return faults
  return hasCycle(schema, (node, key) => node.required?.includes(key)) ? ['#: a cycle of required properties'] : []
}

/** What llama.cpp, Ollama or vLLM refuses, or skips without a word. */
export function grammarFaults(schema) {
  return faultsOf(schema, { keywords: `${BOUNDS} minLength maxLength pattern format const` }, (node) => {
    const lengths = [node.minLength, node.maxLength].filter((bound) => bound !== undefined)
    const bounded = Object.keys(node).some((key) => /imum$/.test(key))
    return [
      formatOutside(node, ['date-time', 'date', 'time', 'uuid']),
      bounded && node.type !== 'integer' && 'bounds on a number that is not an integer',
      lengths.some((bound) => bound >= 2000) && 'a length bound of 2,000 or more',
      lengths.length > 0 && (node.pattern || node.format) && 'a length bound beside a pattern or a format',
      node.pattern && !/^\^.*\$$/.test(node.pattern) && 'a pattern without anchors',
      LOOKAROUND.test(node.pattern ?? '') && 'lookaround in a pattern',
    ]
  })
}

/** The rules by target. */
export const providerFaults = {
  openai: openaiFaults,
  anthropic: anthropicFaults,
  gemini: geminiFaults,
  grammar: grammarFaults,
}
