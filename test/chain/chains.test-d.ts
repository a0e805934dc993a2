import {
  type AnyExecutor,
  brand,
  type Context,
  createAction,
  createActionsExecutor,
  createChain,
  createPlanExecutor,
  type NodeInput,
  type Plan,
} from 'chaindrill'
import type OpenAI from 'openai'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'

const BookId = brand('BookId', z.string())
const MemberId = brand('MemberId', z.string())
const Isbn = brand('Isbn', z.string(), { literal: true })
const Book = z.object({ id: BookId, title: z.string() })
const Shelf = z.object({
  label: z.string(),
  get below() {
    return z.array(Shelf)
  },
})

declare function stub(): never
const define = <I extends z.ZodRawShape, O extends z.ZodType>(input: I, output: O) =>
  createAction({ schema: { input: z.object(input), output }, execute: stub })

const actions = {
  findBook: define({ title: z.string() }, Book),
  listBooks: define({}, z.object({ books: z.array(Book) })),
  byIsbn: define({ isbn: Isbn }, BookId),
  whoAmI: define({}, MemberId),
  upper: define({ text: z.string() }, z.string()),
  length: define({ text: z.string() }, z.number()),
  maybe: define({}, z.string().optional()),
  lookAlike: define({}, z.object({ id: z.string(), title: z.string() })),
  review: define({ book: Book }, z.null()),
  lend: define({ book: BookId, days: z.number().optional(), cover: z.enum(['hard', 'soft']).optional() }, z.boolean()),
  shelve: define({ books: z.array(BookId) }, z.null()),
  odd: define(
    {
      at: z.date(),
      tags: z.record(z.string(), z.number()),
      pair: z.tuple([z.string(), BookId]),
      shelf: Shelf,
      any: z.json(),
    },
    z.null(),
  ),
}
const { execute, response_format, parse, schema, pick } = createActionsExecutor(actions)
const emma = { action: 'findBook', params: { title: 'Emma' }, select: 'id' } as const

// `data` has the root action's type.
expectTypeOf(
  (await execute({ action: 'length', params: { text: { action: 'upper', params: { text: 'a' } } } })).data,
).toEqualTypeOf<number | undefined>()
expectTypeOf((await execute({ execution: { action: 'lend', params: { book: emma, days: null } } })).data).toEqualTypeOf<
  boolean | undefined
>()

execute({ action: 'shelve', params: { books: [emma, { action: 'byIsbn', params: { isbn: '978' } }] } })
execute({ action: 'shelve', params: { books: { action: 'listBooks', params: {}, select: 'books[*].id' } } })
execute({ action: 'upper', params: { text: { action: 'whoAmI', params: {} } } })
execute({ action: 'review', params: { book: { action: 'findBook', params: { title: 'Kim' } } } })
execute({
  action: 'odd',
  params: {
    at: new Date(),
    tags: { a: 1 },
    pair: ['a', emma],
    shelf: { label: 'a', below: [{ label: emma, below: [] }] },
    any: [1],
  },
})

execute({
  // @ts-expect-error no such action
  action: 'lnd',
  params: {},
})
execute({
  action: 'lend',
  params: {
    book: emma,
    // @ts-expect-error no such parameter
    weeks: 2,
  },
})
execute({
  action: 'lend',
  // @ts-expect-error a parameter is missing
  params: { days: 2 },
})
execute({
  action: 'whoAmI',
  // @ts-expect-error it takes none
  params: { name: 'Ada' },
})
execute({
  action: 'lend',
  params: {
    book: emma,
    // @ts-expect-error not one of the values
    cover: 'leather',
  },
})
execute({
  action: 'lend',
  params: {
    // @ts-expect-error an invented ID
    book: 'b1',
  },
})
execute({
  action: 'lend',
  params: {
    // @ts-expect-error another brand
    book: { action: 'whoAmI', params: {} },
  },
})
execute({
  action: 'lend',
  params: {
    // @ts-expect-error a plain string is no brand
    book: { action: 'upper', params: { text: 'b1' } },
  },
})
execute({
  action: 'review',
  params: {
    // @ts-expect-error nor is it inside an object
    book: { action: 'lookAlike', params: {} },
  },
})
execute({
  action: 'lend',
  params: {
    // @ts-expect-error select serves brands only
    book: { action: 'findBook', params: { title: 'Emma' }, select: 'title' },
  },
})
execute({
  action: 'upper',
  params: {
    // @ts-expect-error a number is no string
    text: { action: 'length', params: { text: 'a' } },
  },
})
execute({
  action: 'upper',
  params: {
    // @ts-expect-error the output may be absent
    text: { action: 'maybe', params: {} },
  },
})
execute({
  action: 'upper',
  params: {
    text: {
      action: 'upper',
      params: {
        text: 'a',
        // @ts-expect-error no such parameter, in a nested call
        loud: true,
      },
    },
  },
})
// @ts-expect-error the action was not picked
pick(['upper']).execute({ action: 'length', params: { text: 'a' } })

// What a model or a file gave can be run as it is.
declare const openai: OpenAI
const reply = await openai.chat.completions.parse({ model: 'any', messages: [], response_format })
expectTypeOf(reply.choices[0]?.message.parsed).not.toBeAny()
expectTypeOf(reply.choices[0]?.message.parsed?.execution.action).toEqualTypeOf<keyof typeof actions | undefined>()
execute(reply.choices[0]?.message.parsed)
execute(parse('').data)
execute(schema.parse({}).execution)
execute(JSON.parse(''))

// Dependencies and context are demanded.
const now = createAction({
  schema: { input: z.object({}), output: z.number() },
  execute: (_, { deps }: Context<{ clock: () => number }>) => deps.clock(),
})
const log = createAction({
  schema: { input: z.object({}), output: z.number() },
  execute: (_, { deps }: Context<{ lines: string[] }>) => deps.lines.length,
})
const needy = createActionsExecutor({ now, log, upper: actions.upper })
needy.execute({ action: 'now', params: {} }, { deps: { clock: Date.now, lines: [] } })
// @ts-expect-error no dependencies
needy.execute({ action: 'now', params: {} })
// @ts-expect-error lines is missing
needy.execute({ action: 'now', params: {} }, { deps: { clock: Date.now } })
createActionsExecutor({ now: now.with({ clock: Date.now }) }).execute({ action: 'now', params: {} })

const withContext = createActionsExecutor(actions, { context: { BOOK: Book, ME: MemberId }, strict: true })
const context = { BOOK: { id: 'b1', title: 'Emma' }, ME: 'm1' }
withContext.execute({ action: 'lend', params: { book: { _ref: '$.BOOK.id' } } }, { context })
// @ts-expect-error no context
withContext.execute({ action: 'lend', params: { book: { _ref: '$.BOOK.id' } } })
// @ts-expect-error another brand
withContext.execute({ action: 'lend', params: { book: { _ref: '$.ME' } } }, { context })
// @ts-expect-error a literal in strict mode
withContext.execute({ action: 'upper', params: { text: 'a' } }, { context })

// Plans
const plans = createPlanExecutor(actions)
const plan: Plan<typeof actions> = {
  steps: [
    { id: 'all', call: { action: 'listBooks', params: {} } },
    {
      id: 'lent',
      each: 'all.books',
      when: { path: 'item.title', op: 'ne', value: '' },
      call: { action: 'lend', params: { book: { _ref: 'item.id' } } },
    },
    { id: 'said', call: { action: 'upper', params: { text: { _text: '{{lent}}' } } } },
  ],
}
plans.execute(plan)
// @ts-expect-error an invented ID
plans.execute({ steps: [{ id: 'a', call: { action: 'lend', params: { book: 'b1' } } }] })
// @ts-expect-error an ID built from text
plans.execute({ steps: [{ id: 'a', call: { action: 'lend', params: { book: { _text: 'b1' } } } }] })
// @ts-expect-error no such parameter
plans.execute({ steps: [{ id: 'a', call: { action: 'upper', params: { text: 'a', loud: true } } }] })

// Plans that compute
const computing = {
  steps: [
    { id: 'all', call: { action: 'listBooks', params: {} } },
    { id: 'long', let: 'all.books.slice(1)' },
    { id: 'lent', each: 'long', when: 'item.title', call: { action: 'lend', params: { book: { _expr: 'item.id' } } } },
  ],
} as const satisfies Plan<typeof actions>
plans.execute(computing, { now: new Date(), timeZone: 'Europe/Oslo' })
plans.pick(['listBooks', 'lend']).explain(computing)
// @ts-expect-error an expression is text
plans.execute({ steps: [{ id: 'a', call: { action: 'upper', params: { text: { _expr: 1 } } } }] })
// @ts-expect-error a let has no call
plans.execute({ steps: [{ id: 'a', let: '1', call: { action: 'whoAmI', params: {} } }] })
// @ts-expect-error a let has no condition
plans.execute({ steps: [{ id: 'a', let: '1', when: 'true' }] })
// @ts-expect-error a step does something
plans.execute({ steps: [{ id: 'a' }] })
// @ts-expect-error the parameters are not one expression
plans.execute({ steps: [{ id: 'a', call: { action: 'upper', params: { _expr: 'b' } } }] })
// @ts-expect-error the time is a Date
plans.execute(computing, { now: '2031-01-01' })

const moving = createPlanExecutor(actions, { expressions: false })
for (const off of [moving, moving.pick(['whoAmI', 'upper']), createPlanExecutor(actions, { strict: true })]) {
  off.execute({ steps: [{ id: 'a', call: { action: 'upper', params: { text: { _ref: 'b' } } } }] })
  // @ts-expect-error no let
  off.execute({ steps: [{ id: 'a', let: '1' }] })
  // @ts-expect-error no _expr
  off.execute({ steps: [{ id: 'a', call: { action: 'upper', params: { text: { _expr: 'b' } } } }] })
  // @ts-expect-error no expression as a condition
  off.execute({ steps: [{ id: 'a', when: 'b', call: { action: 'whoAmI', params: {} } }] })
}
expectTypeOf(moving.parse('').data).toEqualTypeOf<Plan<typeof actions, false> | undefined>()
expectTypeOf(moving.parse('').data?.steps[0]?.call.action).toEqualTypeOf<keyof typeof actions | undefined>()

// createChain
const nodes = {
  add: { input: { a: z.number(), b: z.number().optional() }, output: z.number() },
  say: { input: { text: z.string() } },
}
const plain = createChain(nodes)
const sum: typeof plain.__Chain = { node: 'add', input: { a: { node: 'add', input: { a: 1 } } } }
plain.drill(sum, () => async () => 1)
const drilled = await plain.drill({ node: 'add', input: { a: 1, b: 2 } }, (key) => async (input) => {
  expectTypeOf(key).toEqualTypeOf<'add' | 'say'>()
  expectTypeOf(input).toEqualTypeOf<NodeInput<typeof nodes, 'add' | 'say'>>()
  return 'a' in input ? input.a : undefined
})
expectTypeOf(drilled.data).toEqualTypeOf<number | undefined>()
plain.drill(sum, { add: ({ a, b = 0 }) => a + b, say: ({ text }) => void text.trim() })
// @ts-expect-error the wrong output
plain.drill(sum, { add: () => 'one', say: () => {} })
// @ts-expect-error plain nodes need a handler
plain.drill(sum)
// @ts-expect-error plain nodes have no execute
plain.execute
// @ts-expect-error a node with no output feeds nothing
plain.drill({ node: 'add', input: { a: { node: 'say', input: { text: '' } } } }, () => () => 1)
createChain(actions).drill({ node: 'whoAmI', input: {} })
createChain(actions).execute({ chain: { node: 'whoAmI', input: {} } })

const free = z.literal('free_text')
createChain(
  { log: { input: { message: free } } },
  { strict: true, additionalCompatibilities: [{ type: free, compatibility: z.string() }] },
).drill({ node: 'log', input: { message: 'anything' } }, () => (input) => void expectTypeOf(input.message).toBeString())

expectTypeOf([needy, withContext, plans, createChain(actions)]).toExtend<AnyExecutor[]>()
