import { createAnthropic } from '@ai-sdk/anthropic'
import { createGoogleGenerativeAI } from '@ai-sdk/google'
import { createOpenAI } from '@ai-sdk/openai'
import Anthropic from '@anthropic-ai/sdk'
import { GoogleGenAI } from '@google/genai'
import { aiSdkModel } from 'chaindrill/ai-sdk'
import { anthropicModel } from 'chaindrill/anthropic'
import { geminiModel } from 'chaindrill/gemini'
import { openaiModel } from 'chaindrill/openai'
import OpenAI from 'openai'
import { grammarFaults } from '../provider-rules'

/**
 * Every adapter, on its real SDK, against a server from `startProvider`.
 *
 * `tries` is how often the SDK itself sends a request that meets a 500. `schemaless` marks a package that refuses a
 * plan's schema, and `refusal` is what is left of a refusal's reason.
 */
export function adaptersAt(provider) {
  const connection = { baseURL: `${provider.url}/v1`, apiKey: 'test' }
  const openai = new OpenAI(connection)
  const anthropic = new Anthropic({ baseURL: provider.url, apiKey: 'test' })
  const google = new GoogleGenAI({ apiKey: 'test', vertexai: false, httpOptions: { baseUrl: provider.url } })
  const sdk = createOpenAI(connection)
  const [sdkAnthropic, sdkGoogle] = [createAnthropic(connection), createGoogleGenerativeAI(connection)]

  const models = [
    { name: 'OpenAI Chat', make: (options) => openaiModel(openai, 'm', options), tries: 3 },
    {
      name: 'OpenAI Responses',
      make: (options) => openaiModel(openai, 'm', { api: 'responses', ...options }),
      tries: 3,
    },
    {
      name: 'a local server',
      make: (options) => openaiModel(openai, 'm', { target: 'grammar', ...options }),
      tries: 3,
      rules: grammarFaults,
    },
    { name: 'Anthropic', make: (options) => anthropicModel(anthropic, 'm', options), tries: 3 },
    { name: 'Gemini', make: (options) => geminiModel(google, 'm', options), tries: 1 },
    { name: 'AI SDK Chat', make: (options) => aiSdkModel(sdk.chat('m'), options), tries: 3 },
    { name: 'AI SDK Responses', make: (options) => aiSdkModel(sdk.responses('m'), options), tries: 3 },
    {
      name: 'AI SDK Anthropic',
      make: (options) => aiSdkModel(sdkAnthropic('claude-sonnet-4-6'), options),
      tries: 3,
      refusal: 'refusal',
    },
    {
      name: 'AI SDK Google',
      make: (options) => aiSdkModel(sdkGoogle('gemini-3.8-flash'), options),
      tries: 3,
      schemaless: true,
      refusal: 'SAFETY',
    },
  ]

  return { models, clients: { openai, anthropic, google, sdk } }
}
