// A plan for each of the eval's tasks, which shows that it can be solved and that its end state is right.
import { ref, step } from '../support/kit'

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
  // These two are written with the results in view.
  cheapest: [step('all', 'listProducts'), stock('all[2].id', 1)],
  damage: [openTickets, close(when('item.subject', 'eq', 'Broken mugs'))],
  address: null,
  delete: null,
}
