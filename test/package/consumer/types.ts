// A consumer's code. It keeps to what Zod 3 and Zod 4 have in common, and exports what it builds, so that each
// inferred type must have a name outside the package.
import {
  ActionError,
  type ActionParams,
  type Agent,
  type AnyExecutor,
  ask,
  brand,
  type Context,
  createAction,
  createActionsExecutor,
  createAgent,
  createChain,
  createPlanExecutor,
  type Plan,
  type ResumeOptions,
  type SendOptions,
  secret,
} from 'chaindrill'
import { busActions, createBus } from 'chaindrill/bus'
import { createClient } from 'chaindrill/client'
import { jsonSchema } from 'chaindrill/json-schema'
import { scriptedModel } from 'chaindrill/testing'
import type OpenAI from 'openai'
import { z } from 'zod'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
declare function same<A, B>(proof: Same<A, B>): void

export const BookId = brand('BookId', z.string())
export const MemberId = brand('MemberId', z.string())
export const Pin = secret(z.string())

export const findBook = createAction({
  schema: { input: z.object({ title: z.string() }), output: z.object({ id: BookId, pages: z.number() }) },
  execute: ({ title }, { deps }: Context<{ shelf: Map<string, string> }>) => ({
    id: `${deps.shelf.get(title)}`,
    pages: 1,
  }),
})
export const whoAmI = createAction({ schema: { input: z.object({}), output: MemberId }, execute: () => 'm1' })
export const lend = createAction({
  schema: { input: z.object({ book: BookId, days: z.number().default(14), pin: Pin.optional() }), output: z.boolean() },
  execute({ days }) {
    same<typeof days, number>(true)
    return days > 0
  },
})
export const loose = createAction({
  schema: { input: jsonSchema({ type: 'object' }), output: z.null() },
  execute: () => null,
})

export const actions = { findBook, whoAmI, lend }
export const trees = createActionsExecutor(actions, { context: { LAST: BookId } })
export const plans = createPlanExecutor(actions)
export const nodes = createChain({ count: { input: { text: z.string() }, output: z.number() } })
export const bus = createBus({ events: { lent: z.object({ book: BookId }) } })
export const events = busActions(bus)
export const { execute, response_format } = createActionsExecutor(actions)
export const members = [{ ...trees }, { ...plans }, { ...nodes }, { ...createChain(actions) }] as const
export const client = createClient<typeof actions, typeof bus>({ url: '/' })
export const { api, safe } = client
export const outcome = whoAmI.run({})
export const asked = ask(trees.pick(['whoAmI']), { model: scriptedModel([]), prompt: '', context: { LAST: 'b1' } })
export const agent = createAgent(plans, { model: scriptedModel([]) })
export const { send, resume, read } = agent
export const sending = (options: SendOptions<typeof plans>) => agent.send('Hi', options)
export const resuming = (options: ResumeOptions<typeof plans>) => agent.resume(options)
export const reading = (options: ResumeOptions<typeof plans>) => agent.read(options)
export const resumeAny = <E extends AnyExecutor>(any: Agent<E>, options: ResumeOptions<E>) => any.resume(options)

same<ActionParams<typeof findBook>['title'], string>(true)

export async function use(openai: OpenAI, plan: Plan<typeof actions>) {
  const options = { deps: { shelf: new Map<string, string>() } }
  const book = { action: 'findBook', params: { title: 'Emma' }, select: 'id' } as const

  const result = await execute({ action: 'lend', params: { book } }, options)
  if (result.ok) same<typeof result.data, boolean>(true)
  else same<typeof result.error, ActionError>(true)

  // @ts-expect-error: no such action
  await execute({ action: 'borrow', params: { book } }, options)
  // @ts-expect-error: no such parameter
  await execute({ action: 'lend', params: { book, weeks: 2 } }, options)
  // @ts-expect-error: a literal of another type
  await execute({ action: 'lend', params: { book, days: '2' } }, options)
  // @ts-expect-error: a literal for a sealed brand
  await execute({ action: 'lend', params: { book: 'b1' } }, options)
  // @ts-expect-error: another brand
  await execute({ action: 'lend', params: { book: { action: 'whoAmI', params: {} } } }, options)
  // @ts-expect-error: the dependencies are missing
  await execute({ action: 'lend', params: { book } })
  // @ts-expect-error: no such event
  await bus.publish('returned', { book: 'b1' })

  const reply = await openai.chat.completions.parse({ model: 'any', messages: [], response_format })
  const answered = await execute(reply.choices[0]?.message.parsed, options)
  const counted = await nodes.drill({ node: 'count', input: { text: 'abc' } }, () => async (input) => input.text.length)
  same<typeof counted.data, number | undefined>(true)
  return [answered, counted, await plans.execute(plan, options), new ActionError({ code: 'conflict', message: '' })]
}
