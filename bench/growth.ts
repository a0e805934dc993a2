import { createAction, createActionsExecutor, createPlanExecutor } from 'chaindrill'
import { z } from 'zod'
import { call, catalogue, plan, range, tree } from './counting'
import { must, type Work } from './measure'
import { FLAT, overRows, PASS_BY_PATH } from './rows'

const list = createAction({
  schema: { input: z.object({ length: z.number() }), output: z.array(z.number()) },
  execute: ({ length }) => range(length),
})
const store = createAction({
  schema: { input: z.object({ rows: z.array(z.object({ id: z.number(), text: z.string() })) }), output: z.null() },
  execute: () => null,
})

const trees = createActionsExecutor({ ...catalogue(10), store })
const plans = createPlanExecutor({ ...catalogue(10, false), list })

/** What is made ten times larger, its usual size, and the work at a size. */
export const GROWTH: [what: string, usual: number, at: (size: number) => Work][] = [
  [
    'Depth of a tree',
    6,
    (size) => {
      const chain = tree(size)
      return async () => must(await trees.execute(chain))
    },
  ],
  [
    'Steps of a plan',
    100,
    (size) => {
      const chain = plan(size)
      return async () => must(await plans.execute(chain))
    },
  ],
  [
    'Items of an `each`',
    100,
    (length) => {
      const steps = [
        { id: 'all', call: { action: 'list', params: { length } } },
        { id: 'added', each: 'all', call: call(0, { _ref: 'item' }) },
      ]
      return async () => must(await plans.execute({ steps } as never))
    },
  ],
  [
    'Actions, to build an executor and its format',
    90,
    (size) => {
      const actions = catalogue(size)
      return () => JSON.stringify(createActionsExecutor(actions).response_format)
    },
  ],
  [
    'Rows in a fenced reply, to `parse` it',
    200,
    (size) => {
      const rows = range(size).map((id) => ({ id, text: 'a row of the usual length' }))
      const reply = `\`\`\`json\n${JSON.stringify({ execution: { action: 'store', params: { rows } } })}\n\`\`\``
      return () => must(trees.parse(reply))
    },
  ],
  // The garbage of 10,000 rows dies young, and that of 100,000 doesn't. This shows what that alone costs.
  [
    'Rows, passed on by hand with Zod',
    10_000,
    (size) => {
      const { rows, input, output } = overRows(FLAT, size)
      return () => input.parse({ rows: output.parse(rows) })
    },
  ],
  ['Rows, passed to the next step', 10_000, (size) => overRows(FLAT, size).plan(PASS_BY_PATH)],
  [
    'Rows, filtered and summed by an expression',
    10_000,
    (size) =>
      overRows(FLAT, size).plan({ id: 'sum', let: 'all.filter(r => !r.paid).reduce((sum, r) => sum + r.cents, 0)' }),
  ],
  [
    'Rows, grouped and mapped by an expression',
    10_000,
    (size) =>
      overRows(FLAT, size).plan({
        id: 'groups',
        let: 'Object.groupBy(all.map(r => ({ id: r.id, euros: r.cents / 100 })), r => Math.floor(r.euros / 100))',
      }),
  ],
]
