export { asTool } from './agent/tools/ai-sdk-tool'
export { type FromToolsOptions, fromTools, type ToolActions } from './agent/tools/from-tools'
export type { ToolOptions, ToolResult } from './agent/tools/tool'
export { type AiSdkModelOptions, aiSdkModel } from './model/providers/ai-sdk'
