// node adapters.js <URL of the loopback provider> <job>: uses the installed SDKs, and prints what came of it as JSON.
import { createAnthropic } from '@ai-sdk/anthropic'
import { createGoogleGenerativeAI } from '@ai-sdk/google'
import { createOpenAI } from '@ai-sdk/openai'
import Anthropic from '@anthropic-ai/sdk'
import { GoogleGenAI } from '@google/genai'
import { generateText, tool } from 'ai'
import { ask, createPlanExecutor } from 'chaindrill'
import { aiSdkModel, asTool, fromTools } from 'chaindrill/ai-sdk'
import { anthropicModel } from 'chaindrill/anthropic'
import { geminiModel } from 'chaindrill/gemini'
import { asTool as asOpenAITool, openaiModel } from 'chaindrill/openai'
import OpenAI from 'openai'
import { z } from 'zod'

const [url, job] = process.argv.slice(2)
globalThis.AI_SDK_LOG_WARNINGS = false

const connection = { baseURL: `${url}/v1`, apiKey: 'test' }
const openai = new OpenAI(connection)
const anthropic = new Anthropic({ baseURL: url, apiKey: 'test' })
const google = new GoogleGenAI({ apiKey: 'test', vertexai: false, httpOptions: { baseUrl: url } })
const sdkModels = {
  'AI SDK OpenAI': createOpenAI(connection).chat('m'),
  // The oldest version of this package knows of no later model with structured output.
  'AI SDK Anthropic': createAnthropic(connection)('claude-sonnet-4-5'),
  'AI SDK Google': createGoogleGenerativeAI(connection)('gemini-2.5-flash'),
}
const models = {
  Chat: openaiModel(openai, 'm'),
  Responses: openaiModel(openai, 'm', { api: 'responses' }),
  Anthropic: anthropicModel(anthropic, 'm', { params: { max_tokens: 64_000 } }),
  Gemini: geminiModel(google, 'm'),
  ...Object.fromEntries(Object.entries(sdkModels).map(([name, model]) => [name, aiSdkModel(model)])),
}

const ping = tool({
  inputSchema: z.object({}),
  outputSchema: z.string(),
  execute: (_, { context }) => context.answer,
})
const executor = createPlanExecutor(fromTools({ ping }))
const deps = { answer: 'pong' }
const results = {}

const jobs = {
  async ask() {
    for (const [name, model] of Object.entries(models)) {
      for (const stream of [false, true]) {
        const { data, error } = await ask(executor, { model, prompt: name, deps, stream, onEvent() {} })
        results[`${name}${stream ? ', streamed' : ''}`] = data ?? `${error.code}: ${error.message}`
      }
    }
  },
  async tools() {
    const options = (name) => ({ deps, onResult: ({ data }) => Object.assign(results, { [name]: data }) })
    for (const [name, model] of Object.entries(sdkModels))
      await generateText({ model, prompt: name, tools: { run_actions: asTool(executor, options(name)) } })
    const tools = [asOpenAITool(executor, options('runTools'))]
    const request = { model: 'm', messages: [{ role: 'user', content: 'Ping' }], tools }
    await openai.chat.completions.runTools(request, { maxChatCompletions: 1 }).done()
  },
}

await jobs[job]()
console.log(JSON.stringify(results))
