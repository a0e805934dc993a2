import { jsonSchema, type Tool } from 'ai'
import type { OptionsArgument } from '../../action/types'
import type { AnyExecutor } from '../../chain/executor'
import { textOfParsed } from '../../model/parsed-json'
import { chainTool, type ToolOptions, type ToolResult } from './tool'

/**
 * Offers a whole chain as one tool of the AI SDK. The options are those of `execute`.
 *
 * The SDK parses a call's JSON before the tool gets it. A whole number beyond the safe range may have lost digits by
 * then, so such a call is refused, and the model is told to write the number as a string. With `@ai-sdk/google` 3, use
 * a recent release: early ones drop each `$ref` of a tool's schema.
 *
 * @example
 * generateText({ model, prompt, tools: { runActions: asTool(executor, { deps }) }, stopWhen: stepCountIs(4) })
 */
export function asTool<E extends AnyExecutor>(
  executor: E,
  ...[options]: OptionsArgument<ToolOptions<NoInfer<E>>>
): Tool<unknown, ToolResult> {
  // A tool is not told which model it serves. Gemini's schema is not sent as strict, and so the others take it too.
  const { target = 'gemini' } = (options ?? {}) as Pick<ToolOptions<E>, 'target'>
  const { description, schema, strict, run } = chainTool(executor, { ...options, target })
  return {
    description,
    inputSchema: jsonSchema(schema),
    strict,
    execute: (input, { abortSignal }) => run(() => textOfParsed(input), abortSignal),
  }
}
