import { type Context, createAction, createAgent, createPlanExecutor, memoryJournal } from 'chaindrill'
import { chatResponse } from 'chaindrill/ai-sdk'
import { scriptedModel } from 'chaindrill/testing'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

const count = createAction({
  schema: { input: z.object({}), output: z.number() },
  execute: (_, { deps }: Context<{ db: number[] }>) => deps.db.length,
})
const agent = createAgent(createPlanExecutor({ count }, { context: { USER: z.string() } }), {
  model: scriptedModel([]),
})
const [request, journal, deps, context] = [new Request(''), memoryJournal(), { db: [1] }, { USER: 'u' }]

expectTypeOf(chatResponse(agent, request, { journal, deps, context })).toEqualTypeOf<Promise<Response>>()
chatResponse(agent, request, {
  journal,
  deps,
  context,
  onEvent: (event) => event.type === 'answer' && expectTypeOf(event.delta).toEqualTypeOf<string>(),
})

// @ts-expect-error deps are missing
chatResponse(agent, request, { journal, context })
// @ts-expect-error the context is missing
chatResponse(agent, request, { journal, deps })
// @ts-expect-error the journal is missing
chatResponse(agent, request, { deps, context })
// @ts-expect-error deps are of the wrong type
chatResponse(agent, request, { journal, context, deps: { db: 'none' } })
// @ts-expect-error decisions come from the client
chatResponse(agent, request, { journal, deps, context, approvals: {} })
