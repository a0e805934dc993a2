import type { GenerateContentConfig, GenerateContentResponse, GoogleGenAI } from '@google/genai'
import type { Model, ModelReply } from '../model'
import { assertClient, stopOf } from './adapter'

/** The options of `geminiModel`. */
export interface GeminiModelOptions {
  /** `none` sends no schema, for a model without structured output. @default 'gemini' */
  readonly target?: 'gemini' | 'none'
  /** Further fields of each request's `config`. @example { temperature: 0, maxOutputTokens: 4000 } */
  readonly params?: Omit<
    GenerateContentConfig,
    'systemInstruction' | 'responseSchema' | 'responseJsonSchema' | 'abortSignal' | 'candidateCount'
  >
}

async function replyOf(
  chunks: AsyncIterable<GenerateContentResponse> | GenerateContentResponse[],
  onText?: (delta: string) => void,
): Promise<ModelReply> {
  let text = ''
  let answered = false
  let finish: string | undefined
  let blocked: string | undefined
  let detail: string | undefined
  let counts: GenerateContentResponse['usageMetadata']
  for await (const { candidates, promptFeedback, usageMetadata } of chunks) {
    const { content, finishReason, finishMessage } = candidates?.[0] ?? {}
    const delta = (content?.parts ?? []).map((part) => (part.thought ? '' : (part.text ?? ''))).join('')
    answered ||= Boolean(candidates?.length)
    text += delta
    onText?.(delta)
    finish = finishReason ?? finish
    blocked = promptFeedback?.blockReason ?? blocked
    detail = finishMessage ?? promptFeedback?.blockReasonMessage ?? detail
    counts = usageMetadata ?? counts
  }
  const outputTokens = (counts?.candidatesTokenCount ?? 0) + (counts?.thoughtsTokenCount ?? 0)
  const usage = { inputTokens: counts?.promptTokenCount, outputTokens }
  const stop = blocked ? 'refused' : finish ? stopOf(finish, detail) : 'truncated'
  if (stop === 'refused')
    return { text: `Gemini stopped for ${blocked ?? finish}${detail ? `: ${detail}` : ''}`, stop, usage }
  // The SDK drops an `error` that comes with the status 200, and leaves an empty response.
  if (!answered) throw new Error('The response has no candidates')
  return { text, stop, usage }
}

/**
 * A model behind the `@google/genai` client.
 *
 * A blocked prompt, or a reply that is stopped for safety or recitation, is `model_refused`. The SDK drops the text of
 * an error that comes with the status 200, so `model_failed` then says only that no candidate came.
 *
 * @example
 * geminiModel(new GoogleGenAI({}), 'gemini-3.8-flash')
 */
export function geminiModel(
  client: Pick<GoogleGenAI, 'models'>,
  model: string,
  { target = 'gemini', params }: GeminiModelOptions = {},
): Model {
  assertClient(client?.models?.generateContent, model, "geminiModel(new GoogleGenAI({}), 'gemini-3.8-flash')")
  return {
    name: model,
    provider: 'gcp.gen_ai',
    target,
    showsSchema: true,
    async generate({ system, messages, schema, signal, onText }) {
      const request = {
        model,
        contents: messages.map(({ role, content }) => ({
          role: role === 'user' ? 'user' : 'model',
          parts: [{ text: content }],
        })),
        config: {
          ...params,
          systemInstruction: system,
          abortSignal: signal,
          ...(schema && { responseMimeType: 'application/json', responseJsonSchema: schema }),
        },
      }
      const { models } = client
      return replyOf(
        onText ? await models.generateContentStream(request) : [await models.generateContent(request)],
        onText,
      )
    },
  }
}
