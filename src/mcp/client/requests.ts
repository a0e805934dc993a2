/**
 * Requests through the `Client` of `@modelcontextprotocol/sdk` 1 or `@modelcontextprotocol/client` 2. They avoid the
 * SDK's validator, which fails a whole list for one bad tool, and reports a faulty output as if the call were refused.
 */

import type { RequestOptions } from '@modelcontextprotocol/sdk/shared/protocol.js'
import type { Tool } from '@modelcontextprotocol/sdk/types.js'
import * as z from 'zod/v4'
import { quote } from '../../shape/text'
import { type Dictionary, isObject } from '../../shape/values'

/** The `Client` of `@modelcontextprotocol/sdk` 1 or of `@modelcontextprotocol/client` 2. */
export interface McpClient {
  readonly transport?: unknown
  listTools(...args: never): Promise<unknown>
  callTool(...args: never): Promise<unknown>
  /** A wrapper around a client may lack it. The SDK then judges schemas and outputs, and no task can be run. */
  request?(...args: never): Promise<unknown>
}

/** The longest timeout that the SDK takes. The action's own timeout ends a call, and marks a write as `unknown`. */
export const NEVER = 2 ** 31 - 1

const ANY_RESULT = z.looseObject({})

const invoke = (client: McpClient, member: 'listTools' | 'callTool' | 'request', ...args: unknown[]) =>
  Reflect.apply(client[member] as () => unknown, client, args) as Promise<Dictionary>

/** Sends a request, and gives its result as it came. */
export async function request(
  client: McpClient,
  method: string,
  params?: Dictionary,
  options?: RequestOptions,
): Promise<Dictionary> {
  if (client.request) return invoke(client, 'request', { method, params }, ANY_RESULT, options)
  if (method === 'tools/list') return invoke(client, 'listTools', params, options)
  if (method === 'tools/call') return invoke(client, 'callTool', params, undefined, options)
  throw new TypeError(`${method} needs a client that has a request method`)
}

/** Every tool on every page. What a tool says of itself is not yet checked. */
export async function listTools(client: McpClient): Promise<Tool[]> {
  const pages: Tool[][] = []
  const seen = new Set<string>()
  for (let cursor: string | undefined; ; seen.add(cursor)) {
    const { tools, nextCursor } = await request(client, 'tools/list', cursor === undefined ? undefined : { cursor })
    if (!Array.isArray(tools) || !tools.every(isObject))
      throw new TypeError("The server's answer to tools/list holds no list of tools")
    pages.push(tools as Tool[])
    if (!nextCursor) return pages.flat()
    cursor = String(nextCursor)
    if (seen.has(cursor))
      throw new Error(`The server's list of tools never ends: it repeats the cursor ${quote(cursor)}`)
  }
}

/** Calls a tool that need not run as a task. */
export function callTool(client: McpClient, tool: Tool, input: unknown, options: RequestOptions): Promise<Dictionary> {
  const params = { name: tool.name, arguments: input }
  if (!('getProtocolEra' in client)) return request(client, 'tools/call', params, options)
  // Version 2 makes headers from the tool's definition, and validates no output if that has no schema for one.
  return invoke(client, 'callTool', params, { ...options, toolDefinition: { ...tool, outputSchema: undefined } })
}
