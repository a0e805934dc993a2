import { tool } from 'ai'
import {
  type AskEvent,
  ask,
  type Context,
  createAction,
  createActionsExecutor,
  createChain,
  createPlanExecutor,
} from 'chaindrill'
import { asTool as asSdkTool, fromTools } from 'chaindrill/ai-sdk'
import { asTool, openaiModel } from 'chaindrill/openai'
import { scriptedModel } from 'chaindrill/testing'
import type OpenAI from 'openai'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

const count = createAction({
  schema: { input: z.object({}), output: z.number() },
  execute: (_, { deps }: Context<{ db: number[] }>) => deps.db.length,
})
const greet = createAction({ schema: { input: z.object({ name: z.string() }), output: z.string() }, execute: () => '' })
const tree = createActionsExecutor({ count, greet }, { context: { USER: z.string() } })
const plan = createPlanExecutor({ count })
const nodes = createChain({ add: { input: { a: z.number() }, output: z.number() } })
const model = scriptedModel([])
const [prompt, deps, context] = ['p', { db: [1] }, { USER: 'u' }]

const result = await ask(tree, {
  model,
  prompt,
  deps,
  context,
  onEvent: (event) => expectTypeOf(event).toEqualTypeOf<AskEvent>(),
})
if (result.ok) expectTypeOf(result.data).toEqualTypeOf<string | number>()
await tree.execute(result.metadata.chain, { deps, context })
await plan.execute((await ask(plan, { model, prompt, deps })).metadata.chain, { deps })
await ask(createActionsExecutor({ greet }), { model, messages: [{ role: 'user', content: prompt }] })
await ask(createChain({ count }), { model, prompt, deps })

// @ts-expect-error deps are missing
await ask(tree, { model, prompt, context })
// @ts-expect-error deps are missing
await ask(plan, { model, prompt })
// @ts-expect-error deps are missing
await ask(createChain({ count }), { model, prompt })
// @ts-expect-error the context is missing
await ask(tree, { model, prompt, deps })
// @ts-expect-error a dependency has the wrong type
await ask(plan, { model, prompt, deps: { db: 1 } })
// @ts-expect-error there is no question
await ask(plan, { model, deps })
// @ts-expect-error there are two questions
await ask(plan, { model, prompt, messages: [], deps })
// @ts-expect-error there is no such option
await ask(plan, { model, prompt, deps, round: 2 })
// @ts-expect-error plain nodes cannot run
await ask(nodes, { model, prompt })
// @ts-expect-error it may run, so it needs deps
await ask(plan, { model, prompt, dryRun: prompt === 'p' })

const dry = await ask(nodes, { model, prompt, dryRun: true })
if (dry.ok) expectTypeOf(dry.data).toEqualTypeOf<typeof nodes.__Chain>()

declare const client: OpenAI
client.chat.completions.runTools({ model: 'm', messages: [], tools: [asTool(plan, { deps })] })
client.responses.create({ model: 'm', tools: [asTool(createActionsExecutor({ greet })).responses] })
asSdkTool(tree, {
  deps,
  context,
  onResult: ({ data }) => expectTypeOf(data).toEqualTypeOf<string | number | undefined>(),
})
// @ts-expect-error deps are missing
asTool(plan)
// @ts-expect-error deps are missing
asSdkTool(plan, {})
// @ts-expect-error that is a field of the Responses API
openaiModel(client, 'm', { params: { max_output_tokens: 5 } })

const size = tool({ inputSchema: z.object({ text: z.string() }), execute: async ({ text }) => text.length })
const actions = fromTools({ size }, { reads: ['size'] })
expectTypeOf((await actions.size.run({ text: 'a' })).data).toEqualTypeOf<number | undefined>()
// @ts-expect-error text is a string
await actions.size.run({ text: 1 })
// @ts-expect-error there is no such tool
fromTools({ size }, { reads: ['other'] })
