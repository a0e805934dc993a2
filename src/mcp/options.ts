import type { ApprovalRequest } from '../action/error'
import type { Identity } from '../action/types'

/** What an MCP server says and decides, over any transport. */
export interface McpOptions {
  /** How the server introduces itself. @default 'chaindrill' */
  readonly name?: string
  /** @default '0.0.0' */
  readonly version?: string
  /** Tells the client's model what the server is for. */
  readonly instructions?: string
  /**
   * Decides on a call that needs approval. Without it such a call fails: a model can't approve its own. To ask the
   * person at the client, use MCP's elicitation.
   *
   * @example
   * async approve({ action }) {
   *   const requestedSchema = { type: 'object', properties: {} } as const
   *   return (await server.elicitInput({ message: `Run ${action}?`, requestedSchema })).action === 'accept'
   * }
   */
  readonly approve?: (request: ApprovalRequest, identity: Identity | undefined) => boolean | Promise<boolean>
}
