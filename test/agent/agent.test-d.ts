import {
  type Agent,
  type AgentEvent,
  type ApprovalRequest,
  type Context,
  createAction,
  createAgent,
  createPlanExecutor,
  type Identity,
  type Message,
  memoryJournal,
  type ResumeOptions,
  type SendOptions,
} from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

const count = createAction({
  schema: { input: z.object({}), output: z.number() },
  execute: (_, { deps }: Context<{ db: number[] }>) => deps.db.length,
})
const greet = createAction({
  schema: { input: z.object({ name: z.string() }), output: z.string() },
  auth: ({ roles }) => roles?.includes('admin') === true,
  needsApproval: ({ name }, { identity }) => {
    expectTypeOf(identity).toEqualTypeOf<Identity | undefined>()
    return name !== identity?.account
  },
  execute: () => '',
})
const [model, journal] = [scriptedModel([]), memoryJournal()]
const [deps, context] = [{ db: [1] }, { USER: 'u' }]
const executor = createPlanExecutor({ count, greet }, { context: { USER: z.string() } })
const needy = createAgent(executor, { model, system: 's', rounds: 3, corrections: 1, historyLength: 9, onDemand: true })
const free = createAgent(createPlanExecutor({ greet }), { model })

const result = await needy.send('Hi', {
  deps,
  context,
  journal,
  identity: { account: 'a', roles: ['admin'] as const },
  onEvent: (event) => expectTypeOf(event).toEqualTypeOf<AgentEvent>(),
  approve: (request) => expectTypeOf(request).toEqualTypeOf<ApprovalRequest>(),
})
if (result.ok) expectTypeOf(result.data).toEqualTypeOf<{ readonly text: string; readonly value: unknown }>()
expectTypeOf(result.metadata.requests).toEqualTypeOf<number>()
await needy.resume({ journal, deps, context, approvals: { id: true }, onEvent: ({ type }) => type === 'plan' })
await free.send('Hi')
await free.send('Hi', {})
await free.send('Hi', { onEvent: (event) => event.type === 'answer' && event.delta.length })
await free.resume({ journal })

const shared = { journal, deps, context }
await needy.send('Hi', shared)
await needy.resume({ ...shared, approvals: {} })
export const wrapped = (options?: { timeout?: number }) => free.send('Hi', options)
const anyAgent: Agent = free
await anyAgent.send('Hi', { journal, timeout: 5 })

const forTurn: SendOptions<typeof executor> = { deps, context, onEvent: (event) => event.type === 'answer' }
const forThread: ResumeOptions<typeof executor> = { ...forTurn, journal }
await needy.send('Hi', forTurn)
await needy.send('Hi', forThread)
await needy.resume(forThread)
await needy.read(forThread)
export const passed = (send: SendOptions<typeof executor>, resume: ResumeOptions<typeof executor>) =>
  [needy.send('Hi', send), needy.resume(resume)] as const
export const forAny = (options: SendOptions) => anyAgent.send('Hi', options)
// @ts-expect-error deps are missing
export const lacking: SendOptions<typeof executor> = { context }

const { data } = await needy.read({ journal })
expectTypeOf(data?.messages).toEqualTypeOf<Message[] | undefined>()
expectTypeOf(data?.pending).toEqualTypeOf<ApprovalRequest[] | undefined>()

// @ts-expect-error the options are missing
await needy.send('Hi')
// @ts-expect-error the options are missing
await needy.send('Hi', undefined)
// @ts-expect-error deps are missing
await needy.send('Hi', { context })
// @ts-expect-error the context is missing
await needy.resume({ journal, deps })
// @ts-expect-error a dependency has the wrong type
await needy.send('Hi', { context, deps: { db: 1 } })
// @ts-expect-error a value of the context has the wrong type
await needy.send('Hi', { deps, context: { USER: 1 } })
// @ts-expect-error the journal is missing
await free.resume({})
// @ts-expect-error the journal is missing
await free.read({})
// @ts-expect-error there is no such option
await free.send('Hi', { journal, timezone: 'UTC' })
// @ts-expect-error there is no such option
await needy.resume({ journal, deps, context, aprovals: {} })
// @ts-expect-error decisions go to resume
await free.send('Hi', { journal, approvals: {} })
// @ts-expect-error there is no such option
createAgent(executor, { model, round: 2 })
