import { createClient } from 'chaindrill/client'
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

const timedOut = { code: -32000, message: 'Late', data: { code: 'timeout', message: 'Late' } }

test.each([
  ['wraps outcome_unknown in an error of its own', () => Promise.reject(new TypeError('terminated')), true],
  ["meets the client's timeout", () => new Promise(() => {}), false],
  ["meets the server's timeout", () => Response.json({ jsonrpc: '2.0', id: 1, error: timedOut }), false],
])('a write whose handler %s is neither retried nor resumed', async (_, answer, wraps) => {
  let sent = 0
  const fetch = () => ++sent && answer()
  const send = createAction({
    schema: { input: z.object({}), output: z.null() },
    retries: { count: 2, delay: 0 },
    execute: () =>
      createClient({ url: 'http://127.0.0.1', fetch })
        .api.send({}, { timeout: 50 })
        .catch((cause) => Promise.reject(wraps ? new Error('Could not send', { cause }) : cause)),
  })
  const journal = memoryJournal()
  const run = () => createPlanExecutor({ send }).execute(plan, { journal })
  expect((await run()).metadata.steps[0]?.status).toBe('unknown')
  expect((await run()).error?.code).toBe('outcome_unknown')
  expect(sent).toBe(1)
})
