import { ActionError, brand, type Context, createAction } from 'chaindrill'
import { z } from 'zod'
import type { Shop } from './shop'

export const CustomerId = brand('CustomerId', z.string())
export const OrderId = brand('OrderId', z.string())
export const RefundId = brand('RefundId', z.string())

export const Refund = z.object({ id: RefundId, order: OrderId, cents: z.int() })

type Desk = Context<{ shop: Shop }>

function found<T>(thing: T | undefined, message: string): T {
  if (thing === undefined) throw new ActionError({ code: 'not_found', message })
  return thing
}

export const findCustomer = createAction({
  description: 'Find a customer by email address',
  schema: { input: z.object({ email: z.email() }), output: z.object({ id: CustomerId, name: z.string() }) },
  sideEffects: false,
  execute: ({ email }, { deps }: Desk) =>
    found(
      deps.shop.customers.find((customer) => customer.email === email),
      `No customer has the address ${email}`,
    ),
})

export const latestOrder = createAction({
  description: "Get a customer's most recent order",
  schema: {
    input: z.object({ customer: CustomerId }),
    output: z.object({ id: OrderId, item: z.string(), cents: z.int() }),
  },
  sideEffects: false,
  execute: ({ customer }, { deps }: Desk) =>
    found(
      deps.shop.orders.findLast((order) => order.customer === customer),
      'This customer has no orders',
    ),
})

export const refundOrder = createAction({
  description: 'Refund an order in full',
  schema: { input: z.object({ order: OrderId, reason: z.enum(['damaged', 'late', 'unwanted']) }), output: Refund },
  execute({ order, reason }, { deps: { shop } }: Desk) {
    if (shop.refunds.some((refund) => refund.order === order)) {
      throw new ActionError({ code: 'conflict', message: 'This order has been refunded already' })
    }
    const { cents } = found(
      shop.orders.find(({ id }) => id === order),
      'No such order',
    )
    const refund = { id: `ref_${shop.refunds.length + 1}`, order, cents, reason }
    shop.refunds.push(refund)
    return refund
  },
})

export const listOrders = createAction({
  description: "List a customer's orders, oldest first",
  schema: {
    input: z.object({ customer: CustomerId }),
    output: z.array(z.object({ id: OrderId, item: z.string(), cents: z.int() })),
  },
  sideEffects: false,
  execute: ({ customer }, { deps }: Desk) => deps.shop.orders.filter((order) => order.customer === customer),
})
