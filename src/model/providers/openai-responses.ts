import type OpenAI from 'openai'
import type { ModelReply, ModelRequest } from '../model'
import { assertNoError, stopOf } from './adapter'
import { FILTERED, formatOf } from './openai-shared'

export type ResponsesParams = Omit<OpenAI.Responses.ResponseCreateParamsNonStreaming, 'model' | 'input' | 'stream'>

/** What the model says on the way to its answer. It may hold a draft. */
const isCommentary = (item: OpenAI.Responses.ResponseOutputItem): boolean =>
  item.type === 'message' && item.phase === 'commentary'

function replyOf(response: OpenAI.Responses.Response): ModelReply {
  assertNoError(response)
  const { output, status, incomplete_details, usage: counts } = response
  const ending = stopOf(incomplete_details?.reason ?? status ?? 'completed')
  if (!output) throw new Error('The response has no output')
  const usage = { inputTokens: counts?.input_tokens, outputTokens: counts?.output_tokens }
  const answers = output.flatMap((item) => (item.type === 'message' && !isCommentary(item) ? item : []))
  const parts = answers.flatMap(({ content }) => content)
  const refusal = parts.find((part) => part.type === 'refusal')
  if (refusal || ending === 'refused') return { text: refusal?.refusal ?? FILTERED, stop: 'refused', usage }
  const text = parts.map((part) => (part.type === 'output_text' ? part.text : '')).join('')
  return { text, stop: answers.some((answer) => answer.status === 'incomplete') ? 'truncated' : ending, usage }
}

/** Makes one request of the Responses API. */
export async function responses(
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
  if (!onText) return replyOf(await client.responses.create(body, { signal }))
  let refusal = ''
  const commentary = new Set<number>()
  for await (const event of await client.responses.create({ ...body, stream: true }, { signal })) {
    if (event.type === 'response.output_item.added' && isCommentary(event.item)) commentary.add(event.output_index)
    if (event.type === 'response.output_text.delta' && !commentary.has(event.output_index)) onText(event.delta)
    if (event.type === 'response.refusal.delta') refusal += event.delta
    if (event.type === 'error') throw new Error(event.message, { cause: event })
    if (event.type === 'response.completed') return replyOf(event.response)
    if (event.type === 'response.incomplete') return replyOf({ ...event.response, status: 'incomplete' })
    if (event.type === 'response.failed') return replyOf({ ...event.response, status: 'failed' })
  }
  return { text: refusal, stop: refusal ? 'refused' : 'truncated' }
}
