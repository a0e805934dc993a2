import { createAction, createActionsExecutor, createPlanExecutor } from 'chaindrill'
import { jsonSchema } from 'chaindrill/json-schema'
import { hasCorpus, NO_CORPUS, type Tools, toolsOf } from '../corpus'
import { table } from '../measure'
import { tokensOf } from '../tokens'

const count = (value: unknown): number => tokensOf(value).length

function rowsFor(set: string, tools: Tools): unknown[][] {
  const entries = Object.entries(tools)
  const plain = entries.map(([name, { description, input }]) => ({ name, description, parameters: input }))
  const withOutputs = plain.map((definition) => ({ ...definition, outputSchema: tools[definition.name]?.output }))
  const actions = Object.fromEntries(
    entries.map(([name, { description, input, output }]) => [
      name,
      createAction({
        description,
        schema: { input: jsonSchema(input), output: jsonSchema(output) },
        execute: () => null,
      }),
    ]),
  )
  const plans = createPlanExecutor(actions)
  const ours = [createActionsExecutor(actions).response_format, plans.response_format, plans.instructions].map(count)
  return Object.entries({ Plain: count(plain), 'With output schemas': count(withOutputs) }).map(([kind, theirs]) => [
    set,
    entries.length,
    kind,
    theirs,
    ...ours.map((tokens) => `${(tokens / theirs).toFixed(2)}x`),
  ])
}

if (hasCorpus) {
  table(
    'Tokens, over the same tools as function definitions',
    ['Tools', 'Count', 'Definitions', 'Their tokens', 'Tree format', 'Plan format', 'Plan `instructions`'],
    [
      ...rowsFor('BFCL multi-turn', toolsOf('tools-bfcl')),
      ...rowsFor('NESTFUL executable', toolsOf('plans-executable')),
      ...rowsFor('NESTFUL Glaive', toolsOf('plans-glaive')),
    ],
  )
} else console.log(`\nTokens: ${NO_CORPUS}`)
