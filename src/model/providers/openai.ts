import type OpenAI from 'openai'
import type { Model, ModelReply, ModelRequest, ModelTarget } from '../model'
import { assertClient } from './adapter'

type ChatParams = Omit<OpenAI.ChatCompletionCreateParamsNonStreaming, 'model' | 'messages' | 'stream' | 'n'>
type ResponsesParams = Omit<OpenAI.Responses.ResponseCreateParamsNonStreaming, 'model' | 'input' | 'stream'>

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

const FILTERED = "The provider's content filter stopped the reply"

const formatOf = (schema: Record<string, unknown>) => ({ name: 'reply', strict: true, schema })

function chatReply(text: string, refusal: string, finish: unknown, counts?: OpenAI.CompletionUsage | null): ModelReply {
  const usage = { inputTokens: counts?.prompt_tokens, outputTokens: counts?.completion_tokens }
  if (refusal || finish === 'content_filter') return { text: refusal || FILTERED, stop: 'refused', usage }
  // vLLM says `abort` when the engine gave up on the request.
  return { text, stop: finish === 'length' || finish === 'abort' ? 'truncated' : 'complete', usage }
}

async function chat(client: OpenAI, model: string, request: ModelRequest, params?: ChatParams): Promise<ModelReply> {
  const { system, messages, schema, signal, onText } = request
  const body = {
    ...params,
    model,
    messages: [{ role: 'system' as const, content: system }, ...messages],
    ...(schema && { response_format: { type: 'json_schema' as const, json_schema: formatOf(schema) } }),
  }
  if (!onText) {
    const { choices, usage } = await client.chat.completions.create(body, { signal })
    const choice = choices?.[0]
    if (!choice) throw new Error('The response has no choices')
    return chatReply(choice.message.content ?? '', choice.message.refusal ?? '', choice.finish_reason, usage)
  }
  const streamed = { stream_options: { include_usage: true }, ...body, stream: true as const }
  let [text, refusal] = ['', '']
  let finish: string | undefined
  let usage: OpenAI.CompletionUsage | undefined
  for await (const chunk of await client.chat.completions.create(streamed, { signal })) {
    const { delta, finish_reason } = chunk.choices?.[0] ?? {}
    if (delta?.content) onText(delta.content)
    text += delta?.content ?? ''
    refusal += delta?.refusal ?? ''
    finish = finish_reason ?? finish
    usage = chunk.usage ?? usage
  }
  // A stream that never said why it ended was cut off.
  return chatReply(text, refusal, finish ?? 'length', usage)
}

function responsesReply({ output, status, error, incomplete_details, usage: counts }: OpenAI.Responses.Response) {
  if (error || status === 'failed') throw new Error(error?.message ?? 'The response failed', { cause: error })
  const usage = { inputTokens: counts?.input_tokens, outputTokens: counts?.output_tokens }
  const parts = output.flatMap((item) => (item.type === 'message' && item.phase !== 'commentary' ? item.content : []))
  const refusal = parts.find((part) => part.type === 'refusal')
  if (refusal || incomplete_details?.reason === 'content_filter')
    return { text: refusal?.refusal ?? FILTERED, stop: 'refused', usage } satisfies ModelReply
  const text = parts.map((part) => (part.type === 'output_text' ? part.text : '')).join('')
  return { text, stop: !status || status === 'completed' ? 'complete' : 'truncated', usage } satisfies ModelReply
}

async function responses(
  client: OpenAI,
  model: string,
  { system, messages, schema, signal, onText }: ModelRequest,
  params?: ResponsesParams,
): Promise<ModelReply> {
  const body = {
    ...params,
    model,
    instructions: system,
    input: [...messages],
    ...(schema && { text: { ...params?.text, format: { type: 'json_schema' as const, ...formatOf(schema) } } }),
  }
  if (!onText) return responsesReply(await client.responses.create(body, { signal }))
  let refusal = ''
  for await (const event of await client.responses.create({ ...body, stream: true }, { signal })) {
    if (event.type === 'response.output_text.delta') onText(event.delta)
    if (event.type === 'response.refusal.delta') refusal += event.delta
    if (event.type === 'error') throw new Error(event.message, { cause: event })
    if (event.type === 'response.completed' || event.type === 'response.incomplete' || event.type === 'response.failed')
      return responsesReply(event.response)
  }
  return { text: refusal, stop: refusal ? 'refused' : 'truncated' }
}

/**
 * A model behind the `openai` client: OpenAI's own, or through `baseURL` any server that speaks its API.
 *
 * @example
 * openaiModel(new OpenAI(), 'gpt-4.1')
 * openaiModel(new OpenAI({ baseURL: 'http://localhost:11434/v1', apiKey: 'none' }), 'qwen3', { target: 'grammar' })
 */
export function openaiModel(client: OpenAI, model: string, options: OpenAIModelOptions = {}): Model {
  assertClient(client?.chat?.completions?.create, model, "openaiModel(new OpenAI(), 'gpt-4.1')")
  return {
    target: options.target ?? 'openai',
    // Other servers hold the model to the schema without showing it.
    showsSchema: /^https:\/\/([\w-]+\.)*api\.openai\.com(\/|$)/.test(client.baseURL),
    generate: (request) =>
      options.api === 'responses'
        ? responses(client, model, request, options.params)
        : chat(client, model, request, options.params),
  }
}
