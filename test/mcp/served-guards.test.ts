import { ActionError, createPlanExecutor, secret } from 'chaindrill'
import { actionsFromMcp } from 'chaindrill/mcp'
import { expect, test, vi } from 'vitest'
import { z } from 'zod'
import { errorOf, read, step, write } from '../support/kit'
import { connect, failureIn } from './support'

test.each([/^\p{L}+$/u, /^(?!x)[a-z]+$/, /^([a-z])\1$/, /\b[a-z]+\b/])(
  'the pattern %s is described and enforced, but not sent as a keyword',
  async (pattern) => {
    const text = z.string().regex(pattern)
    const input = { pattern: z.string().regex(/^\d+$/), pair: z.tuple([text]), byName: z.record(z.string(), text) }
    const { tools, use } = await connect({ actions: { find: read(input, z.null(), () => null) } })
    for (const { inputSchema } of Object.values(tools)) {
      const json = JSON.stringify(inputSchema)
      expect(json).not.toContain(`"pattern":${JSON.stringify(pattern.source)}`)
      expect(json).toContain(JSON.stringify(`(pattern: ${pattern.source})`).slice(1, -1))
    }
    expect(tools.find.inputSchema.properties.pattern.pattern).toBe('^\\d+$')
    expect(failureIn(await use('find', { pattern: '1', pair: ['1'], byName: {} })).error.code).toBe('invalid_input')
  },
)

test('a whole number that may have been rounded reaches no handler', async () => {
  const execute = vi.fn(() => null)
  const { use } = await connect({ actions: { drop: write({ id: z.number() }, z.null(), execute) } })
  const input = JSON.parse('{"id":9007199254740993}')
  expect(failureIn(await use('drop', input)).error).toMatchObject({ code: 'invalid_input', path: ['id'] })
  expect(failureIn(await use('run_plan', { steps: [step('a', 'drop', input)] })).error.code).toBe('invalid_input')
  expect(execute).not.toHaveBeenCalled()
  for (const id of [2 ** 53 - 1, 1e300, 0.1 + 0.2]) expect((await use('drop', { id })).isError).toBeUndefined()
})

test("`mcp: false` on the executor's copy of an action hides its tool", async () => {
  const drop = (more) => ({ drop: write({}, z.null(), () => null, more) })
  const { tools, use } = await connect({ actions: drop(), executor: createPlanExecutor(drop({ mcp: false })) })
  expect(tools).toEqual({})
  await expect(use('drop')).rejects.toThrow('There is no tool')
})

test('a secret is hidden as a key and in a URL', async () => {
  const key = 'hunter 2/+'
  const output = z.object({ key: secret(z.string()), uses: z.record(z.string(), z.string()) })
  const issue = read({}, output, () => ({ key, uses: { [key]: `/?k=${encodeURIComponent(key)}` } }))
  const { use } = await connect({ actions: { issue } })
  for (const result of [await use('issue'), await use('run_plan', { steps: [step('a', 'issue')] })]) {
    expect(result.isError).toBeUndefined()
    expect(JSON.stringify(result)).not.toContain('hunter')
  }
})

test("a chaindrill server's write that ran, or may have, is no plain failure to its importer", async () => {
  const gone = () => Promise.reject(new ActionError({ code: 'not_found', message: 'Gone' }))
  const { client } = await connect({
    actions: {
      pay: write({}, z.null(), () => null),
      look: read({}, z.null(), () => null),
      gone: read({}, z.null(), gone),
      odd: write({}, z.null(), () => 1),
      slow: write({}, z.null(), () => new Promise(() => {}), { timeout: 5 }),
    },
  })
  const { odd, slow, run_plan } = await actionsFromMcp(client)
  errorOf(await odd.run({}), 'invalid_output')
  errorOf(await slow.run({}), 'outcome_unknown')
  const goneAfter = (first) => {
    const steps = [step('a', first), step('b', 'gone')].map((one) => ({ when: null, each: null, ...one }))
    return run_plan.run({ steps, result: [] })
  }
  errorOf(await goneAfter('pay'), 'outcome_unknown')
  errorOf(await goneAfter('look'), 'not_found')
})
