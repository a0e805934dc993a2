import {
  type CallSettings,
  type FinishReason,
  generateText,
  type LanguageModel,
  type LanguageModelUsage,
  Output,
  streamText,
} from 'ai'
import type { Model, ModelReply, ModelTarget } from '../model'

export interface AiSdkModelOptions {
  /** @default `anthropic` or `gemini` where the model's name says so, and otherwise `openai` */
  readonly target?: ModelTarget
  /** Further settings of each call. @example { temperature: 0, maxOutputTokens: 4000 } */
  readonly params?: Omit<CallSettings, 'abortSignal'> & Pick<Parameters<typeof generateText>[0], 'providerOptions'>
}

function targetOf(model: LanguageModel): ModelTarget {
  const name = typeof model === 'string' ? model : `${model.provider}/${model.modelId}`
  return /anthropic|claude/i.test(name) ? 'anthropic' : /gemini/i.test(name) ? 'gemini' : 'openai'
}

function replyOf(text: string, finish: FinishReason, raw: string | undefined, usage?: LanguageModelUsage): ModelReply {
  if (finish === 'error') throw new Error(`The provider ended the reply with an error${raw ? `: ${raw}` : ''}`)
  if (finish === 'content-filter') return { text, stop: 'refused', usage }
  // `other` with no word from the provider is a stream that just ended.
  return { text, stop: finish === 'length' || (finish === 'other' && !raw) ? 'truncated' : 'complete', usage }
}

/**
 * Any language model of the Vercel AI SDK.
 *
 * @example
 * aiSdkModel(openai('gpt-4.1'))
 */
export function aiSdkModel(model: LanguageModel, { target, params }: AiSdkModelOptions = {}): Model {
  if (typeof model !== 'string' && typeof model?.doGenerate !== 'function')
    throw new TypeError("Expected a language model of the AI SDK, as in aiSdkModel(openai('gpt-4.1'))")
  return {
    target: target ?? targetOf(model),
    async generate({ system, messages, schema, signal, onText }) {
      // `Output.object` would parse the reply, and throw on those that can be read leniently or corrected.
      const output = schema && {
        ...Output.text(),
        responseFormat: Promise.resolve({ type: 'json' as const, name: 'reply', schema }),
      }
      const call = { ...params, model, system, messages: [...messages], output, abortSignal: signal }
      if (!onText) {
        const { text, finishReason, rawFinishReason, usage } = await generateText(call)
        return replyOf(text, finishReason, rawFinishReason, usage)
      }
      let text = ''
      // An error comes as a part of the stream. Without `onError` the SDK would print it too.
      for await (const part of streamText({ ...call, onError() {} }).fullStream) {
        if (part.type === 'error') throw part.error
        if (part.type === 'finish') return replyOf(text, part.finishReason, part.rawFinishReason, part.totalUsage)
        if (part.type !== 'text-delta') continue
        text += part.text
        onText(part.text)
      }
      return { text, stop: 'truncated' }
    },
  }
}
