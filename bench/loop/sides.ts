// The two ways to serve a request. The agent and the AI SDK's loop are the real ones; their models are scripts.

import { generateText, jsonSchema as sdkSchema, stepCountIs, type ToolSet, tool } from 'ai'
import { MockLanguageModelV3 } from 'ai/test'
import Ajv from 'ajv'
import { createAction, createAgent, createPlanExecutor, type ModelRequest } from 'chaindrill'
import { jsonSchema } from 'chaindrill/json-schema'
import { scriptedModel } from 'chaindrill/testing'
import { must } from '../measure'
import { tokensOf } from '../tokens'

const SYSTEM = 'You are the assistant of a small company. Use what you are given to do what the user asks.'

/** A function as both sides get it. `input` and `output` are JSON Schemas. */
export interface Tool {
  readonly description: string
  readonly input: object
  readonly output: object
  readonly execute: (input: never) => unknown
}

export interface Call {
  readonly action: string
  readonly params: object
}

export interface Reply {
  readonly load?: readonly string[]
  readonly steps?: readonly object[]
  readonly say?: string | { readonly _expr: string }
}

export interface Request {
  readonly prompt: string
  readonly tools: Readonly<Record<string, Tool>>
}

export interface Exchange {
  /** The tokens of each request: the tools or the schema, the system prompt, and the messages. */
  readonly sent: readonly (readonly number[])[]
  readonly written: number
  readonly answer: string
  /** The calls that reached the tools. */
  readonly calls: readonly Call[]
}

const mapValues = <From, To>(record: Readonly<Record<string, From>>, to: (value: From, key: string) => To) =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, to(value, key)]))

const noting =
  (calls: Call[], action: string, { execute }: Tool) =>
  (params: unknown): unknown => {
    calls.push({ action, params: params as object })
    return execute(params as never)
  }

const lengthOf = (parts: readonly unknown[]): number => parts.flatMap(tokensOf).length

/** Each reply is written as OpenAI's strict mode would force it, with every key, and is held to the request's schema. */
export async function asAgent({ prompt, tools }: Request, replies: readonly Reply[]): Promise<Exchange> {
  const calls: Call[] = []
  const executor = createPlanExecutor(
    mapValues(tools, (given, name) =>
      createAction({
        description: given.description,
        schema: { input: jsonSchema(given.input), output: jsonSchema(given.output) },
        execute: noting(calls, name, given),
      }),
    ),
  )
  const onDemand = replies.some(({ load }) => load)
  const texts = replies.map(({ load = null, steps, say = null }) => {
    const whole = steps?.map((step) => ({ id: null, let: null, each: null, when: null, call: null, ...step }))
    return JSON.stringify({ ...(onDemand && { load }), steps: whole ?? null, result: null, say })
  })
  const held = (text: string) => (request: ModelRequest) => {
    const ajv = new Ajv({ strict: false, validateFormats: false })
    if (!ajv.validate(request.schema as object, JSON.parse(text))) throw new Error(`The schema refuses ${text}`)
    return text
  }
  const model = scriptedModel(texts.map(held), { target: 'openai', showsSchema: true })
  const agent = createAgent(executor, { model, system: SYSTEM, onDemand })
  const { text } = must(await agent.send(prompt, { now: new Date('2026-03-02T09:00:00Z') }))
  const sent = model.requests.map(({ schema, system, messages }) =>
    [schema, system, ...messages.map(({ content }) => content)].flatMap(tokensOf),
  )
  return { sent, written: lengthOf(texts), answer: text, calls }
}

/** The tool by which a loop loads others, so that it too can begin with one line for each. */
export const LOAD = 'loadTools'

/** The last sentence, since a tool set may begin every description alike. It is cut where the agent cuts its own. */
const summaryOf = ({ description }: Tool): string => (description.split(/(?<=[.!?])\s+/).at(-1) ?? '').slice(0, 80)

type SdkMessage = MockLanguageModelV3['doGenerateCalls'][number]['prompt'][number]

/** What a message says, without roles and the ids of calls. */
function partsOf({ content }: SdkMessage): unknown[] {
  if (typeof content === 'string') return [content]
  return content.flatMap((part): unknown[] => {
    if (part.type === 'tool-call') return [part.toolName, part.input]
    if (part.type === 'tool-result' && 'value' in part.output) return [part.output.value]
    if (part.type === 'text') return [part.text]
    throw new Error(`A part of the type ${part.type} is not counted`)
  })
}

const NO_USAGE = {
  inputTokens: { total: 0, noCache: 0, cacheRead: 0, cacheWrite: 0 },
  outputTokens: { total: 0, text: 0, reasoning: 0 },
}

/** @param turns The calls of each reply, made in parallel. After them the model writes `answer`. */
export async function asLoop(request: Request, turns: readonly (readonly Call[])[], answer: string): Promise<Exchange> {
  const calls: Call[] = []
  const tools: ToolSet = mapValues(request.tools, (given, name) =>
    tool({ description: given.description, inputSchema: sdkSchema(given.input), execute: noting(calls, name, given) }),
  )
  const onDemand = turns.flat().some(({ action }) => action === LOAD)
  const active = onDemand ? [LOAD] : Object.keys(tools)
  const index = Object.entries(request.tools).map(([name, given]) => `${name}: ${summaryOf(given)}`)
  tools[LOAD] = tool({
    description: `Loads tools, which you can then call. There are:\n${index.join('\n')}`,
    inputSchema: sdkSchema<{ names: string[] }>({
      type: 'object',
      properties: { names: { type: 'array', items: { type: 'string' } } },
      required: ['names'],
    }),
    execute: ({ names }) => active.push(...names) && 'They are loaded.',
  })
  const model: MockLanguageModelV3 = new MockLanguageModelV3({
    async doGenerate() {
      const turn = model.doGenerateCalls.length - 1
      const made = turns[turn]?.map(({ action, params }, place) => ({
        type: 'tool-call' as const,
        toolCallId: `call_${turn}_${place}`,
        toolName: action,
        input: JSON.stringify(params),
      }))
      const finishReason = { unified: made ? ('tool-calls' as const) : ('stop' as const), raw: undefined }
      return { content: made ?? [{ type: 'text', text: answer }], finishReason, usage: NO_USAGE, warnings: [] }
    },
  })
  const { text } = await generateText({
    model,
    tools,
    system: SYSTEM,
    prompt: request.prompt,
    prepareStep: () => ({ activeTools: [...active] }),
    stopWhen: stepCountIs(turns.length + 1),
  })
  const sent = model.doGenerateCalls.map(({ tools = [], prompt }) => {
    const definitions = tools.flatMap((one) =>
      one.type === 'function' ? { name: one.name, description: one.description, parameters: one.inputSchema } : [],
    )
    return [definitions, ...prompt.flatMap(partsOf)].flatMap(tokensOf)
  })
  const written = lengthOf([...turns.flat().flatMap(({ action, params }) => [action, params]), answer])
  return { sent, written, answer: text, calls }
}

/** The tokens of all requests, less the opening that each shares with the one before, which a provider could cache. */
export function uncached(sent: Exchange['sent']): number {
  return sent.reduce((sum, tokens, request) => {
    const first = tokens.findIndex((token, place) => token !== sent[request - 1]?.[place])
    return sum + (first < 0 ? 0 : tokens.length - first)
  }, 0)
}
