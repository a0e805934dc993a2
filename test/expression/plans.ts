// Plans over the hotel, with each of its reads as a step.
import { createPlanExecutor } from 'chaindrill'
import { expect } from 'vitest'
import { HOTEL_NOW, hotel } from '../support/hotel'
import { dataOf, errorOf, step } from '../support/kit'

export const expr = (text) => ({ _expr: text })

const SOURCES = [
  step('guests', 'listGuests'),
  step('rooms', 'listRooms'),
  step('bookings', 'listBookings'),
  step('nobody', 'listGuests', { name: 'Nobody' }),
  step('rates', 'exchangeRates'),
  step('reviews', 'reviews'),
]

/** Runs some steps after the reads. The envelope gains the `writes` that were made. */
export async function runSteps(steps, { result, ...options } = {}) {
  const { actions, writes } = hotel()
  const plan = { steps: [...SOURCES, ...steps], ...(result && { result }) }
  return { ...(await createPlanExecutor(actions).execute(plan, { now: HOTEL_NOW, ...options })), writes }
}

export const evaluated = async (text, options) => dataOf(await runSteps([{ id: 'value', let: text }], options))

/** The first issue of a step that must be refused before the write above it is made. */
export async function issueOf(refused) {
  const result = await runSteps([step('first', 'sendEmail', { to: 'a', subject: 'b', body: 'c' }), refused])
  expect(result.writes).toEqual([])
  return errorOf(result, 'invalid_chain').issues[0]
}
