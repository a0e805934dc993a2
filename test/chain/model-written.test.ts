import { readFileSync } from 'node:fs'
import { createPlanExecutor } from 'chaindrill'
import { expect, test } from 'vitest'
import { HOTEL_NOW, hotel } from '../support/hotel'

// A model made up these requests and wrote each plan once, from the hotel's `instructions` alone. None was edited.
const written = JSON.parse(readFileSync(new URL('../fixtures/model-written-plans.json', import.meta.url), 'utf8'))

test.each(written)('a model-written plan passes the checker and runs: $request', async ({ plan }) => {
  const { parse, execute } = createPlanExecutor(hotel().actions)
  const { data, error } = parse(JSON.stringify(plan))
  expect(error).toBeUndefined()
  expect((await execute(data, { now: HOTEL_NOW })).error).toBeUndefined()
})
