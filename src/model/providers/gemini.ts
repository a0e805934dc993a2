import type { GenerateContentConfig, GenerateContentResponse, GoogleGenAI } from '@google/genai'
import type { Model, ModelReply } from '../model'
import { assertClient } from './adapter'

export interface GeminiModelOptions {
  /** `none` sends no schema, for a model without structured output. @default 'gemini' */
  readonly target?: 'gemini' | 'none'
  /** Further fields of each request's `config`. @example { temperature: 0, maxOutputTokens: 4000 } */
  readonly params?: Omit<
    GenerateContentConfig,
    'systemInstruction' | 'responseSchema' | 'responseJsonSchema' | 'abortSignal' | 'candidateCount'
  >
}

const REFUSALS = /SAFETY|RECITATION|PROHIBITED_CONTENT|BLOCKLIST|SPII|LANGUAGE/

async function replyOf(
  chunks: AsyncIterable<GenerateContentResponse> | GenerateContentResponse[],
  onText?: (delta: string) => void,
): Promise<ModelReply> {
  let text = ''
  let finish: string | undefined
  let blocked: string | undefined
  let detail: string | undefined
  let counts: GenerateContentResponse['usageMetadata']
  for await (const { candidates, promptFeedback, usageMetadata } of chunks) {
    const { content, finishReason, finishMessage } = candidates?.[0] ?? {}
    const delta = (content?.parts ?? []).map((part) => (part.thought ? '' : (part.text ?? ''))).join('')
    text += delta
    onText?.(delta)
    finish = finishReason ?? finish
    blocked = promptFeedback?.blockReason ?? blocked
    detail = finishMessage ?? promptFeedback?.blockReasonMessage ?? detail
    counts = usageMetadata ?? counts
  }
  const outputTokens = (counts?.candidatesTokenCount ?? 0) + (counts?.thoughtsTokenCount ?? 0)
  const usage = { inputTokens: counts?.promptTokenCount, outputTokens }
  const reason = `Gemini stopped for ${blocked ?? finish}${detail ? `: ${detail}` : ''}`
  if (blocked || REFUSALS.test(finish ?? '')) return { text: reason, stop: 'refused', usage }
  if (!finish || finish === 'MAX_TOKENS' || finish === 'CONTINUATION') return { text, stop: 'truncated', usage }
  if (finish !== 'STOP') throw new Error(reason)
  return { text, usage }
}

/**
 * A model behind the `@google/genai` client.
 *
 * @example
 * geminiModel(new GoogleGenAI({}), 'gemini-2.5-flash')
 */
export function geminiModel(
  client: Pick<GoogleGenAI, 'models'>,
  model: string,
  { target = 'gemini', params }: GeminiModelOptions = {},
): Model {
  assertClient(client?.models?.generateContent, model, "geminiModel(new GoogleGenAI({}), 'gemini-2.5-flash')")
  return {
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
