import { readFileSync } from 'node:fs'
import { createPlanExecutor } from 'chaindrill'
import { expect, test } from 'vitest'
import { hotel } from '../support/hotel'
import { approving, dataOf, errorOf, journalWith, step } from '../support/kit'
import { formatDigests, runOlderPlan } from '../support/released'

const released = JSON.parse(readFileSync(new URL('../fixtures/plans-v1.json', import.meta.url), 'utf8'))

test.each([
  ['plain', { expressions: false }],
  ['strict', { strict: true }],
  ['strict', { strict: true, expressions: true }],
])('the %s schemas from before expressions are those of %o', (name, options) => {
  expect(formatDigests(options)).toEqual(released.formats[name])
  const { instructions, response_format, encode } = createPlanExecutor(hotel().actions, options)
  expect(JSON.stringify([instructions, response_format])).not.toMatch(/_expr|expression/)
  expect(JSON.stringify(encode({ steps: [step('a', 'listRooms')] }))).toBe(
    '{"steps":[{"id":"a","each":null,"when":null,"call":{"action":"listRooms","params":{}}}],"result":[]}',
  )
})

test('a plan from before expressions keeps its meaning', async () => {
  const result = await runOlderPlan({ approve: () => true })
  expect([dataOf(result), result.writes]).toEqual([released.data, released.writes])
})

test('its paused journal asks for the same approvals, and goes on with them', async () => {
  const journal = await journalWith(released.journal)
  expect(approving(errorOf(await runOlderPlan({ journal }), 'approval_required'))).toEqual(released.approvals)
  const result = await runOlderPlan({ journal, approvals: released.approvals })
  expect([dataOf(result), result.writes]).toEqual([released.data, released.writes])
})
