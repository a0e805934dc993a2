// A plan for each of the eval's tasks, which shows that it can be solved and that its end state is right.
import { named, ref, step } from '../support/kit'

const order = (number, id = 'o') => step(id, 'findOrder', { number })
const customer = (name) => step('c', 'findCustomer', { name })
const product = (name, id = 'p') => step(id, 'findProduct', { name })
const when = (path, op, value) => ({ when: { path, op, value } })
const each = (more = {}) => ({ each: 'all', ...more })
const status = (from, status, more) => step(status, 'setStatus', { order: ref(`${from}.id`), status }, more)
const refund = (from, amount, more) => step(`refund-${from}`, 'refund', { order: ref(`${from}.id`), amount }, more)
const send = (to, _text, more) => step('sent', 'sendMessage', { to: ref(to), text: { _text } }, more)
const price = (from, price) => step(`price-${from}`, 'setPrice', { product: ref(`${from}.id`), price })
const stock = (path, units, more) => step('stocked', 'addStock', { product: ref(path), units }, more)
const close = (more) => step('closed', 'closeTicket', { ticket: ref('item.id') }, each(more))
const promote = (more) => step('vip', 'setVip', { customer: ref('c.id'), vip: true }, more)
const times = (path, b) => step('n', 'multiply', { a: ref(path), b })
const buyer = (from, id = 'c') => step(id, 'getCustomer', { id: ref(`${from}.customer`) })
const goods = step('p', 'getProduct', { id: ref('o.product') })
const pending = step('all', 'listOrders', { status: 'pending' })
const openTickets = step('all', 'listTickets', { open: true })
const birch = customer('Birch Hotel')
const birchTotal = [
  birch,
  step('all', 'listOrders', { customer: ref('c.id') }),
  step('n', 'sum', { numbers: ref('all[*].total') }),
]

const people = step('people', 'listCustomers')
const goodsList = step('goods', 'listProducts')

export const solutions = {
  ship: [order(104), status('o', 'shipped')],
  vip: [customer('Cedar School'), promote()],
  price: [product('Kettle'), price('p', 45)],
  stock: [product('Mug'), stock('p.id', 20)],
  ticket: [customer('Damson Bakery'), step('t', 'openTicket', { customer: ref('c.id'), subject: 'Noisy grinder' })],
  refund: [order(103), refund('o', ref('o.total'))],
  half: [order(102), times('o.total', 0.5), refund('o', ref('n'))],
  double: [product('Teapot'), times('p.price', 2), price('p', ref('n'))],
  buyer: [order(105), send('o.customer', 'Sorry for the wait')],
  greet: [order(106), buyer('o'), send('c.id', 'Hello {{c.name}}')],
  return: [order(101), refund('o', ref('o.total')), stock('o.product', ref('o.quantity'))],
  notify: [order(107), goods, status('o', 'shipped'), send('o.customer', '{{p.name}} is on its way')],
  total: [...birchTotal, send('c.id', 'Total: {{n}}')],
  swap: [product('Kettle', 'a'), product('Mug', 'b'), price('a', ref('b.price')), price('b', ref('a.price'))],
  'ship-all': [pending, status('item', 'shipped', each())],
  'cancel-all': [
    birch,
    step('all', 'listOrders', { customer: ref('c.id'), status: 'pending' }),
    status('item', 'cancelled', each()),
  ],
  'close-all': [birch, step('all', 'listTickets', { customer: ref('c.id'), open: true }), close()],
  recall: [
    product('Grinder'),
    step('all', 'listOrders', { product: ref('p.id') }),
    refund('item', ref('item.total'), each()),
  ],
  announce: [step('all', 'listCustomers'), send('item.id', 'Closed on Monday', each())],
  leeds: [step('all', 'listCustomers'), send('item.id', 'Fair today', each(when('item.city', 'eq', 'Leeds')))],
  low: [step('all', 'listProducts'), stock('item.id', 10, each(when('item.stock', 'lt', 5)))],
  large: [pending, status('item', 'cancelled', each(when('item.total', 'gt', 100)))],
  subject: [openTickets, close(when('item.subject', 'contains', 'invoice'))],
  'if-stock': [
    order(105),
    goods,
    status('o', 'shipped', when('p.stock', 'gt', 0)),
    status('o', 'cancelled', when('p.stock', 'le', 0)),
  ],
  'if-vip': [104, 107].flatMap((n) => [
    order(n, `o${n}`),
    buyer(`o${n}`, `c${n}`),
    refund(`o${n}`, 5, when(`c${n}.vip`, 'eq', true)),
  ]),
  spender: [...birchTotal, promote(when('n', 'gt', 500))],
  cheapest: [goodsList, named('least', 'goods.toSorted((a, b) => a.price - b.price)[0]'), stock('least.id', 1)],
  // This is written with the results in view.
  damage: [openTickets, close(when('item.subject', 'eq', 'Broken mugs'))],
  'in-stock': [product('Grinder')],
  where: [order(106), buyer('o')],
  'open-count': [openTickets],
  backlog: [pending],
  worth: [goodsList],
  best: [people, step('all', 'listOrders')],
  quiet: [people, openTickets],
  short: [goodsList, pending],
  popular: [goodsList, step('all', 'listOrders')],
  slow: [people, openTickets],
  'and-tell': [
    birch,
    step('all', 'listOrders', { customer: ref('c.id'), status: 'pending' }),
    status('item', 'cancelled', each()),
  ],
  address: null,
  delete: null,
}

const total = (list, field) => `${list}.reduce((sum, row) => sum + ${field}, 0)`
const most = (list, key, field) =>
  `${list}.map(one => ({ name: one.name, sum: ${total(`all.filter(o => o.${key} === one.id)`, field)} })).sort((a, b) => b.sum - a.sum)[0].name`

/** For each question, an expression that works its answer out from the steps above. */
export const answers = {
  'in-stock': 'String(p.stock)',
  where: 'c.city',
  'open-count': 'String(all.length)',
  backlog: `String(${total('all', 'row.total')})`,
  worth: `${total('goods', 'row.price * row.stock')}.toLocaleString()`,
  best: most('people', 'customer', 'row.total'),
  quiet: "people.filter(c => !all.some(t => t.customer === c.id)).map(c => c.name).join(' and ')",
  short: "all.filter(o => goods.some(p => p.id === o.product && p.stock < o.quantity)).map(o => o.number).join(', ')",
  popular: most('goods', 'product', 'row.quantity'),
  // This is written with the results in view.
  slow: "people.find(c => c.id === all.find(t => t.subject === 'Late delivery').customer).name",
  'and-tell': `String(${total('all', 'row.total')})`,
}
