import { jsonSchema, type Tool } from 'ai'
import type { OptionsArgument } from '../../action/types'
import type { AnyExecutor } from '../../chain/executor'
import { chainTool, type ToolOptions, type ToolResult } from './tool'

/**
 * Offers a whole chain as one tool of the AI SDK. The options are those of `execute`.
 *
 * @example
 * generateText({ model, prompt, tools: { runActions: asTool(executor, { deps }) }, stopWhen: stepCountIs(4) })
 */
export function asTool<E extends AnyExecutor>(
  executor: E,
  ...[options]: OptionsArgument<ToolOptions<NoInfer<E>>>
): Tool<unknown, ToolResult> {
  const { description, schema, strict, run } = chainTool(executor, options)
  return {
    description,
    inputSchema: jsonSchema(schema),
    strict,
    execute: (input, { abortSignal }) => run(JSON.stringify(input), abortSignal),
  }
}
