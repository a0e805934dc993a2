import { ActionError, ask, type CallEvent, type Context, createAction, createPlanExecutor, type Plan } from 'chaindrill'
import { createBus } from 'chaindrill/bus'
import { z } from 'zod'
import { CustomerId, findCustomer, latestOrder, refundOrder } from '../support-desk/actions'
import type { Shop } from '../support-desk/shop'
import { scriptFor } from './script'

const emailCustomer = createAction({
  description: 'Email a customer',
  schema: { input: z.object({ customer: CustomerId, text: z.string() }), output: z.object({ sent: z.string() }) },
  execute: ({ text }) => ({ sent: text }),
})

/** What plans may call. The page can't call these itself: it gets only `propose` and `decide`. */
const tools = { findCustomer, latestOrder, refundOrder, emailCustomer }

const Step = z.object({ id: z.string(), title: z.string(), call: z.string(), writes: z.boolean() })
const Status = z.enum(['running', 'ok', 'failed', 'skipped', 'unknown'])

const events = {
  planned: z.object({ plan: z.string(), request: z.string(), steps: z.array(Step) }),
  stepped: z.object({ plan: z.string(), step: z.string(), status: Status, detail: z.string() }),
  ended: z.object({ plan: z.string(), outcome: z.enum(['done', 'failed', 'discarded']), detail: z.string() }),
}

/** @param pause Awaited before each step, since the shop in memory answers too fast to watch. */
export function createDesk(shop: Shop, pause: () => Promise<unknown>) {
  const bus = createBus({ events })
  const executor = createPlanExecutor(tools, { middleware: [(_, next) => pause().then(next)] })
  /** Each account's latest plan stays here, so what runs is what was shown. */
  const waiting = new Map<string, { id: string; plan: Plan<typeof tools> }>()
  const accountOf = ({ identity }: Context): string => identity?.account ?? ''

  function describe(plan: Plan<typeof tools>): z.infer<typeof Step>[] {
    const calls = executor
      .explain(plan)
      .split(/^\d+\. \[.*?\] /m)
      .slice(1)
    // A step that only names a value has no call, and nothing to watch.
    return plan.steps.flatMap(({ id, call }, index) => {
      if (!call) return []
      const { description = call.action, sideEffects } = tools[call.action]
      return { id, title: description, call: calls[index]?.trim() ?? '', writes: sideEffects !== false }
    })
  }

  const propose = createAction({
    schema: { input: z.object({ request: z.string().trim().min(1).max(500) }), output: z.void() },
    async execute({ request }, ctx) {
      const { data: plan, error } = await ask(executor, { model: scriptFor(request), prompt: request, dryRun: true })
      if (error) throw error
      const [id, to] = [crypto.randomUUID(), accountOf(ctx)]
      waiting.set(to, { id, plan })
      await bus.publish('planned', { plan: id, request, steps: describe(plan) }, { to })
    },
  })

  const decide = createAction({
    schema: { input: z.object({ plan: z.string(), approved: z.boolean() }), output: z.void() },
    async execute({ plan: id, approved }, ctx) {
      const to = accountOf(ctx)
      const held = waiting.get(to)
      if (held?.id !== id) throw new ActionError({ code: 'not_found', message: 'This plan is not waiting for you' })
      waiting.delete(to)
      if (!approved) return void (await bus.publish('ended', { plan: id, outcome: 'discarded', detail: '' }, { to }))

      const onEvent = (event: CallEvent) => {
        const step = { plan: id, step: event.id }
        if (event.type === 'start') return bus.publish('stepped', { ...step, status: 'running', detail: '' }, { to })
        if (event.type !== 'end') return
        const detail = event.error?.message ?? JSON.stringify(event.data) ?? ''
        return bus.publish('stepped', { ...step, status: event.status, detail }, { to })
      }
      // With no signal, an approved plan goes on when its page is closed.
      const { ok, error } = await executor.execute(held.plan, { deps: { shop }, identity: ctx.identity, onEvent })
      await bus.publish('ended', { plan: id, outcome: ok ? 'done' : 'failed', detail: error?.message ?? '' }, { to })
    },
  })

  return { actions: { propose, decide }, bus }
}

export type Desk = ReturnType<typeof createDesk>
