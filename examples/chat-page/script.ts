import type { Model } from 'chaindrill'

const call = (id: string, action: string, params: object) => ({ id, call: { action, params } })
const expr = (text: string) => ({ _expr: text })

/** Fixed replies, picked by keyword. */
function replyTo(request: string): object {
  const email = /[\w.+-]+@[\w.-]*\w/.exec(request)?.[0]
  if (!email) return { say: "This script only answers requests that hold a customer's email address." }
  const customer = call('customer', 'findCustomer', { email })
  if (/ticket/i.test(request)) {
    const ticket = call('ticket', 'readTicket', { customer: expr('customer.id') })
    const reply = call('reply', 'sendEmail', { to: expr('ticket.replyTo'), text: 'Thank you. We are looking into it.' })
    return { steps: [customer, ticket, reply], say: { _text: 'I answered the ticket, which said: {{ticket.body}}' } }
  }
  const order = call('order', 'latestOrder', { customer: expr('customer.id') })
  if (!/refund/i.test(request))
    return { steps: [customer, order], say: { _text: '{{customer.name}} last ordered a {{order.item}}.' } }
  const refund = call('refund', 'refundOrder', { order: expr('order.id'), cents: expr('order.cents') })
  const text = { _text: 'Hello {{customer.name}}, we have refunded your {{order.item}}.' }
  return {
    steps: [customer, order, refund, call('email', 'sendEmail', { to: email, text })],
    say: expr("'I refunded $' + (refund.cents / 100).toFixed(2) + ' and wrote to ' + customer.name + '.'"),
  }
}

/** Stands in for a model, and is none. It awaits `pause` before each word of a plain answer. */
export const scripted = (pause: () => Promise<unknown>): Model => ({
  target: 'none',
  async generate({ messages, onText }) {
    // The user's words follow a line with the time. A message without one says why a plan stopped.
    const request = /^\[.+\]\n([\s\S]*)/m.exec(messages.at(-1)?.content ?? '')?.[1]
    const reply = request ? replyTo(request) : { say: 'The plan stopped there, so I did nothing more.' }
    const text = JSON.stringify(reply)
    for (const word of 'steps' in reply ? [] : text.split(/(?<= )/)) await pause().then(() => onText?.(word))
    return { text }
  },
})
