import type OpenAI from 'openai'
import type { Model, ModelTarget } from '../model'
import { assertClient } from './adapter'
import { type ChatParams, chat } from './openai-chat'
import { type ResponsesParams, responses } from './openai-responses'

/** The options of `openaiModel`. The type of `params` follows the chosen `api`. */
export type OpenAIModelOptions = {
  /** `grammar` suits Ollama, llama.cpp and vLLM, and `none` a server without structured output. @default 'openai' */
  readonly target?: ModelTarget
} & (
  | {
      /** @default 'chat' */
      readonly api?: 'chat'
      /** Further fields of each request. @example { temperature: 0, max_completion_tokens: 4000 } */
      readonly params?: ChatParams
    }
  | { readonly api: 'responses'; readonly params?: ResponsesParams }
)

/**
 * A model behind the `openai` client: OpenAI's own, or through `baseURL` any server that speaks its API.
 *
 * Of a Chat reply in parts only the text is read, and reasoning beside it is ignored. A reply with nothing but
 * reasoning is read if that is one JSON object, and is `model_failed` otherwise. In the Responses API, commentary is
 * neither read nor streamed.
 *
 * @example
 * openaiModel(new OpenAI(), 'gpt-4.1')
 * openaiModel(new OpenAI({ baseURL: 'http://localhost:11434/v1', apiKey: 'none' }), 'qwen3', { target: 'grammar' })
 */
export function openaiModel(client: OpenAI, model: string, options: OpenAIModelOptions = {}): Model {
  assertClient(client?.chat?.completions?.create, model, "openaiModel(new OpenAI(), 'gpt-4.1')")
  return {
    name: model,
    provider: 'openai',
    target: options.target ?? 'openai',
    // Other servers hold the model to the schema without showing it.
    showsSchema: /^https:\/\/([\w-]+\.)*api\.openai\.com(\/|$)/.test(client.baseURL),
    generate: (request) =>
      options.api === 'responses'
        ? responses(client, model, request, options.params)
        : chat(client, model, request, options.params),
  }
}
