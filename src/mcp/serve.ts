import type { Server } from '@modelcontextprotocol/sdk/server/index.js'
import type { Actions } from '../action/action'
import type { Identity } from '../action/types'
import type { AnyExecutor } from '../chain/executor'
import { createPlanExecutor } from '../chain/plan-executor'
import { createDispatcher, type DispatcherOptions } from '../rpc/dispatcher'
import type { ActionsIn, Serving } from '../rpc/served.types'
import type { McpOptions } from './options'
import { loadSdk } from './sdk'
import { serverFor } from './server'
import { Toolbox } from './toolbox'

/** The options of `createMcpServer` and `serveMcp`. */
export interface McpServerOptions extends DispatcherOptions, McpOptions {
  /** Whom the model calls as. The actions' `auth` rules are asked about it. @default { account: 'local' } */
  readonly identity?: Identity
}

/**
 * The SDK's `Server` with the actions as its tools, to be connected to any transport. Without an `executor`, plans run
 * over `actions`.
 *
 * @example
 * const server = await createMcpServer({ name: 'crm', actions })
 * await server.connect(transport)
 */
export function createMcpServer<E extends AnyExecutor | undefined = undefined, A extends Actions = ActionsIn<E>>(
  options: McpServerOptions & Serving<A, E>,
): Promise<Server>
export async function createMcpServer(options: McpServerOptions): Promise<Server> {
  const { actions, executor = actions && createPlanExecutor(actions), identity = { account: 'local' } } = options
  const toolbox = new Toolbox(createDispatcher({ ...options, executor }))
  return serverFor(await loadSdk(), toolbox, identity, options)
}

/**
 * Serves the actions over stdin and stdout until the client leaves, which aborts the calls that are running. Stdout
 * belongs to the protocol, so a logger must write to stderr.
 *
 * @example
 * await serveMcp({ name: 'crm', actions, logger: new Console(process.stderr) })
 */
export function serveMcp<E extends AnyExecutor | undefined = undefined, A extends Actions = ActionsIn<E>>(
  options: McpServerOptions & Serving<A, E>,
): Promise<Server>
export async function serveMcp(options: McpServerOptions): Promise<Server> {
  const server = await createMcpServer<AnyExecutor>(options)
  const { StdioServerTransport } = await import('@modelcontextprotocol/sdk/server/stdio.js')
  await server.connect(new StdioServerTransport())
  const close = (): void => void server.close()
  process.stdin.once('end', close)
  process.stdout.on('error', close)
  return server
}
