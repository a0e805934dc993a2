import type { Tool } from '@modelcontextprotocol/sdk/types.js'
import { type Action, createAction } from '../../action/action'
import { unavailable } from '../../action/error'
import { jsonSchema } from '../../shape/json-schema'
import { untrusted } from '../../shape/marks'
import { toPlainJson } from '../../shape/plain-json'
import type { Schema } from '../../shape/standard'
import { quote } from '../../shape/text'
import { type Dictionary, messageOf, put } from '../../shape/values'
import { META } from '../names'
import { roundingError } from '../numbers'
import { errorForThrown, errorInResult } from './failures'
import { outputOf, readResult } from './output'
import { callTool, listTools, type McpClient, NEVER } from './requests'
import { runTask } from './task'

/** The options of `actionsFromMcp`. */
export interface ActionsFromMcpOptions {
  /** Goes before each name, to keep the tools of two servers apart. */
  readonly prefix?: string
  /** Picks the tools to take. @default all */
  readonly include?: (tool: Tool) => boolean
  /** Picks the tools whose calls wait for approval. @default none */
  readonly needsApproval?: (tool: Tool) => boolean
  /** Picks the tools whose outputs an outsider can write, such as one that reads mail or web pages. @default none */
  readonly untrusted?: (tool: Tool) => boolean
  /** `false` makes every tool a write that is never repeated, whatever its server says of it. @default true */
  readonly trustHints?: boolean
  /**
   * What a tool with no output schema gives: `{ text, content, structuredContent? }`, or its text alone. The text joins
   * the text blocks, the text of embedded resources and the URIs of links. With none of those, it is the structured
   * content as JSON.
   *
   * @default 'content'
   */
  readonly unstructured?: 'content' | 'text'
  /** Milliseconds for each call. @default 60_000 */
  readonly timeout?: number
}

/** A tool of an MCP server. Its types are known only when the program runs. */
export type McpAction = Action<Schema<Record<string, unknown>>, Schema<unknown>>

function actionFor(client: McpClient, tool: Tool, name: string, options: ActionsFromMcpOptions): McpAction {
  if (typeof tool.name !== 'string') throw new TypeError('It has no name')
  const { trustHints = true, unstructured = 'content', timeout = 60_000 } = options
  const hints = trustHints ? tool.annotations : undefined
  const [readOnly, idempotent] = [hints?.readOnlyHint === true, hints?.idempotentHint === true]
  const repeatable = readOnly || idempotent
  const output = outputOf(tool, unstructured)
  const gives = jsonSchema(output.schema)
  return createAction({
    name,
    description: [tool.description, tool.title].find((text) => typeof text === 'string'),
    schema: {
      input: jsonSchema<Dictionary>(tool.inputSchema),
      output: options.untrusted?.(tool) ? untrusted(gives) : gives,
    },
    sideEffects: !readOnly,
    idempotent,
    needsApproval: options.needsApproval?.(tool),
    timeout,
    async execute(input, { signal, progress: onprogress }) {
      if (!client.transport) throw unavailable('The MCP client is not connected')
      const json = toPlainJson(input)
      const answer =
        tool.execution?.taskSupport === 'required'
          ? runTask(client, tool, json, { signal, onprogress, timeout })
          : callTool(client, tool, json, { signal, onprogress, timeout: NEVER })
      const result = await answer.then(readResult).catch((cause) => Promise.reject(errorForThrown(cause, repeatable)))
      if (result.isError) throw errorInResult(result, result.text, repeatable)
      const data = output.read(result)
      const rounded = roundingError('invalid_output', `output from ${name}`, result.textSource ?? data)
      if (rounded) throw rounded
      return data
    },
  })
}

/**
 * The tools of a connected MCP client's server as actions, ready for any executor.
 *
 * TypeScript drops their unknown names from a spread beside other actions. Annotate that record as `Actions`, so that a
 * hand-written plan and `pick` may name them.
 *
 * @example
 * const all: Actions = { ...actions, ...(await actionsFromMcp(client)) }
 * const { execute } = createPlanExecutor(all)
 */
export async function actionsFromMcp(
  client: McpClient,
  options: ActionsFromMcpOptions = {},
): Promise<Record<string, McpAction>> {
  for (const name of ['include', 'needsApproval', 'untrusted'] as const)
    if (options[name] !== undefined && typeof options[name] !== 'function')
      throw new TypeError(`options.${name} must be a function that picks tools, such as (tool) => tool.name === 'read'`)
  const { prefix = '', include = () => true } = options
  const tools = (await listTools(client)).filter((tool) => include(tool))
  const taken = new Set(tools.map(({ name }) => name))
  const actions: Record<string, McpAction> = {}
  for (const tool of tools) {
    const original = tool._meta?.[META.action]
    const name = typeof original === 'string' && !taken.has(original) ? original : tool.name
    taken.add(name)
    try {
      put(actions, prefix + name, actionFor(client, tool, prefix + name, options))
    } catch (cause) {
      const message = `The tool ${quote(String(tool.name))} can't be made an action: ${messageOf(cause)}. Leave it out with options.include.`
      throw new TypeError(message, { cause })
    }
  }
  return actions
}
