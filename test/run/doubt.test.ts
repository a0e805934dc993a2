import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import {
  ActionError,
  createAction,
  createPlanExecutor,
  type ErrorCode,
  type Middleware,
  memoryJournal,
} from '../../src'

const plan = { steps: [{ id: 'a', call: { action: 'send', params: {} } }] } as const

function sender(code: ErrorCode, settings: { idempotent?: boolean; middleware?: Middleware[] } = {}) {
  const keys: string[] = []
  const send = createAction({
    schema: { input: z.object({}), output: z.null() },
    retries: { count: 2, delay: 0 },
    ...settings,
    async execute(_, { idempotencyKey }) {
      keys.push(idempotencyKey)
      throw new ActionError({ code, message: 'The line went dead' })
    },
  })
  const journal = memoryJournal()
  return { keys, run: () => createPlanExecutor({ send }).execute(plan, { journal }) }
}

const wrapping: Middleware = (_, next) => next().catch(() => Promise.reject(new Error('Wrapped')))
const repeating: Middleware = (_, next) => next().catch(next)

describe.each([
  ['outcome_unknown', 'unknown'],
  ['invalid_output', 'failed'],
] as const)('a write that throws %s', (code, status) => {
  test.each([
    ['no middleware', []],
    ['middleware that throws another error', [wrapping]],
    ['middleware that tries again', [repeating]],
  ])('is neither retried nor resumed, with %s', async (_, middleware) => {
    const { keys, run } = sender(code, { middleware })
    for (const { metadata } of [await run(), await run()]) expect(metadata.steps[0]?.status).toBe(status)
    expect(keys).toHaveLength(1)
  })
})

test('an idempotent write is repeated under one key after outcome_unknown, and never after invalid_output', async () => {
  for (const [code, calls] of [
    ['outcome_unknown', 6],
    ['invalid_output', 1],
  ] as const) {
    const { keys, run } = sender(code, { idempotent: true })
    await run()
    expect((await run()).error?.code).toBe(code)
    expect(keys).toEqual(Array(calls).fill(keys[0]))
  }
})
