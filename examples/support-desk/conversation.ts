// The same desk as an assistant: a question, a follow-up, and an approval.
import { createAgent, createPlanExecutor, type Model, memoryJournal } from 'chaindrill'
import { findCustomer, listOrders, refundOrder } from './actions'
import { Shop } from './shop'

const MESSAGES = ['What has ada@example.com ordered, and for how much?', 'The first one came late. Refund it.']

/** What stands in for the model's replies when there is no model. */
export const SCRIPTED_REPLIES = [
  {
    steps: [
      { id: 'ada', call: { action: 'findCustomer', params: { email: 'ada@example.com' } } },
      { id: 'orders', call: { action: 'listOrders', params: { customer: { _expr: 'ada.id' } } } },
      { id: 'euros', let: 'orders.reduce((sum, order) => sum + order.cents, 0) / 100' },
    ],
    say: { _expr: "orders.map(order => order.item).join(' and ') + ', for ' + euros + ' euros in all.'" },
  },
  {
    steps: [
      { id: 'back', call: { action: 'refundOrder', params: { order: { _expr: 'orders[0].id' }, reason: 'late' } } },
    ],
    say: { _expr: "'I refunded ' + back.cents / 100 + ' euros for the ' + orders[0].item + '.'" },
  },
]

/** Prints the conversation. Gives false if a turn failed. */
export async function converse(model: Model): Promise<boolean> {
  const executor = createPlanExecutor({
    findCustomer,
    listOrders,
    refundOrder: { ...refundOrder, needsApproval: true },
  })
  const agent = createAgent(executor, { model, system: "You work at a shop's support desk." })
  const turn = { journal: memoryJournal(), deps: { shop: new Shop() } }

  for (const message of MESSAGES) {
    console.log(`\nUser: ${message}`)
    let result = await agent.send(message, turn)
    let { requests } = result.metadata
    if (result.metadata.chain) console.log(`The plan: ${JSON.stringify(result.metadata.chain)}`)
    while (result.error?.pending?.length) {
      const { pending } = result.error
      for (const { action, input } of pending)
        console.log(`Paused for approval, which this example gives: ${action} ${JSON.stringify(input)}`)
      result = await agent.resume({ ...turn, approvals: Object.fromEntries(pending.map(({ id }) => [id, true])) })
      requests += result.metadata.requests
    }
    console.log(
      result.ok ? `Assistant: ${result.data.text}` : `Failed with ${result.error.code}: ${result.error.message}`,
    )
    console.log(`Requests to the model: ${requests}`)
    if (!result.ok) return false
  }
  return true
}
