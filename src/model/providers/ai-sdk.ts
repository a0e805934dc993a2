import {
  type CallSettings,
  type FinishReason,
  generateText,
  type LanguageModel,
  type LanguageModelUsage,
  Output,
  type ProviderMetadata,
  streamText,
  UnsupportedFunctionalityError,
} from 'ai'
import { parseJson } from '../../shape/text'
import type { Model, ModelReply, ModelTarget } from '../model'
import { textOfParsed } from '../parsed-json'
import { knownStop, stopOf } from './adapter'

/** The options of `aiSdkModel`. */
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

/** The providers that OpenTelemetry spells otherwise than the SDK. */
const PROVIDERS = new Map([
  ['amazon-bedrock', 'aws.bedrock'],
  ['azure', 'azure.ai.openai'],
  ['google', 'gcp.gen_ai'],
  ['mistral', 'mistral_ai'],
  ['xai', 'x_ai'],
])

/** The first word of `openai/gpt-4.1` or of `openai.chat`. */
function providerOf(model: LanguageModel): string | undefined {
  const word = (typeof model === 'string' ? model : model.provider)?.match(/^[^./]+/)?.[0]
  return word && (PROVIDERS.get(word) ?? word)
}

type Call = Parameters<typeof generateText>[0] & Parameters<typeof streamText>[0]

/** The SDK's own word is not enough: it says `stop` of a paused turn, and `other` of a reason that it doesn't know. */
function stopOfFinish(finish: FinishReason, raw: string | undefined): ModelReply['stop'] {
  if (finish === 'stop') return knownStop(raw ?? finish) ?? 'complete'
  // `other` with no word from the provider is a stream that just ended.
  if (finish === 'other') return raw ? stopOf(raw) : 'truncated'
  return stopOf(finish, raw)
}

function replyOf(text: string, finish: FinishReason, raw: string | undefined, usage: LanguageModelUsage): ModelReply {
  const stop = stopOfFinish(finish, raw)
  return { text: stop === 'refused' && !text ? `The provider stopped for ${raw ?? finish}` : text, stop, usage }
}

/** What the model says on the way to its answer. It may hold a draft. */
const isCommentary = ({ providerMetadata = {} }: { providerMetadata?: ProviderMetadata }): boolean =>
  Object.values(providerMetadata).some((metadata) => metadata?.phase === 'commentary')

async function generated(call: Call): Promise<ModelReply> {
  const { content, finishReason, rawFinishReason, usage } = await generateText(call)
  const text = content.map((part) => (part.type === 'text' && !isCommentary(part) ? part.text : '')).join('')
  // A model without structured output is made to answer with a tool call, whose input the SDK has parsed.
  const parsed = rawFinishReason === 'tool_use' && parseJson(text)
  return replyOf(parsed ? textOfParsed(parsed) : text, finishReason, rawFinishReason, usage)
}

async function streamed(call: Call, onText: (delta: string) => void): Promise<ModelReply> {
  let text = ''
  const commentary = new Set<string>()
  // An error comes as a part of the stream. Without `onError` the SDK would print it too.
  for await (const part of streamText({ ...call, onError() {} }).fullStream) {
    if (part.type === 'error') throw part.error
    if (part.type === 'finish') return replyOf(text, part.finishReason, part.rawFinishReason, part.totalUsage)
    if (part.type === 'text-start' && isCommentary(part)) commentary.add(part.id)
    if (part.type !== 'text-delta' || commentary.has(part.id)) continue
    text += part.text
    onText(part.text)
  }
  return { text, stop: 'truncated' }
}

/** Asks for JSON. `Output.object` would parse the reply, and throw on those that can be read leniently or corrected. */
const jsonOutput = (schema?: Record<string, unknown>): Call['output'] => ({
  ...Output.text(),
  responseFormat: Promise.resolve(schema ? { type: 'json', name: 'reply', schema } : { type: 'json' }),
})

/** Before version 4, Google's packages turn a schema into OpenAPI's. A recursive `$ref` is then refused, or dropped. */
const lacksReferences = (model: LanguageModel): boolean =>
  typeof model !== 'string' && /^google\./.test(model.provider) && /^v[23]$/.test(model.specificationVersion)

/** A provider package throws this before it sends anything. */
const refusesSchema = (error: unknown): boolean =>
  UnsupportedFunctionalityError.isInstance(error) && /schema/i.test(error.functionality)

/**
 * Any language model of the Vercel AI SDK.
 *
 * The instructions are always sent. If a provider package refuses the schema before sending it, the model is asked for
 * JSON with no schema, and `metadata.problems` does not show that. If the provider's server refuses the schema, set
 * `target: 'none'`. `@ai-sdk/openai`, `@ai-sdk/anthropic` and `@ai-sdk/google` are tested, in versions 3 and 4.
 *
 * @example
 * aiSdkModel(openai('gpt-4.1'))
 */
export function aiSdkModel(model: LanguageModel, { target, params }: AiSdkModelOptions = {}): Model {
  if (typeof model !== 'string' && typeof model?.doGenerate !== 'function')
    throw new TypeError("Expected a language model of the AI SDK, as in aiSdkModel(openai('gpt-4.1'))")
  // Version 5 has no `Output.json`, and would drop the schema without a word.
  if (!('json' in Output)) throw new TypeError('aiSdkModel needs version 6 or later of the package ai')
  return {
    name: typeof model === 'string' ? model : model.modelId,
    provider: providerOf(model),
    target: target ?? targetOf(model),
    async generate({ system, messages, schema, signal, onText }) {
      const send = (output: Call['output']): Promise<ModelReply> => {
        const call = { ...params, model, system, messages: [...messages], output, abortSignal: signal }
        return onText ? streamed(call, onText) : generated(call)
      }
      // With no schema the model still has the format, since it is always sent the instructions.
      if (schema?.$defs && lacksReferences(model)) return send(jsonOutput())
      try {
        return await send(schema && jsonOutput(schema))
      } catch (error) {
        if (!refusesSchema(error)) throw error
        return send(jsonOutput())
      }
    },
  }
}
