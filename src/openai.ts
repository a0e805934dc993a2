export { asTool, type OpenAITool } from './agent/tools/openai-tool'
export type { ToolOptions, ToolResult } from './agent/tools/tool'
export { type OpenAIModelOptions, openaiModel } from './model/providers/openai'
