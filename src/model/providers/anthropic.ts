import type Anthropic from '@anthropic-ai/sdk'
import { messageOf } from '../../shape/values'
import type { Model, ModelReply, ModelRequest } from '../model'
import { assertClient, assertNoError, stopOf } from './adapter'

/** The options of `anthropicModel`. */
export interface AnthropicModelOptions {
  /** `none` sends no schema, for a model without structured output. @default 'anthropic' */
  readonly target?: 'anthropic' | 'none'
  /** Further fields of each request. Thinking counts towards `max_tokens`, which is 8192 by default. */
  readonly params?: Partial<Omit<Anthropic.MessageCreateParamsNonStreaming, 'model' | 'messages' | 'system' | 'stream'>>
}

function replyOf(message: Anthropic.Message): ModelReply {
  assertNoError(message)
  const { content, stop_reason, stop_details, usage: counts } = message
  if (!content) throw new Error('The response has no content')
  const cached = (counts?.cache_creation_input_tokens ?? 0) + (counts?.cache_read_input_tokens ?? 0)
  const usage = { inputTokens: (counts?.input_tokens ?? 0) + cached, outputTokens: counts?.output_tokens }
  const text = content.map((block) => (block.type === 'text' ? block.text : '')).join('')
  const stop = stop_reason ? stopOf(stop_reason) : 'truncated'
  return { text: stop === 'refused' ? (stop_details?.explanation ?? text) : text, stop, usage }
}

async function replyOfStream(
  events: AsyncIterable<Anthropic.RawMessageStreamEvent>,
  onText: ModelRequest['onText'],
): Promise<ModelReply> {
  let message: Anthropic.Message | undefined
  let text = ''
  for await (const event of events) {
    if (event.type === 'message_start') message = event.message
    if (event.type === 'message_delta' && message) {
      const counts = Object.fromEntries(Object.entries(event.usage ?? {}).filter(([, count]) => count !== null))
      message = { ...message, ...event.delta, usage: { ...message.usage, ...counts } }
    }
    if (event.type === 'content_block_delta' && event.delta.type === 'text_delta') {
      text += event.delta.text
      onText?.(event.delta.text)
    }
  }
  if (!message) return { text, stop: 'truncated' }
  return replyOf({ ...message, content: [{ type: 'text', text, citations: null }] })
}

/** The SDK refuses, before it sends anything, to wait for a reply that `max_tokens` allows to take over ten minutes. */
const needsStream = (error: unknown): boolean => /^Streaming is (required|strongly recommended)/.test(messageOf(error))

/**
 * A model behind the `@anthropic-ai/sdk` client.
 *
 * When `max_tokens` is so high that the SDK demands a stream, the request is streamed.
 *
 * @example
 * anthropicModel(new Anthropic(), 'claude-sonnet-5-5')
 */
export function anthropicModel(
  client: Pick<Anthropic, 'messages'>,
  model: string,
  { target = 'anthropic', params }: AnthropicModelOptions = {},
): Model {
  assertClient(client?.messages?.create, model, "anthropicModel(new Anthropic(), 'claude-sonnet-5-5')")
  return {
    name: model,
    provider: 'anthropic',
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
      if (!onText) {
        try {
          return replyOf(await client.messages.create(body, { signal }))
        } catch (error) {
          if (!needsStream(error)) throw error
        }
      }
      return replyOfStream(await client.messages.create({ ...body, stream: true }, { signal }), onText)
    },
  }
}
