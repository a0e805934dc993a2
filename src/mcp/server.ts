import type { Server } from '@modelcontextprotocol/sdk/server/index.js'
import type { CallToolResult, RequestId, ServerNotification } from '@modelcontextprotocol/sdk/types.js'
import { publicError } from '../action/public-error'
import { asActionError } from '../action/session'
import type { CallEvent, Identity } from '../action/types'
import { clip, toText } from '../shape/text'
import type { McpOptions } from './options'
import type { Sdk } from './sdk'
import type { Toolbox } from './toolbox'

/** With the length of a message, this bounds what a client that has stopped reading can make the server hold. */
const MOST_NOTIFICATIONS = 1000

/** Goes around a tool call, to run it under a signal of its own. */
export type Supervise = (
  id: RequestId,
  signal: AbortSignal,
  run: (signal: AbortSignal) => Promise<CallToolResult>,
) => Promise<CallToolResult>

/** Reports `ctx.progress`, and each start of a call, as MCP's progress: a rising count with a message. */
function progressTo(
  send: (notification: ServerNotification) => Promise<void>,
  progressToken: string | number,
): (event: CallEvent) => unknown {
  let progress = 0
  return (event) => {
    if ((event.type !== 'progress' && event.type !== 'start') || ++progress > MOST_NOTIFICATIONS) return
    const value = event.type === 'start' ? 'started' : event.value
    const message = clip(`${event.action}: ${typeof value === 'string' ? value : toText(value)}`, 1000)
    return send({ method: 'notifications/progress', params: { progressToken, progress, message } })
  }
}

/** The SDK's server for one caller, not yet connected to a transport. */
export function serverFor(
  { Server, types, validator }: Sdk,
  toolbox: Toolbox,
  identity: Identity | undefined,
  { name = 'chaindrill', version = '0.0.0', instructions, approve }: McpOptions,
  supervise: Supervise = (_, signal, run) => run(signal),
): Server {
  const server = new Server(
    { name, version },
    { capabilities: { tools: {} }, instructions, jsonSchemaValidator: validator },
  )
  server.setRequestHandler(types.ListToolsRequestSchema, async () => ({ tools: await toolbox.list(identity) }))
  server.setRequestHandler(types.CallToolRequestSchema, async ({ params }, extra) => {
    const token = params._meta?.progressToken
    const run = (signal: AbortSignal): Promise<CallToolResult> =>
      toolbox.call(params.name, params.arguments ?? {}, {
        identity,
        signal,
        approve: approve && ((request) => approve(request, identity)),
        onEvent: token === undefined ? undefined : progressTo(extra.sendNotification, token),
      })
    try {
      return await supervise(extra.requestId, extra.signal, run)
    } catch (thrown) {
      const error = publicError(asActionError(thrown))
      const code = error.code === 'not_found' ? types.ErrorCode.InvalidParams : types.ErrorCode.InternalError
      throw Object.assign(new Error(error.message), { code, data: error.toJSON() })
    }
  })
  return server
}
