import { ActionError, createAgent, createPlanExecutor, memoryJournal, secret, untrusted } from 'chaindrill'
import { chatResponse } from 'chaindrill/ai-sdk'
import { scriptedModel } from 'chaindrill/testing'
import { z } from 'zod'
import { expr, read, step, write } from '../../support/kit'

export const TOKEN = 'tok-0123456789'

export const ORDERS = step('orders', 'listOrders')
export const REFUND = step('refund', 'refund', { order: expr('orders[0].id'), cents: expr('orders[0].cents') })
export const REFUND_ALL = step(
  'all',
  'refund',
  { order: expr('item.id'), cents: expr('item.cents') },
  { each: 'orders' },
)
export const NOTE = step('note', 'note', { text: 'done' })

/** An agent with scripted replies, and its route. `made` lists the writes. */
export function createDesk(replies, options = {}) {
  const made = []
  const Order = z.object({ id: z.string(), cents: z.number() })
  const orders = [900, 4500, 6200].map((cents, index) => ({ id: `o${index + 1}`, cents }))
  const noting = async (text) => {
    await desk.beforeWrite?.()
    return made.push(text)
  }
  const executor = createPlanExecutor({
    listOrders: read({}, z.array(Order), () => orders, { description: 'List the orders' }),
    refund: write({ order: z.string(), cents: z.number() }, z.number(), ({ order }) => noting(order), {
      needsApproval: true,
    }),
    note: write({ text: z.string() }, z.number(), ({ text }) => noting(text)),
    readMail: read({}, z.object({ body: untrusted(z.string()) }), () => ({ body: 'from outside' })),
    signIn: read({}, z.object({ token: secret(z.string()), at: z.date(), count: z.bigint() }), () => ({
      token: TOKEN,
      at: new Date(0),
      count: 2n ** 70n,
    })),
    rows: read({}, z.array(z.number()), () => Array.from({ length: 50_000 }, (_, index) => index)),
    crash: read({}, z.void(), () => {
      throw new Error('postgres://admin:hunter2@db')
    }),
    miss: read({}, z.void(), () => {
      throw new ActionError({ code: 'not_found', message: 'No such order' })
    }),
  })
  const model = scriptedModel(replies)
  const agent = createAgent(executor, { model })
  const desk = {
    made,
    model,
    agent,
    beforeWrite: undefined,
    options: { journal: memoryJournal(), identity: { account: 'ada' }, ...options },
    route: (request) => chatResponse(agent, request, desk.options),
    post: (body, init = {}) =>
      desk.route(
        new Request('http://localhost/api/chat', {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body: typeof body === 'string' ? body : JSON.stringify(body),
          ...init,
        }),
      ),
    history: async () => (await desk.route(new Request('http://localhost/api/chat'))).json(),
  }
  return desk
}

export const userMessage = (text, id = 'm1') => ({ id, role: 'user', parts: [{ type: 'text', text }] })

export const toolsOf = ({ parts }) => parts.filter(({ type }) => type.startsWith('tool-'))
export const statesOf = (message) => toolsOf(message).map(({ type, state }) => `${type.slice(5)} ${state}`)
export const textsOf = ({ parts }) => parts.filter(({ type }) => type === 'text').map(({ text }) => text)
export const plansOf = ({ parts }) =>
  parts
    .filter(({ type }) => type === 'data-plan')
    .map(({ data }) => data.steps.map(({ id, state }) => `${id} ${state}`))
