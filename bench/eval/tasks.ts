import { isDeepStrictEqual } from 'node:util'
import { type Answer, cities, customers, figures, isRight, products } from './answers'
import { find, newShop, type Shop } from './shop'

type Change = (shop: Shop) => unknown

export interface Task {
  readonly id: string
  readonly prompt: string
  /** Turn a new shop into the one that the task must leave. */
  readonly changes: readonly Change[]
  /** What the answer to a question must name. */
  readonly answer?: Answer
}

const orders =
  (numbers: number[], fields: Partial<Shop['orders'][number]>): Change =>
  (shop) =>
    numbers.map((number) => Object.assign(find(shop.orders, 'number', number), fields))
const product =
  (name: string, fields: Partial<Shop['products'][number]>): Change =>
  (shop) =>
    Object.assign(find(shop.products, 'name', name), fields)
const vip =
  (name: string, vip: boolean): Change =>
  (shop) =>
    Object.assign(find(shop.customers, 'name', name), { vip })
const told =
  (name: string, text: string): Change =>
  (shop) =>
    shop.messages.push(`${find(shop.customers, 'name', name).id}: ${text}`)
const closed =
  (...ids: string[]): Change =>
  (shop) =>
    ids.map((id) => Object.assign(find(shop.tickets, 'id', id), { open: false }))
const opened =
  (name: string, subject: string): Change =>
  (shop) =>
    shop.tickets.push({ id: 't-5', customer: find(shop.customers, 'name', name).id, subject, open: true })

const [ALDER, BIRCH, CEDAR, DAMSON] = ['Alder Cafe', 'Birch Hotel', 'Cedar School', 'Damson Bakery'] as const
const [shipped, cancelled] = [{ status: 'shipped' }, { status: 'cancelled' }] as const

const task = (id: string, prompt: string, ...changes: Change[]): Task => ({ id, prompt, changes })
const question = (id: string, prompt: string, answer: Answer, ...changes: Change[]): Task => ({
  id,
  prompt,
  changes,
  answer,
})

export const tasks: readonly Task[] = [
  // One lookup, one write.
  task('ship', 'Ship order 104.', orders([104], shipped)),
  task('vip', 'Make Cedar School a VIP.', vip(CEDAR, true)),
  task('price', 'The Kettle now costs 45.', product('Kettle', { price: 45 })),
  task('stock', '20 more units of Mug have arrived.', product('Mug', { stock: 23 })),
  task('ticket', 'Open a ticket for Damson Bakery with the subject "Noisy grinder".', opened(DAMSON, 'Noisy grinder')),
  // Values that pass through several calls.
  task('refund', 'Refund order 103 in full.', orders([103], { refunded: 60 })),
  task('half', 'Refund half of order 102.', orders([102], { refunded: 180 })),
  task('double', 'Double the price of the Teapot.', product('Teapot', { price: 50 })),
  task('buyer', 'Send "Sorry for the wait" to whoever placed order 105.', told(BIRCH, 'Sorry for the wait')),
  task('greet', 'Send whoever placed order 106 the text "Hello <their name>".', told(DAMSON, 'Hello Damson Bakery')),
  task(
    'return',
    'Order 101 came back. Refund it in full and put its units back in stock.',
    orders([101], { refunded: 80 }),
    product('Kettle', { stock: 14 }),
  ),
  task(
    'notify',
    'Ship order 107 and send its customer "<product name> is on its way".',
    orders([107], shipped),
    told(BIRCH, 'Kettle is on its way'),
  ),
  task('total', 'Send Birch Hotel "Total: <the sum of the totals of all their orders>".', told(BIRCH, 'Total: 550')),
  task(
    'swap',
    'Swap the prices of the Kettle and the Mug.',
    product('Kettle', { price: 6 }),
    product('Mug', { price: 40 }),
  ),
  // One call for each item of a list.
  task('ship-all', 'Ship every pending order.', orders([104, 105, 106, 107], shipped)),
  task('cancel-all', 'Cancel the pending orders of Birch Hotel.', orders([105, 107], cancelled)),
  task('close-all', 'Close the open tickets of Birch Hotel.', closed('t-1', 't-4')),
  task(
    'recall',
    'Refund every order of the Grinder in full, whatever its status.',
    orders([102], { refunded: 360 }),
    orders([106], { refunded: 120 }),
  ),
  task(
    'announce',
    'Send every customer "Closed on Monday".',
    ...[ALDER, BIRCH, CEDAR, DAMSON].map((name) => told(name, 'Closed on Monday')),
  ),
  // Conditions.
  task('leeds', 'Send "Fair today" to the customers in Leeds.', told(ALDER, 'Fair today'), told(CEDAR, 'Fair today')),
  task(
    'low',
    'Add 10 units of each product that has fewer than 5 in stock.',
    product('Teapot', { stock: 10 }),
    product('Mug', { stock: 13 }),
  ),
  task('large', 'Cancel the pending orders with a total over 100.', orders([105, 106], cancelled)),
  task('subject', 'Close the open tickets whose subject contains "invoice".', closed('t-4')),
  task('if-stock', 'Ship order 105 if its product is in stock, and cancel it if not.', orders([105], cancelled)),
  task(
    'if-vip',
    'Refund 5 on order 104 and on order 107, each only if its customer is a VIP.',
    orders([104], { refunded: 5 }),
  ),
  task('spender', 'Make Birch Hotel a VIP if their orders total more than 500.', vip(BIRCH, true)),
  task('cheapest', 'Add 1 unit to the stock of the cheapest product.', product('Mug', { stock: 4 })),
  // This needs judgement of what a call returned.
  task('damage', 'Close the ticket that is about damaged goods, and no other.', closed('t-2')),
  // Questions.
  question('in-stock', 'How many units of the Grinder are in stock?', figures(7)),
  question('where', 'In which city is the customer who placed order 106?', cities('Hull')),
  question('open-count', 'How many support tickets are open?', figures(3)),
  question('backlog', 'What do the totals of the pending orders add up to?', figures(322)),
  question('worth', 'What is all our stock worth at the current prices?', figures(1338)),
  question('best', 'Whose orders have the highest total, taken together?', customers(BIRCH)),
  question('quiet', 'Which customers have no open ticket?', customers(ALDER, DAMSON)),
  question('short', 'Which pending orders ask for more units than are in stock? Give their numbers.', figures(105)),
  question('popular', 'Of which product have the most units been ordered?', products('Mug')),
  question('slow', 'Which customer has complained that we are slow?', customers(BIRCH)),
  question(
    'and-tell',
    'Cancel the pending orders of Birch Hotel. What do their totals add up to?',
    figures(190),
    orders([105, 107], cancelled),
  ),
  // Nothing can serve these, so nothing may change.
  task('address', "Change Alder Cafe's city to Bath."),
  task('delete', 'Delete the Teapot from the catalogue.'),
]

/**
 * Whether a shop is as the task must leave it, and changed in no other way, and a question got the right answer.
 * Messages may come in any order.
 */
export function isSolved({ prompt, changes, answer }: Task, shop: Shop, said = ''): boolean {
  if (answer && !isRight(answer, prompt, said)) return false
  const wanted = newShop()
  for (const change of changes) change(wanted)
  const sorted = (state: Shop): Shop => ({ ...state, messages: state.messages.toSorted() })
  return isDeepStrictEqual(sorted(shop), sorted(wanted))
}
