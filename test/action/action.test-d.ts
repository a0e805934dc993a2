import {
  type ActionError,
  type ActionParams,
  type ActionResponse,
  type BrandOf,
  brand,
  type Context,
  createAction,
  secret,
} from 'chaindrill'
import { jsonSchema } from 'chaindrill/json-schema'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { z as z3 } from 'zod/v3'

const OrderId = brand('OrderId', z.string())
const UserId = brand('UserId', z.string())
type OrderId = z.output<typeof OrderId>
declare const user: z.output<typeof UserId>

const find = createAction({
  schema: {
    input: z.object({ id: OrderId, limit: z.number().default(5) }),
    output: z.object({ id: OrderId, at: z.string().transform(Number) }),
  },
  needsApproval: ({ limit }) => limit > 5,
  execute(input, { deps }: Context<{ db: { at(): string }; clock: () => number }>) {
    expectTypeOf(input).toEqualTypeOf<{ id: OrderId; limit: number }>()
    return { id: 'a plain string needs no cast', at: deps.db.at() }
  },
})

expectTypeOf<OrderId>().toEqualTypeOf<string & BrandOf<'OrderId'>>()
expectTypeOf<ActionResponse<typeof find>>().toEqualTypeOf<{ id: OrderId; at: number }>()
expectTypeOf({ id: 'o1' }).toExtend<ActionParams<typeof find>>()

const db = { at: () => '1' }
const { ok, data, error } = await find.run({ id: 'o1' }, { deps: { db, clock: Date.now } })
if (ok) expectTypeOf(data.at).toBeNumber()
else expectTypeOf(error).toEqualTypeOf<ActionError>()

// @ts-expect-error the dependencies are missing
find.run({ id: 'o1' })
// @ts-expect-error clock is missing
find.run({ id: 'o1' }, { deps: { db } })
find.with({ db }).run({ id: 'o1' }, { deps: { clock: Date.now } })
// @ts-expect-error clock is still missing
find.with({ db }).run({ id: 'o1' })
// @ts-expect-error a dependency of the wrong type
find.with({ db: 3 })
const bound = find.with({ db }).with({ clock: Date.now })
bound.run({ id: 'o1' })
// @ts-expect-error another brand
bound.run({ id: user })

createAction({
  schema: { input: z.object({}), output: OrderId },
  // @ts-expect-error a handler can't return another brand
  execute: () => user,
})
createAction({
  schema: { input: z.object({}), output: z.number() },
  // @ts-expect-error the wrong output
  execute: async () => 'text',
})
createAction({
  schema: { input: z.object({}), output: z.object({ state: z.enum(['on', 'off']) }) },
  execute: async () => ({ state: 'on' }),
})
createAction({ schema: { input: z.object({}), output: z.void() }, execute() {} })

// Marks keep a schema's methods and types, in each library.
expectTypeOf(OrderId.optional().describe('an order').parse('')).toEqualTypeOf<OrderId | undefined>()
expectTypeOf(secret(z.string()).min(3).parse('')).toBeString()
expectTypeOf(mini.parse(mini.object({ id: brand('OrderId', mini.string()) }), {}).id).toEqualTypeOf<OrderId>()
expectTypeOf(z3.object({ id: brand('OrderId', z3.string()) }).parse({}).id).toEqualTypeOf<OrderId>()
createAction({
  schema: { input: jsonSchema<{ city: string }>({}), output: brand('OrderId', jsonSchema<string>({})) },
  execute: ({ city }) => city.trim(),
})
  .run({ city: 'Oslo' })
  .then(({ data }) => expectTypeOf(data).toEqualTypeOf<OrderId | undefined>())

// Literals and tuples need no `as const`, also in a handler with nothing left to infer.
const Rows = z.object({
  rows: z.array(z.object({ kind: z.literal('a'), pair: z.tuple([z.literal(1), z.literal(true)]) })),
})
createAction({
  schema: { input: z.object({}), output: Rows },
  execute: () => ({ rows: [{ kind: 'a', pair: [1, true] }] }),
})
createAction({ schema: { input: z.object({}), output: z.enum(['on', 'off']) }, execute: () => 'on' })
