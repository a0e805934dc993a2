// What test/fixtures/plans-v1.json was made from, by the release that had no expressions.
import { createHash } from 'node:crypto'
import { createPlanExecutor } from 'chaindrill'
import { z } from 'zod'
import { hotel } from './hotel'

const TARGETS = ['openai', 'anthropic', 'gemini', 'grammar']

const withoutProse = (key, value) => (key === 'description' && typeof value === 'string' ? undefined : value)

/** A digest of each of an executor's schemas, in which the order of keys counts and descriptions don't. */
export function formatDigests(options) {
  const { response_format, format } = createPlanExecutor(hotel().actions, { ...options, context: { USER: z.string() } })
  return [response_format, ...TARGETS.map((target) => format(target).schema)].map((schema) =>
    createHash('sha256').update(JSON.stringify(schema, withoutProse)).digest('hex'),
  )
}

const step = (id, action, params, more) => ({ id, ...more, call: { action, params } })

/** A plan with every older form, and ids that are no JavaScript names or hide a built-in. */
export const OLDER_PLAN = {
  steps: [
    step('gold-guests', 'listGuests', { name: 'Ash' }),
    step('Math', 'listGuests', {}, { when: { path: 'gold-guests[1]', op: 'exists' } }),
    step('1st', 'listBookings', { guest: { _ref: 'item' } }, { each: 'gold-guests[*].id' }),
    step(
      'new',
      'sendEmail',
      { to: { _ref: '$.USER' }, subject: { _text: '{{item.id}} from {{item["arrival"]}}' }, body: 'a + b' },
      { each: '1st[0]', when: { path: 'item.status', op: 'ne', value: 'checked_out' } },
    ),
  ],
  result: [
    { name: 'sent', value: { _ref: 'new[*].reference' } },
    { name: 'skipped', value: { _ref: 'Math' } },
    { name: 'data', value: { _json: '{"_expr":"1 + 1"}' } },
  ],
}

/** Runs that plan in a hotel whose emails need approval. */
export async function runOlderPlan(options) {
  const { actions, writes } = hotel({ needsApproval: true })
  const { execute } = createPlanExecutor(actions, { context: { USER: z.string() } })
  return { ...(await execute(OLDER_PLAN, { ...options, context: { USER: 'desk@example.com' } })), writes }
}
