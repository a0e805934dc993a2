import { ask, createActionsExecutor, createPlanExecutor, secret } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { call, dataOf, errorOf, library, read, ref, step, write } from '../../support/kit'

const look = { steps: [step('all', 'listBooks'), step('me', 'whoAmI')] }
const lend = { steps: [step('lent', 'lend', { book: ref('all.books[2].id'), to: ref('me') })] }
const finished = { steps: null, result: [], decline: null }
const lastTold = (model) => model.requests.at(-1).messages.at(-1).content

async function planned(replies, options, executorOptions = {}) {
  const done = []
  const model = scriptedModel(replies)
  const executor = createPlanExecutor(library(done), executorOptions)
  return { done, model, executor, result: await ask(executor, { model, prompt: 'Lend me the shortest', ...options }) }
}

describe('further rounds', () => {
  test('the model sees the results, plans on from them, and says when it is done', async () => {
    const { result, model, done, executor } = await planned([look, lend, finished], { rounds: 5 })
    expect([dataOf(result), done, result.metadata.requests]).toEqual(['b3 to m1 for 14', ['b3 to m1 for 14'], 3])
    expect(model.requests[1].messages.at(-1).content).toMatch(/all \(listBooks\): .*"pages":368.*\nme \(whoAmI\): "m1"/)
    expect(lastTold(model)).not.toContain('listBooks')
    expect(result.metadata.steps.map(({ id }) => id)).toEqual(['all', 'me', 'lent'])
    expect(result.metadata.chain).toEqual({ steps: [...look.steps, ...lend.steps] })
    expect(executor.explain(result.metadata.chain)).toContain('lend')
  })

  test('nothing is asked after the last round', async () => {
    expect((await planned([look, lend, lend], { rounds: 2 })).model.requests).toHaveLength(2)
    expect((await planned([look, lend], {})).model.requests).toHaveLength(1)
  })

  test('a step that is written again goes back, and does not run again', async () => {
    const { result, model, done } = await planned([look, lend, lend, { steps: [] }], { rounds: 4 })
    expect([dataOf(result), done.length]).toEqual(['b3 to m1 for 14', 1])
    expect(lastTold(model)).toContain('An earlier step has the id "lent"')
  })

  test('a later decline keeps the steps that ran', async () => {
    const { result } = await planned([look, { steps: null, decline: 'None is short' }], { rounds: 2 })
    expect(errorOf(result, 'model_refused').message).toBe('None is short')
    expect(result.metadata.steps).toHaveLength(2)
  })

  test('limits span the rounds', async () => {
    errorOf((await planned([look, lend], { rounds: 2 }, { limits: { calls: 2 } })).result, 'limit_exceeded')
  })

  test('a skipped step is told as such, and a long output is cut', async () => {
    const steps = [
      step('long', 'upper', { text: 'a'.repeat(20_000) }),
      step('no', 'whoAmI', {}, { when: { path: 'long', op: 'missing' } }),
    ]
    const { model, result } = await planned([{ steps }, { steps: [step('n', 'length', { text: ref('long') })] }], {
      rounds: 2,
    })
    expect(lastTold(model)).toMatch(/"A{7900}… \(20000 characters in all\)"\nno \(whoAmI\): skipped/)
    expect(dataOf(result)).toBe(20_000)
  })

  test('trees go on too, each call under its own idempotency key', async () => {
    const keys = []
    const executor = createActionsExecutor({ tick: write({}, z.number(), (_, ctx) => keys.push(ctx.idempotencyKey)) })
    const model = scriptedModel([call('tick'), call('tick'), { execution: null, decline: null }])
    expect(dataOf(await ask(executor, { model, prompt: 'p', rounds: 9 }))).toBe(2)
    expect(new Set(keys).size).toBe(2)
  })
})

describe('what the model never sees', () => {
  const executor = createPlanExecutor(
    {
      logIn: read(
        { as: z.string() },
        z.object({ token: secret(z.string()), admin: secret(z.boolean()), city: z.string() }),
        ({ as }) => ({ token: `${as}-tok`, admin: true, city: 'York' }),
      ),
      reverse: read({ text: z.string() }, z.string(), ({ text }) => [...text].reverse().join('')),
      echo: read({ value: z.unknown() }, z.unknown(), ({ value }) => ({
        said: `<${value}>`,
        [value]: new Map([[value, 1]]),
        late: { toJSON: () => value },
      })),
      leak: read({}, z.string(), (_, { deps }) => `${deps.key} ${deps.user}`),
      picky: read({ text: z.string().refine(() => false, 'Only zq-user may') }, z.string(), () => ''),
    },
    {
      context: {
        USER: z.string(),
        KEY: secret(z.string()),
        TEAM: z.string().transform((team) => team.toUpperCase()),
        SITE: z.string().default('zq-site'),
      },
    },
  )

  test('secrets, what was made from them, and the context, however outputs echo them', async () => {
    const steps = [
      step('session', 'logIn', { as: 'zq' }),
      step('spun', 'reverse', { text: ref('session.token') }),
      step('leaked', 'leak'),
      ...['USER', 'TEAM', 'SITE'].map((name) => step(name, 'echo', { value: ref(`$.${name}`) })),
    ]
    const model = scriptedModel([
      { steps },
      { steps: [step('p', 'picky', { text: 'a' })] },
      { steps: [step('again', 'reverse', { text: ref('spun') })] },
    ])
    const context = { USER: 'zq-user', KEY: 'zq-key', TEAM: 'zq-team' }
    const result = await ask(executor, {
      model,
      prompt: 'p',
      rounds: 2,
      context,
      deps: { key: 'zq-key', user: 'zq-user' },
    })
    expect(dataOf(result)).toBe('zq-tok')
    const sent = JSON.stringify(model.requests)
    expect(sent).not.toMatch(/zq-|kot-qz|admin\\":true/i)
    expect(sent).toContain('York')
    expect(lastTold(model)).toContain('Only [[secret]] may')
  })

  test('whatever characters a context value has', async () => {
    const property = fc.asyncProperty(fc.string({ unit: 'binary' }), async (tail) => {
      const model = scriptedModel([{ steps: [step('e', 'echo', { value: ref('$.USER') })] }, finished])
      dataOf(await ask(executor, { model, prompt: 'p', rounds: 2, context: { USER: `zq${tail}qz` } }))
      expect(JSON.stringify(model.requests)).not.toMatch(/zq|qz/)
    })
    await fc.assert(property, { seed: 5, numRuns: 60 })
  })

  test('a faulty context is refused before any request', async () => {
    const model = scriptedModel([])
    errorOf(await ask(executor, { model, prompt: 'p', context: { USER: 7 } }), 'invalid_input')
    expect(model.requests).toEqual([])
  })
})
