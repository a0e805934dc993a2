import { createAction, createPlanExecutor } from 'chaindrill'
import { z } from 'zod'
import { duration, must, ratio, sideBySide, table } from '../measure'

const flat = (n: number) => ({ id: `c${n}`, name: `Customer ${n}`, cents: n, paid: n % 2 === 0 })
const Flat = z.object({ id: z.string(), name: z.string(), cents: z.number(), paid: z.boolean() })
const nested = (n: number) => ({ ...flat(n), tags: ['a', 'b'], address: { city: 'Leeds', zip: `${n}` } })
const Nested = Flat.extend({ tags: z.array(z.string()), address: z.object({ city: z.string(), zip: z.string() }) })

const Checked = Flat.extend({ id: z.string().min(1), cents: z.int().nonnegative() })

/** One step gives rows and the next takes them: as a plan, and as the same two validations by hand. */
function passing(Row: z.ZodType, make: (n: number) => unknown, length: number) {
  const rows = Array.from({ length }, (_, n) => make(n))
  const [output, input] = [z.array(Row), z.object({ rows: z.array(Row) })]
  const { execute } = createPlanExecutor({
    list: createAction({ schema: { input: z.object({}), output }, execute: () => rows }),
    count: createAction({ schema: { input, output: z.number() }, execute: ({ rows }) => rows.length }),
  })
  const steps = [
    { id: 'all', call: { action: 'list', params: {} } },
    { id: 'size', call: { action: 'count', params: { rows: { _ref: 'all' } } } },
  ]
  return {
    plan: async () => must(await execute({ steps } as never)),
    byHand: () => input.parse({ rows: output.parse(rows) }).rows.length,
  }
}

const lines = []
for (const [name, Row, make] of [
  ['Flat', Flat, flat],
  ['Flat, with checks', Checked, flat],
  ['Nested', Nested, nested],
] as const) {
  const { plan, byHand, tenfold } = await sideBySide(
    { ...passing(Row, make, 10_000), tenfold: passing(Row, make, 100_000).plan },
    21,
  )
  lines.push([name, duration(byHand), duration(plan), ratio(plan, byHand), ratio(tenfold, plan)])
}
table('Passing 10,000 rows to the next step', ['Rows', 'By hand', 'As a plan', 'Ratio', 'Ten times the rows'], lines)
