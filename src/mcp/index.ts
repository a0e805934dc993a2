export { type ActionsFromMcpOptions, actionsFromMcp, type McpAction } from './client/actions-from-mcp'
export type { McpOptions } from './options'
export { createMcpServer, type McpServerOptions, serveMcp } from './serve'
