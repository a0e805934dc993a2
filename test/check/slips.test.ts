import { ask, createAction, createActionsExecutor, createPlanExecutor } from 'chaindrill'
import { jsonSchema } from 'chaindrill/json-schema'
import { asTool } from 'chaindrill/openai'
import { scriptedModel } from 'chaindrill/testing'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { call, dataOf, errorOf, issuesOf, library, read, ref, step } from '../support/kit'

const LONG = '9007199254740993'
const echoOf = (input) => createAction({ schema: { input, output: z.unknown() }, execute: (given) => given })
const taking = (v) => createPlanExecutor({ ...library(), echo: echoOf(z.object({ v })) })
const withValue = (json) => `{"steps":[{"id":"a","call":{"action":"echo","params":{"v":${json}}}}]}`
const editing = (more) =>
  createPlanExecutor({
    edit: echoOf(jsonSchema({ type: 'object', properties: { dryRun: { type: 'boolean' } }, ...more })),
  })
const edit = (params) => ({ steps: [step('a', 'edit', params)] })
const asked = (executor, replies, options) => ask(executor, { model: scriptedModel(replies), prompt: 'Go', ...options })
const all = step('all', 'listBooks')

describe('a whole number that JSON would round', () => {
  test.each([
    [z.bigint(), BigInt(LONG)],
    [z.string(), LONG],
  ])('keeps its digits where they fit, in a chain that is plain JSON', async (schema, v) => {
    const { parse, execute } = taking(schema)
    expect(dataOf(await execute(JSON.parse(JSON.stringify(dataOf(parse(withValue(LONG)))))))).toEqual({ v })
  })

  test.each([
    ['a number', z.number(), LONG],
    ['a number or a string', z.union([z.number(), z.string()]), `-${LONG}.0`],
    ['an unknown', z.unknown(), `{"id":[${LONG}]}`],
    ['_json', z.unknown(), `{"_json":"[${LONG}]"}`],
    ['JSON in a string', z.array(z.number()), `"[${LONG}]"`],
  ])('is refused in %s', (_, schema, json) => {
    expect(errorOf(taking(schema).parse(withValue(json)), 'invalid_chain').message).toContain(
      'too long to be read exactly',
    )
  })

  test('is refused after response_format has read it', async () => {
    const { response_format, execute } = taking(z.number())
    expect((await execute(response_format.$parseRaw(withValue(LONG)))).error.message).toContain('too long')
  })

  test('is compared by its digits', async () => {
    const { parse, execute } = createPlanExecutor({ id: read({}, z.bigint(), () => BigInt(LONG)) })
    const plan = { steps: [step('a', 'id'), step('b', 'id', {}, { when: { path: 'a', op: 'eq', value: 0 } })] }
    expect(dataOf(await execute(dataOf(parse(JSON.stringify(plan).replace(':0', `:${LONG}`)))))).toBe(BigInt(LONG))
  })

  test('is not a float, and a float that overflows is refused', () => {
    dataOf(taking(z.number()).parse(withValue('0.12345678901234567890')))
    errorOf(taking(z.unknown()).parse(withValue('1e999')), 'invalid_chain')
  })
})

describe('keys of an open object', () => {
  test.each(['dry_run', 'DryRun', 'dry-run'])('%s is a misspelling', async (key) => {
    const result = await editing({ additionalProperties: true }).execute(edit({ [key]: true }))
    expect(issuesOf(result)).toEqual([`unknown_param@steps.0.call.params.${key}`])
    expect(result.error.message).toContain('Did you mean "dryRun"?')
  })

  test('an undeclared one runs under execute, and goes back to a model every time', async () => {
    const plan = edit({ preview: true })
    expect(dataOf(await editing().execute(plan))).toEqual({ preview: true })
    expect(issuesOf(await asked(editing(), [plan, plan, plan]))).toEqual(['unknown_param@steps.0.call.params.preview'])
    expect(JSON.parse(await asTool(editing()).run(JSON.stringify(plan))).error.code).toBe('invalid_chain')
  })

  test.each([{ additionalProperties: true }, { properties: {} }])('a model may add one beside %j', async (more) => {
    expect(dataOf(await asked(editing(more), [edit({ preview: true })]))).toEqual({ preview: true })
  })

  test.each([
    [{ _ref: 'all', as: 'text' }, 'as'],
    [{ lang: 'en', _text: 'Hi' }, 'lang'],
    [{ _as: 'date', value: '2031-01-01', zone: 'UTC' }, 'zone'],
  ])('%j has a stranger beside a reserved key, and is data only in _json', async (v, key) => {
    const run = (v) => taking(z.unknown()).execute({ steps: [all, step('a', 'echo', { v })] })
    expect(issuesOf(await run(v))).toEqual([`unknown_param@steps.1.call.params.v.${key}`])
    expect(dataOf(await run({ _json: JSON.stringify(v) }))).toEqual({ v })
  })

  test('a reference is not the parameters', async () => {
    expect(issuesOf(await editing().execute(edit(ref('a'))))).toEqual(['unknown_param@steps.0.call.params._ref'])
  })
})

describe('a placeholder in a plain string', () => {
  const saying = (v) => ({ steps: [all, step('a', 'echo', { v })] })
  const dollar = '$'

  test.each(['{{ all.books[0].title }}', `${dollar}{all.books}`, { _text: `${dollar}{all}` }, { _json: '"{{all}}"' }])(
    '%j goes back once',
    async (v) => {
      const result = await asked(taking(z.string()), [saying(v), saying(v)])
      expect([result.ok, result.metadata.requests]).toEqual([true, 2])
    },
  )

  test('goes back together with the other issues', async () => {
    const plan = { steps: [...saying('{{all}}').steps, step('b', 'gone')] }
    expect(issuesOf(await asked(taking(z.string()), [plan], { corrections: 0 }))).toHaveLength(2)
  })

  test.each(['Dear {{name}}', { _text: '{{"{"}}{{"{"}}all}}' }])('%j names no step, and runs', async (v) => {
    dataOf(await asked(taking(z.string()), [saying(v)], { corrections: 0 }))
  })

  test('that names the context goes back in a tree too', async () => {
    const executor = createActionsExecutor(library(), { context: { NAME: z.string() } })
    const options = { corrections: 0, context: { NAME: 'Ada' } }
    errorOf(await asked(executor, [call('upper', { text: '{{$.NAME}}' })], options), 'invalid_chain')
  })
})

test.each([null, [], undefined])('a later result counts, and ends the rounds, beside the steps %j', async (steps) => {
  const result = [{ name: 'pages', value: ref('all.books[0].pages') }]
  const answer = await asked(createPlanExecutor(library()), [{ steps: [all] }, { steps, result }], { rounds: 4 })
  expect([dataOf(answer), answer.metadata.requests]).toEqual([{ pages: 474 }, 2])
  expect(answer.metadata.chain).toEqual({ steps: [all], result })
})

describe('a long list of wrong values', () => {
  test('is not read to its end', async () => {
    let reads = 0
    const row = Object.defineProperty({}, 'a', { enumerable: true, get: () => ++reads })
    const plan = { steps: [step('a', 'echo', { v: Array(20_000).fill(row) })] }
    const { error } = await taking(z.array(z.object({ a: z.string() }))).execute(plan)
    expect([error.issues.length, error.message.endsWith('(and many more in issues)')]).toEqual([50, true])
    // Measuring the chain reads each once.
    expect(reads).toBeLessThan(25_000)
  })

  test.each([
    ['a failed check', z.object({ a: z.number().max(-1) })],
    ['a format', z.object({ a: z.int() })],
    ['a wrong type', z.object({ a: z.string() })],
    ['a list in each row', z.object({ a: z.array(z.number()) })],
  ])('stops reading its rows after many with %s', async (_, Row) => {
    let last = 0
    const rows = Array.from({ length: 20_000 }, (_, n) => ({
      get a() {
        last = Math.max(last, n)
        return 0.5
      },
    }))
    expect((await echoOf(z.object({ v: z.array(Row) })).run({ v: rows })).error.issues[0].path).toEqual(['v', 0, 'a'])
    expect(last).toBeLessThan(2000)
  })

  test('gives the first of its failed checks, with their paths', async () => {
    const { error } = await echoOf(z.object({ v: z.array(z.number().min(5)).optional() })).run({
      v: [9, ...Array(9000).fill(1)],
    })
    expect(error.issues[0].path).toEqual(['v', 1])
  })
})
