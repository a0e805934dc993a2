import { asSchema, type FlexibleSchema, type InferToolInput, type InferToolOutput, type Tool, type ToolSet } from 'ai'
import * as z from 'zod/v4'
import { type Action, createAction } from '../../action/action'
import { randomId } from '../../action/session'
import type { Context } from '../../action/types'
import { jsonSchema } from '../../shape/json-schema'
import { isSchema, type Schema, type StandardResult } from '../../shape/standard'
import { quote, suggest } from '../../shape/text'
import { isThenable, messageOf } from '../../shape/values'

/** What `fromTools` returns: an action for each tool, with that tool's input and output types. */
export type ToolActions<T extends ToolSet> = {
  [Name in keyof T]: Action<Schema<InferToolInput<T[Name]>>, Schema<InferToolOutput<T[Name]>>>
}

/** The options of `fromTools`. */
export interface FromToolsOptions<Name> {
  /** The tools that change nothing. All others are taken for writes. */
  readonly reads?: readonly Name[]
}

type Validation = Awaited<ReturnType<NonNullable<ReturnType<typeof asSchema>['validate']>>>

function standardResult(result: Validation): StandardResult<unknown> {
  if (result.success) return { value: result.value }
  const { issues } = result.error as { issues?: unknown }
  return { issues: Array.isArray(issues) ? issues : [{ message: messageOf(result.error) }] }
}

/** A Standard Schema is kept as it is, with its brands and secrets. The SDK's own kind is read by its JSON Schema. */
function schemaOf(given: FlexibleSchema<unknown>, name: string): Schema {
  if (isSchema(given)) return given
  const { jsonSchema: document, validate } = asSchema(given)
  if (isThenable(document))
    throw new TypeError(`The tool ${quote(name)} has a promise for a JSON Schema: await it, and pass the schema itself`)
  const schema = jsonSchema(document)
  if (!validate) return schema
  const check = (value: unknown): ReturnType<Schema['~standard']['validate']> => {
    const result = validate(value)
    return isThenable(result) ? Promise.resolve(result).then(standardResult) : standardResult(result)
  }
  return { '~standard': { ...schema['~standard'], validate: check } }
}

/** A tool that yields values reports each as progress, and the last is its output. */
async function outputOf(returned: unknown, progress: Context['progress']): Promise<unknown> {
  if (!(Symbol.asyncIterator in Object(returned))) return returned
  let last: unknown
  for await (last of returned as AsyncIterable<unknown>) progress(last)
  return last
}

/** A tool of version 6 or 7 of the SDK. Version 7 renamed `experimental_context` to `context`, and gave it a schema. */
type AnyTool = Tool<unknown, unknown> & { readonly contextSchema?: FlexibleSchema<unknown> }

/** An action's rule sees only the input. A tool's rule that reads the context can't decide, so the call needs approval. */
async function asksApproval(rule: Exclude<AnyTool['needsApproval'], boolean | undefined>, input: unknown) {
  let readContext = false
  const watched = {
    get() {
      readContext = true
    },
  }
  const options = { toolCallId: randomId(), messages: [] }
  try {
    const asks = await rule(
      input,
      Object.defineProperties(options, { context: watched, experimental_context: watched }),
    )
    return asks || readContext
  } catch (error) {
    if (readContext) return true
    throw error
  }
}

/** `deps` as the tool's `contextSchema` makes them. */
async function contextOf(name: string, schema: Schema, deps: unknown): Promise<unknown> {
  const result = await schema['~standard'].validate(deps)
  if (!result.issues) return result.value
  const faults = result.issues.map(({ message }) => message).join('; ')
  throw new TypeError(`options.deps does not fit the contextSchema of the tool ${quote(name)}: ${faults}`)
}

function actionOf(name: string, tool: AnyTool, sideEffects: boolean): Action {
  const { description, inputSchema, outputSchema, needsApproval, execute } = tool
  if (!execute) throw new TypeError(`The tool ${quote(name)} has no execute function, so a chain could not call it`)
  if (typeof description === 'function')
    throw new TypeError(`The tool ${quote(name)} has a function for a description: pass { ...tool, description: text }`)
  const contextSchema = tool.contextSchema && schemaOf(tool.contextSchema, name)
  return createAction({
    name,
    description,
    schema: { input: schemaOf(inputSchema, name), output: outputSchema ? schemaOf(outputSchema, name) : z.unknown() },
    sideEffects,
    needsApproval: typeof needsApproval === 'function' ? (input) => asksApproval(needsApproval, input) : needsApproval,
    async execute(input, { idempotencyKey, signal, deps, progress }) {
      const context = contextSchema ? await contextOf(name, contextSchema, deps) : deps
      const options = {
        toolCallId: idempotencyKey,
        messages: [],
        abortSignal: signal,
        context,
        experimental_context: deps,
      }
      return outputOf(execute.call(tool, input, options), progress)
    },
  })
}

/**
 * Turns tools of the AI SDK into actions.
 *
 * An action keeps its tool's `description`, schemas and `needsApproval`. The tool's `execute` gets the call's signal as
 * `abortSignal`, its idempotency key as `toolCallId`, `deps` as `context` and `experimental_context`, and no
 * `messages`. A `contextSchema` parses `deps` before each call. Each value that `execute` yields is progress, and the
 * last is the output. A `needsApproval` function is given no context: if it reads one, the call needs approval.
 * `toModelOutput` and the `onInput…` callbacks are not used.
 *
 * @throws On a tool with no `execute`, with a promise for a JSON Schema, or with a function for a description.
 *
 * @example
 * createPlanExecutor(fromTools({ getWeather, sendEmail }, { reads: ['getWeather'] }))
 */
export function fromTools<T extends ToolSet>(
  tools: T,
  { reads = [] }: FromToolsOptions<NoInfer<keyof T & string>> = {},
): ToolActions<T> {
  for (const name of reads) {
    if (!Object.hasOwn(tools, name))
      throw new TypeError(`There is no tool ${quote(name)}.${suggest(name, Object.keys(tools), 'tools')}`)
  }
  const actions = Object.entries(tools).map(([name, tool]) => [
    name,
    actionOf(name, tool as AnyTool, !reads.includes(name)),
  ])
  return Object.fromEntries(actions)
}
