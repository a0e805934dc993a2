// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these texts are expressions of plans
// Each task has the shortest script that serves it on each side. All are model-written, and none ever errs.
import { z } from 'zod'
import type { Tools } from '../corpus'
import { range } from '../counting'
import { type Call, LOAD, type Reply, type Request, type Tool } from './sides'

export interface Task extends Request {
  readonly name: string
  readonly replies: readonly Reply[]
  readonly turns: readonly (readonly Call[])[]
  /** What both sides must come to say. */
  readonly answer: string
}

function schemaOf(schema: z.ZodType): object {
  const { $schema: _, ...rest } = z.toJSONSchema(schema)
  return rest
}

const define = <Fields extends z.ZodRawShape>(
  description: string,
  fields: Fields,
  output: z.ZodType,
  execute: (input: z.output<z.ZodObject<Fields>>) => unknown,
): Tool => ({ description, input: schemaOf(z.object(fields)), output: schemaOf(output), execute })

const call = (action: string, params: object = {}): Call => ({ action, params })
const expr = (text: string) => ({ _expr: text })

const Invoice = z.object({
  id: z.string(),
  customer: z.string(),
  cents: z.number(),
  due: z.string(),
  paid: z.boolean(),
})
const invoices = range(1000).map((n) => ({
  id: `inv_${1000 + n}`,
  customer: `Customer ${n % 37}`,
  cents: 1000 + ((n * 7919) % 90_000),
  due: `2026-0${1 + (n % 9)}-${10 + (n % 19)}`,
  paid: n % 3 > 0,
}))
const unpaid = invoices.filter(({ paid }) => !paid)
const owed = unpaid.reduce((sum, { cents }) => sum + cents, 0)
const listInvoices = define('List all invoices', {}, z.array(Invoice), () => invoices)
const totalOwed = define('Add up the unpaid invoices, in cents', {}, z.number(), () => owed)
const question = { prompt: 'How much are we owed?', answer: `You are owed $${(owed / 100).toFixed(2)}.` }

const Ticket = z.object({ id: z.string(), title: z.string(), parent: z.string() })
const id = z.string().describe('The id of a ticket')
const ticket = (n: number) => ({ id: `${n}`, title: `The printer on floor ${n} is out of toner`, parent: `${n + 1}` })
const open = range(20).map(ticket)
const tickets = {
  getTicket: define('Get a ticket, with the id of its parent', { id }, Ticket, (input) => ticket(Number(input.id))),
  listOpen: define('List the open tickets', {}, z.array(Ticket), () => open),
  closeTicket: define('Close a ticket', { id }, z.object({ closed: z.boolean() }), () => ({ closed: true })),
}
const listed = { id: 'open', call: call('listOpen') }
const GIST = 'They are all about printers that are out of toner.'

export const tasks: readonly Task[] = [
  {
    name: 'A question over 1,000 rows',
    ...question,
    tools: { listInvoices },
    replies: [
      {
        steps: [
          { id: 'all', call: call('listInvoices') },
          { id: 'owed', let: 'all.filter(i => !i.paid).reduce((sum, i) => sum + i.cents, 0)' },
        ],
        say: expr('`You are owed $${(owed / 100).toFixed(2)}.`'),
      },
    ],
    turns: [[call('listInvoices')]],
  },
  {
    name: 'The same, with a tool made for that question',
    ...question,
    tools: { listInvoices, totalOwed },
    replies: [
      { steps: [{ id: 'owed', call: call('totalOwed') }], say: expr('`You are owed $${(owed / 100).toFixed(2)}.`') },
    ],
    turns: [[call('totalOwed')]],
  },
  {
    name: 'A fan-out of 20',
    prompt: 'Close every open ticket.',
    tools: tickets,
    answer: 'I closed 20 tickets.',
    replies: [
      {
        steps: [listed, { id: 'closed', each: 'open', call: call('closeTicket', { id: expr('item.id') }) }],
        say: expr('`I closed ${closed.length} tickets.`'),
      },
    ],
    turns: [[call('listOpen')], open.map(({ id }) => call('closeTicket', { id }))],
  },
  {
    name: 'Ten dependent calls',
    prompt: 'What is the title of the ticket nine parents up from ticket 0?',
    tools: tickets,
    answer: `Its title is "${ticket(9).title}".`,
    replies: [
      {
        steps: range(10).map((n) => ({
          id: `t${n}`,
          call: call('getTicket', { id: n === 0 ? '0' : expr(`t${n - 1}.parent`) }),
        })),
        say: expr('`Its title is "${t9.title}".`'),
      },
    ],
    turns: range(10).map((n) => [call('getTicket', { id: `${n}` })]),
  },
  {
    name: 'Twenty rows that the model must read',
    prompt: 'What are the open tickets about?',
    tools: tickets,
    answer: GIST,
    replies: [{ steps: [listed] }, { say: GIST }],
    turns: [[call('listOpen')]],
  },
]

/** One call out of the BFCL's tools: with all of them offered, and with both sides loading the one that they need. */
export function amongMany(catalogue: Tools): Task[] {
  const stock = { price: 227.16, percent_change: 0.17, volume: 2.552, 'MA(5)': 227.11, 'MA(20)': 227.09 }
  const lookUp = call('get_stock_info', { symbol: 'AAPL' })
  const reply = { steps: [{ id: 'stock', call: lookUp }], say: expr('`AAPL is at $${stock.price}.`') }
  const task = {
    prompt: 'What is the price of AAPL?',
    answer: 'AAPL is at $227.16.',
    tools: Object.fromEntries(Object.entries(catalogue).map(([name, one]) => [name, { ...one, execute: () => stock }])),
  }
  const name = `One call out of ${Object.keys(catalogue).length} tools`
  return [
    { ...task, name, replies: [reply], turns: [[lookUp]] },
    {
      ...task,
      name: `${name}, loaded on demand`,
      replies: [{ load: [lookUp.action] }, reply],
      turns: [[call(LOAD, { names: [lookUp.action] })], [lookUp]],
    },
  ]
}
