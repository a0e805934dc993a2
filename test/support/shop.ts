import { brand, createAgent, createPlanExecutor, memoryJournal, secret } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import { z } from 'zod'
import { expr, named, read, step, write } from './kit'

export const KEY = 'sk-live-4f9a7c21'
export const OrderId = brand('OrderId', z.string())
export const Order = z.object({ id: OrderId, customer: z.string(), cents: z.number(), paid: z.boolean() })

export const ORDERS = [
  { id: 'ord_1', customer: 'Ada', cents: 1200, paid: false },
  { id: 'ord_2', customer: 'Bo', cents: 9900, paid: true },
  { id: 'ord_3', customer: 'Cy', cents: 4700, paid: false },
]

/** A shop's actions. The writes note themselves in `done`. */
export function shop(done = []) {
  const noted = (text) => done.push(text) && text
  return {
    listOrders: read({}, z.array(Order), () => ORDERS, { description: 'Lists every order.' }),
    account: read({}, z.object({ name: z.string(), key: secret(z.string()) }), () => ({ name: 'Shop', key: KEY })),
    remind: write({ order: OrderId }, z.string(), ({ order }) => noted(`remind ${order}`), {
      description: 'Sends a reminder to pay.',
    }),
    refund: write({ order: OrderId }, z.string(), ({ order }) => noted(`refund ${order}`), { needsApproval: true }),
    note: write({ text: z.string() }, z.string(), ({ text }) => noted(`note ${text}`)),
    broken: read({}, z.string(), () => Promise.reject(new Error('The printer is on fire'))),
  }
}

export const all = step('all', 'listOrders')
export const unpaid = named('unpaid', 'all.filter(o => !o.paid)')
export const remindUnpaid = step('sent', 'remind', { order: expr('item.id') }, { each: 'unpaid' })
export const refundBo = step('back', 'refund', { order: expr('all[1].id') })
export const note = (id, text = 'hello') => step(id, 'note', { text })
export const broken = step('oops', 'broken')

/**
 * A conversation in which each `send` and `resume` has a new executor, agent and scripted model, as it would in a new
 * process, so that only the journal carries anything over. Its fields may be changed between them.
 */
export function chat({ actions = undefined, journal = memoryJournal(), executor = {}, agent = {}, ...options } = {}) {
  const done = []
  const agentFor = (replies) => {
    const model = scriptedModel(replies, { target: 'openai' })
    self.requests = model.requests
    const chosen = typeof self.actions === 'function' ? self.actions(done) : self.actions
    return createAgent(createPlanExecutor({ ...shop(done), ...chosen }, self.executor), { model, ...self.agent })
  }
  const self = {
    done,
    actions,
    journal,
    executor,
    agent,
    /** The requests of the last `send` or `resume`. */
    requests: [],
    send: (text, replies, more = {}) => agentFor(replies).send(text, { journal: self.journal, ...options, ...more }),
    resume: (replies = [], more = {}) => agentFor(replies).resume({ journal: self.journal, ...options, ...more }),
    read: (more = {}) =>
      createAgent(createPlanExecutor(shop()), { model: scriptedModel([]) }).read({ journal, ...options, ...more }),
    /** The last message of a request. */
    told: (index = -1) => self.requests.at(index).messages.at(-1).content,
    /** All that those requests held. */
    sent: () => JSON.stringify(self.requests),
    stored: async () => (await self.journal.read()).join('\n'),
  }
  return self
}
