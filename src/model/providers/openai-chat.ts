import type OpenAI from 'openai'
import { parseJson } from '../../shape/text'
import { isObject } from '../../shape/values'
import type { ModelReply, ModelRequest } from '../model'
import { assertNoError, knownStop, stopOf } from './adapter'
import { FILTERED, formatOf } from './openai-shared'

export type ChatParams = Omit<OpenAI.ChatCompletionCreateParamsNonStreaming, 'model' | 'messages' | 'stream' | 'n'>

/** A message, or a piece of one, as OpenAI and the servers that speak its API write it. */
interface Said {
  readonly content?: string | readonly { type: string; text?: string; refusal?: string }[] | null
  readonly refusal?: string | null
  readonly reasoning_content?: string | null
  readonly reasoning?: string | null
}

/** A whole completion, or one chunk of a stream. */
interface Chunk {
  readonly choices?: readonly { message?: Said; delta?: Said; finish_reason?: string | null }[]
  readonly usage?: OpenAI.CompletionUsage | null
}

/** Gathers a reply from its chunks. */
class ChatReply {
  private text = ''
  private refusal = ''
  private reasoning = ''
  private finish?: string
  private counts?: Chunk['usage']

  constructor(private readonly onText?: ModelRequest['onText']) {}

  add(chunk: Chunk): void {
    const choice = chunk.choices?.[0]
    assertNoError(chunk)
    assertNoError(choice)
    const { content, refusal, reasoning_content, reasoning } = choice?.delta ?? choice?.message ?? {}
    for (const part of typeof content === 'string' ? [{ type: 'text', text: content }] : (content ?? [])) {
      if (part.type === 'refusal') this.refusal += part.refusal ?? ''
      if (part.type === 'text' || part.type === 'output_text') this.write(part.text)
    }
    this.refusal += refusal ?? ''
    this.reasoning += reasoning_content ?? reasoning ?? ''
    // A later chunk does not undo a bad ending.
    if (!this.finish || knownStop(this.finish) === 'complete') this.finish = choice?.finish_reason || this.finish
    this.counts = chunk.usage ?? this.counts
  }

  /** The whole reply. `unsaid` is the finish reason to assume if the server gave none. */
  end(unsaid: string): ModelReply {
    const usage = { inputTokens: this.counts?.prompt_tokens, outputTokens: this.counts?.completion_tokens }
    const stop = this.refusal ? 'refused' : stopOf(this.finish ?? unsaid)
    if (stop === 'refused') return { text: this.refusal || FILTERED, stop, usage }
    if (stop === 'complete' && !this.text.trim() && this.reasoning.trim()) this.write(this.answerInReasoning())
    return { text: this.text, stop, usage }
  }

  private write(delta?: string): void {
    this.text += delta ?? ''
    if (delta) this.onText?.(delta)
  }

  /** A server that holds a thinking model to the schema from its first token files the whole answer as reasoning. */
  private answerInReasoning(): string {
    if (isObject(parseJson(this.reasoning))) return this.reasoning
    throw new Error("The reply has reasoning and no content: check the server's reasoning parser, or turn thinking off")
  }
}

/** Makes one request of the Chat Completions API. */
export async function chat(
  client: OpenAI,
  model: string,
  { system, messages, schema, signal, onText }: ModelRequest,
  params?: ChatParams,
): Promise<ModelReply> {
  const body = {
    ...params,
    model,
    messages: [{ role: 'system' as const, content: system }, ...messages],
    ...(schema && { response_format: { type: 'json_schema' as const, json_schema: formatOf(schema) } }),
  }
  const reply = new ChatReply(onText)
  if (!onText) {
    const completion = await client.chat.completions.create(body, { signal })
    assertNoError(completion)
    if (!completion?.choices?.length) throw new Error('The response has no choices')
    reply.add(completion)
    return reply.end('stop')
  }
  const streamed = { stream_options: { include_usage: true }, ...body, stream: true as const }
  for await (const chunk of await client.chat.completions.create(streamed, { signal })) reply.add(chunk)
  // A stream that never said why it ended was cut off.
  return reply.end('length')
}
