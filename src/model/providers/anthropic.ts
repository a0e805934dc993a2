import type Anthropic from '@anthropic-ai/sdk'
import type { Model, ModelReply } from '../model'
import { assertClient } from './adapter'

export interface AnthropicModelOptions {
  /** `none` sends no schema, for a model without structured output. @default 'anthropic' */
  readonly target?: 'anthropic' | 'none'
  /** Further fields of each request. Thinking counts towards `max_tokens`, which is 8192 by default. */
  readonly params?: Partial<Omit<Anthropic.MessageCreateParamsNonStreaming, 'model' | 'messages' | 'system' | 'stream'>>
}

function replyOf({ content, stop_reason, stop_details, usage: counts }: Anthropic.Message): ModelReply {
  const cached = (counts.cache_creation_input_tokens ?? 0) + (counts.cache_read_input_tokens ?? 0)
  const usage = { inputTokens: counts.input_tokens + cached, outputTokens: counts.output_tokens }
  const text = content.map((block) => (block.type === 'text' ? block.text : '')).join('')
  if (stop_reason === 'refusal') return { text: stop_details?.explanation ?? text, stop: 'refused', usage }
  return { text, stop: stop_reason === 'end_turn' || stop_reason === 'stop_sequence' ? 'complete' : 'truncated', usage }
}

/**
 * A model behind the `@anthropic-ai/sdk` client.
 *
 * @example
 * anthropicModel(new Anthropic(), 'claude-sonnet-4-5')
 */
export function anthropicModel(
  client: Pick<Anthropic, 'messages'>,
  model: string,
  { target = 'anthropic', params }: AnthropicModelOptions = {},
): Model {
  assertClient(client?.messages?.create, model, "anthropicModel(new Anthropic(), 'claude-sonnet-4-5')")
  return {
    target,
    showsSchema: true,
    async generate({ system, messages, schema, signal, onText }) {
      const body = {
        max_tokens: 8192,
        ...params,
        model,
        system,
        messages: [...messages],
        ...(schema && {
          output_config: { ...params?.output_config, format: { type: 'json_schema' as const, schema } },
        }),
      }
      if (!onText) return replyOf(await client.messages.create(body, { signal }))
      let message: Anthropic.Message | undefined
      let text = ''
      for await (const event of await client.messages.create({ ...body, stream: true }, { signal })) {
        if (event.type === 'message_start') message = event.message
        if (event.type === 'message_delta' && message) {
          const counts = Object.fromEntries(Object.entries(event.usage).filter(([, count]) => count !== null))
          message = { ...message, ...event.delta, usage: { ...message.usage, ...counts } }
        }
        if (event.type === 'content_block_delta' && event.delta.type === 'text_delta') {
          text += event.delta.text
          onText(event.delta.text)
        }
      }
      if (!message) return { text, stop: 'truncated' }
      return replyOf({ ...message, content: [{ type: 'text', text, citations: null }] })
    },
  }
}
