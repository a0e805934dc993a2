// Rows that one step gives, and plans that go on with them.
import { createAction, createPlanExecutor } from 'chaindrill'
import { z } from 'zod'
import { must, type Work } from './measure'

// The sums are scattered, since sorting what is already in order costs little.
const flat = (n: number) => ({ id: `c${n}`, name: `Customer ${n}`, cents: (n * 7919) % 100_003, paid: n % 2 === 0 })
const nested = (n: number) => ({ ...flat(n), tags: ['a', 'b'], address: { city: 'Leeds', zip: `${n}` } })

export type Row = ReturnType<typeof flat>

export interface Rows {
  readonly schema: z.ZodType<Row>
  readonly make: (n: number) => Row
}

const Flat = z.object({ id: z.string(), name: z.string(), cents: z.number(), paid: z.boolean() })

export const FLAT: Rows = { schema: Flat, make: flat }
export const CHECKED: Rows = {
  schema: Flat.extend({ id: z.string().min(1), cents: z.int().nonnegative() }),
  make: flat,
}
export const NESTED: Rows = {
  schema: Flat.extend({ tags: z.array(z.string()), address: z.object({ city: z.string(), zip: z.string() }) }),
  make: nested,
}

export const PASS_BY_PATH = { id: 'size', call: { action: 'count', params: { rows: { _ref: 'all' } } } }
export const PASS_BY_EXPRESSION = { id: 'size', call: { action: 'count', params: { rows: { _expr: 'all' } } } }

/** This many rows, their two schemas, and the work of a plan that lists them as `all` and then takes one more step. */
export function overRows({ schema, make }: Rows, length: number) {
  const rows = Array.from({ length }, (_, n) => make(n))
  const [output, input] = [z.array(schema), z.object({ rows: z.array(schema) })]
  const { execute } = createPlanExecutor({
    list: createAction({ schema: { input: z.object({}), output }, execute: () => rows }),
    count: createAction({ schema: { input, output: z.number() }, execute: ({ rows }) => rows.length }),
  })
  const plan = (step: object): Work => {
    const steps = [{ id: 'all', call: { action: 'list', params: {} } }, step]
    return async () => must(await execute({ steps } as never))
  }
  return { rows, output, input, plan }
}
