import type { AutoParseableTool } from 'openai/lib/parser'
import type { FunctionTool } from 'openai/resources/responses/responses'
import type { OptionsArgument } from '../../action/types'
import type { AnyExecutor } from '../../chain/executor'
import { chainTool, type ToolOptions } from './tool'

/** A tool for Chat Completions and `runTools`. Pass it as it is: spreading it keeps only its definition. */
export interface OpenAITool extends AutoParseableTool<{ name: string; arguments: string }, true> {
  /** The same definition for the Responses API. */
  readonly responses: FunctionTool
  /** Takes a tool call's `arguments`, and gives the JSON text to send back. Never rejects. */
  run(json: string, signal?: AbortSignal): Promise<string>
}

/**
 * Offers a whole chain as one tool. The options are those of `execute`, and `name`, which is `run_actions` by default.
 *
 * @example
 * client.chat.completions.runTools({ model, messages, tools: [asTool(executor, { deps })] })
 */
export function asTool<E extends AnyExecutor>(
  executor: E,
  ...[options]: OptionsArgument<ToolOptions<NoInfer<E>> & { readonly name?: string }>
): OpenAITool {
  const { name = 'run_actions' } = (options ?? {}) as { name?: string }
  if (!/^[\w-]{1,64}$/.test(name)) throw new TypeError("A tool's name is 1 to 64 letters, digits, _ and -")
  const tool = chainTool(executor, options)
  const definition = { name, description: tool.description, parameters: tool.schema, strict: tool.strict }
  const run: OpenAITool['run'] = async (json, signal) => JSON.stringify(await tool.run(() => json, signal))
  const hidden = {
    responses: { type: 'function', ...definition },
    run,
    $brand: 'auto-parseable-tool',
    // The text is handed on unparsed, so that a fault in it reaches the model as a result.
    $parseRaw: (json: string) => json,
    $callback: (json: string, runner?: { controller?: AbortController }) => run(json, runner?.controller?.signal),
  }
  const chat = { type: 'function', function: definition }
  for (const [key, value] of Object.entries(hidden)) Object.defineProperty(chat, key, { value })
  return chat as unknown as OpenAITool
}
