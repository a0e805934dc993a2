import type { Tool } from '@modelcontextprotocol/sdk/types.js'
import { isRepeatable, isWrite } from '../action/callable'
import { reachOf } from '../catalogue/reach'
import { type AnyExecutor, engineOf } from '../chain/executor'
import { rulesOf } from '../format/chain-rules'
import { follow, toJsonSchema } from '../format/json-schema'
import { asOneObject, plainSchema } from '../format/plain-json-schema'
import { forAnthropic } from '../format/targets/anthropic'
import type { Served } from '../rpc/dispatcher'
import { hasSeal, hasSecret } from '../shape/inspect'
import { shapeOf } from '../shape/shape'
import { lines } from '../shape/text'
import { isObject, memoize } from '../shape/values'
import { META, PLAN_TOOL } from './names'

/** A model must not type a sealed value, so an action that takes one is left to plans unless it says otherwise. */
export const isTool = ({ mcp, input }: Served): boolean => mcp ?? !hasSeal(input.accepts)

/** A tool's structured result must be an object. Any other output stands under the key `result`. */
export function isWrapped({ output: { yields } }: Served): boolean {
  return yields.optional || yields.cases.length === 0 || yields.cases.some(({ kind }) => kind !== 'object')
}

/** Clients refuse a result that breaks this schema, when the action has already run. So it promises only what is sure. */
function outputSchemaOf(action: Served): Tool['outputSchema'] {
  const { input, output } = action
  // Any part of such an output may be masked.
  if (hasSecret(input.accepts) || hasSecret(input.yields) || hasSecret(output.yields)) return undefined
  const shape = isWrapped(action)
    ? shapeOf({ kind: 'object', fields: new Map([['result', output.yields]]) })
    : output.yields
  return { ...plainSchema(shape, { refinements: false }), type: 'object' }
}

/** Of the providers that check patterns, Anthropic takes the fewest. */
const isPortable = (pattern: string): boolean =>
  forAnthropic({ type: ['string'], refinements: { pattern } })?.pattern !== undefined

/**
 * A schema as a tool's input. Clients pass it on to a provider, which refuses the whole request over one pattern that
 * it can't compile. Such a pattern goes into the description, and the action's own schema still enforces it.
 */
function inputSchemaOf(schema: object): Tool['inputSchema'] {
  const portable = (_: string, node: unknown): unknown => {
    if (!isObject(node) || typeof node.pattern !== 'string' || isPortable(node.pattern)) return node
    const { pattern, description = '', ...rest } = node
    return { ...rest, description: `${description} (pattern: ${pattern})`.trim() }
  }
  return { ...JSON.parse(JSON.stringify(schema), portable), type: 'object' }
}

const hintsFor = (actions: readonly Served[]): Tool['annotations'] => ({
  readOnlyHint: !actions.some(isWrite),
  idempotentHint: actions.every(isRepeatable),
})

export function toolFor(action: Served, name: string): Tool {
  const { accepts } = action.input
  const description = lines(action.description, accepts.body.description)
  const outputSchema = outputSchemaOf(action)
  return {
    name,
    ...(name !== action.name && { title: action.name }),
    ...(description && { description }),
    // Providers refuse a choice at the top of a tool's schema.
    inputSchema: inputSchemaOf(plainSchema(shapeOf(asOneObject(accepts)))),
    ...(outputSchema && { outputSchema }),
    annotations: hintsFor([action]),
    _meta: { [META.action]: action.name, ...(isWrapped(action) && { [META.wrapped]: true }) },
  }
}

const PLAN_PURPOSE =
  'Runs several actions in one call, passing outputs on as inputs. The whole is checked before anything runs. ' +
  "An action that needs an ID from another action's output can be called only here."

/** The tool that takes the executor's own format, or nothing if no chain can be written in it. */
export const planToolFor: (executor: AnyExecutor) => Tool[] = memoize((executor) => {
  const { catalogue } = engineOf(executor)
  const { actions } = reachOf(catalogue)
  if (actions.length === 0) return []
  const schema = toJsonSchema(rulesOf(catalogue).root)
  // Some clients validate what they send, and a step needs none of the nulls that strict mode has a model write.
  const step = catalogue.language && schema.properties?.steps?.items
  if (step) follow(schema, step).required = ['id']
  const inputSchema = inputSchemaOf(schema)
  return [{ name: PLAN_TOOL, description: PLAN_PURPOSE, inputSchema, annotations: hintsFor(actions) }]
})
