import { createPlanExecutor } from 'chaindrill'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { viaWire } from '../support/admits'
import { call, dataOf, errorOf, issuesOf, library, MemberId, read, ref, step } from '../support/kit'

const text = (template) => ({ _text: template })
const all = step('all', 'listBooks')
const me = step('me', 'whoAmI')
const echo = read({ value: z.unknown().optional() }, z.unknown(), ({ value }) => value)
const need = read({ value: z.unknown() }, z.unknown(), ({ value }) => value)

/** Runs steps after one, `v`, that gives this value with this type. */
const following = (schema, value, steps, result, options) =>
  viaWire(createPlanExecutor({ ...library(), echo, need, give: read({}, schema, () => value) }, options), {
    steps: [step('v', 'give'), ...steps],
    result,
  })

test('a plan reuses a result, fans out, filters and names what it returns', async () => {
  const done = []
  const lent = step(
    'lent',
    'lend',
    { book: ref('item.id'), to: ref('me') },
    { each: 'all.books', when: { path: 'item.available', op: 'eq', value: true } },
  )
  const result = [
    { name: 'lent', value: ref('lent') },
    { name: 'summary', value: { first: text('{{ all.books[0].title }}: {{all.books[*].pages}}') } },
  ]
  const { data, metadata } = await viaWire(createPlanExecutor(library(done)), { steps: [all, me, lent], result })
  expect(data).toEqual({ lent: ['b1 to m1 for 14', 'b3 to m1 for 14'], summary: { first: 'Emma: [474,730,368]' } })
  expect(metadata.steps.map(({ id, status }) => `${id} ${status}`)).toEqual([
    'all ok',
    'me ok',
    'lent[0] ok',
    'lent[1] skipped',
    'lent[2] ok',
  ])
})

describe('paths', () => {
  const value = {
    'a.b }}': [{ n: 1 }, {}, { n: 3 }],
    grid: [[1], [2, 3]],
    map: new Map([['k', 1]]),
    set: new Set([7]),
    at: new Date(0),
    big: 5n,
  }
  const find = async (what) => dataOf(await following(z.unknown(), value, [step('x', 'echo', { value: what })]))

  test.each([
    [ref('v["a.b }}"][*].n'), [1, 3]],
    [ref('v.grid[*][*]'), [[1], [2, 3]]],
    [ref('v.map.k'), 1],
    [ref('v.set[0]'), 7],
    [ref('v.gone[0]'), undefined],
    [ref('v["a.b }}"][1].n'), undefined],
    [ref('v.grid.length'), undefined],
    [ref('v.constructor'), undefined],
    [text('{{v["a.b }}"][0]}} {{v.at}} {{v.big}} {not} {{{v.map.k}}}'), '{"n":1} 1970-01-01T00:00:00.000Z 5 {not} {1}'],
  ])('%j', async (what, expected) => {
    expect(await find(what)).toEqual(expected)
  })

  test.each([ref('v.grid[9]'), ref('v.grid[0][1]'), ref('v.grid[9].name'), ref('v.set[1]'), ref('v.grid[2][*]')])(
    'an index that finds nothing fails an optional parameter too: %j',
    async (what) => {
      const result = await following(z.unknown(), value, [step('x', 'echo', { value: what })])
      expect(errorOf(result, 'invalid_input').message).toMatch(/^v\.\S+ found nothing: the list has no such item/)
    },
  )

  test('one that finds nothing is left out of a result, and fails a required parameter, each or text by name', async () => {
    expect(
      dataOf(
        await following(
          z.unknown(),
          {},
          [],
          [
            { name: '__proto__', value: 1 },
            { name: 'b', value: ref('v.gone') },
          ],
        ),
      ),
    ).toEqual(JSON.parse('{"__proto__":1}'))
    for (const x of [
      step('x', 'need', { value: ref('v.gone') }),
      step('x', 'echo', { value: text('{{v.gone}}') }),
      step('x', 'echo', {}, { each: 'v.gone' }),
    ]) {
      const result = await following(z.unknown(), {}, [x])
      expect(errorOf(result, 'invalid_input').message).toContain('v.gone found nothing')
      expect(result.metadata.steps.at(-1)).toMatchObject({ id: 'x', status: 'failed' })
    }
  })
})

test.each([
  [3, 'lt', 4, true],
  [3, 'le', 3, true],
  [3, 'gt', 3, false],
  ['b', 'ge', 'a', true],
  ['3', 'eq', 3, false],
  ['3', 'lt', 4, false],
  [null, 'le', 0, false],
  [{ a: 1, b: [2] }, 'eq', { b: [2], a: 1 }, true],
  [new Date(5), 'gt', '1970-01-01', true],
  [10n, 'eq', 10, true],
  [10n, 'gt', '9', true],
  ['haystack', 'contains', 'st', true],
  [[{ a: 1 }], 'contains', { a: 1 }, true],
  [null, 'eq', null, true],
  [null, 'missing', null, true],
  [0, 'exists', null, true],
  [undefined, 'missing', null, true],
  [undefined, 'ne', 1, false],
  [1, 'ne', ref('v.gone'), false],
  [1, 'eq', ref('v.it'), true],
])('when %o %s %j is %s', async (it, op, value, holds) => {
  expect(
    dataOf(await following(z.unknown(), { it }, [step('x', 'whoAmI', {}, { when: { path: 'v.it', op, value } })])),
  ).toBe(holds ? 'm1' : undefined)
})

test('a skipped step skips what needs it, and is left out of what does not', async () => {
  const steps = [
    step('no', 'listBooks', {}, { when: { path: 'v', op: 'eq', value: false } }),
    step('direct', 'need', { value: [ref('no')] }),
    step('inText', 'upper', { text: text('{{direct}}') }),
    step('looped', 'whoAmI', {}, { each: 'no.books' }),
    step('optional', 'shelve', { books: [], note: text('{{no}}') }),
    step('otherwise', 'whoAmI', {}, { when: { path: 'no', op: 'missing' } }),
  ]
  const result = await following(
    z.boolean(),
    true,
    steps,
    steps.map(({ id }) => ({ name: id, value: ref(id) })),
  )
  expect(dataOf(result)).toEqual({ optional: 'shelved  (undefined)', otherwise: 'm1' })
})

test('with each, a condition picks items, and may guard against there being no list', async () => {
  const x = (when) => [step('x', 'whoAmI', {}, { each: 'v.list', when })]
  expect(dataOf(await following(z.unknown(), { list: [1] }, x({ path: 'v.go', op: 'exists' })))).toEqual([])
  expect(dataOf(await following(z.unknown(), {}, x({ path: 'v.list', op: 'exists' })))).toBe(undefined)
})

describe('one mistake gives one issue', () => {
  const uses = [
    step('b', 'upper', { text: ref('a[0].x') }),
    step('c', 'upper', { text: text('{{a}}') }, { each: 'a', when: { path: 'item.y', op: 'eq', value: 1 } }),
  ]
  const loop = (each) => step('x', 'upper', { text: ref('item.title') }, { each })
  const guarded = (path, op, value) => [all, step('x', 'whoAmI', {}, { when: { path, op, value } })]

  test.each([
    [[step('a', 'nope'), ...uses], 'unknown_action@steps.0.call.action'],
    [[{ id: 'a' }, ...uses], 'invalid_value@steps.0.call'],
    [[step('a', 'whoAmI'), step('a', 'listBooks'), ...uses], 'duplicate_id@steps.1.id'],
    [[step('my step', 'whoAmI'), step('b', 'upper', { text: ref('my step') })], 'invalid_value@steps.0.id'],
    [[step('item', 'whoAmI')], 'invalid_value@steps.0.id'],
    [[], 'invalid_value@steps'],
    [[all, loop('all.boks'), step('y', 'upper', { text: ref('x[0]') })], 'unknown_field@steps.1.each'],
    [[all, loop('all')], 'type_mismatch@steps.1.each'],
    [[all, loop('all..books')], 'invalid_value@steps.1.each'],
    [[loop('x')], 'unknown_step@steps.0.each'],
    [[step('x', 'upper', { text: call('whoAmI') })], 'type_mismatch@steps.0.call.params.text'],
    [[all, step('x', 'upper', { text: ref('all.books.title') })], 'unknown_field@steps.1.call.params.text'],
    [[step('x', 'upper', { text: ref('$.NOPE') })], 'unknown_field@steps.0.call.params.text'],
    [[{ ...me, if: 'x' }], 'unknown_param@steps.0.if'],
    [guarded('all.books[0].available', 'is', true), 'invalid_value@steps.1.when.op'],
    [guarded('all.books[0].available', 'eq', 'yes'), 'invalid_value@steps.1.when.value'],
    [guarded('all.books[0].available', 'eq'), 'missing_param@steps.1.when.value'],
    [guarded('all.books', 'gt', 0), 'type_mismatch@steps.1.when.op'],
    [guarded('all.books[0].pages', 'lt', ref('all.books[0].title')), 'type_mismatch@steps.1.when.value'],
  ])('%#: %2$s', async (steps, issue) => {
    expect(issuesOf(await createPlanExecutor(library()).execute({ steps }))).toEqual([issue])
  })

  test('in the result too', async () => {
    const result = [
      { name: 'a', value: ref('mee') },
      { name: 'a', value: 1 },
    ]
    const refused = await createPlanExecutor(library()).execute({ steps: [me], result })
    expect(issuesOf(refused)).toEqual(['unknown_step@result.0.value', 'duplicate_id@result.1.name'])
    expect(refused.error.message).toContain('Did you mean "me"?')
  })
})

test('under strict, _text is a literal, and a condition may still hold one', async () => {
  const executor = createPlanExecutor(library(), { strict: true, context: { ME: MemberId } })
  expect(issuesOf(await executor.execute({ steps: [me, step('x', 'upper', { text: text('{{me}}') })] }))).toEqual([
    'literal_not_allowed@steps.1.call.params.text',
  ])
  const steps = [step('x', 'upper', { text: ref('$.ME') }, { when: { path: '$.ME', op: 'ne', value: 'm0' } })]
  expect(dataOf(await viaWire(executor, { steps }, { context: { ME: 'm1' } }))).toBe('M1')
})

test('an action is reachable through any field of an output', () => {
  const { lend, listBooks, whoAmI } = library()
  expect(createPlanExecutor({ lend, listBooks, whoAmI }).unreachable).toEqual([])
  expect(createPlanExecutor({ lend, listBooks }).unreachable).toEqual([{ action: 'lend', lacks: 'MemberId' }])
})

describe('memory stays bounded', () => {
  const doubling = (double) =>
    Array.from({ length: 80 }, (_, n) => step(`s${n}`, 'need', { value: double(n === 0 ? 'v' : `s${n - 1}`) }))

  test.each([
    ['a text', (from) => text(`{{${from}}}{{${from}}}`)],
    ['a list', (from) => [ref(from), ref(from)]],
  ])('%s that doubles at each step meets a limit', async (_, double) => {
    expect(errorOf(await following(z.string(), 'x', doubling(double)), 'limit_exceeded').message).toContain(
      'limits.valueBytes',
    )
  })

  test('so do a result, and many values that are each small enough', async () => {
    const limits = { valueBytes: 2500, runBytes: 20_000 }
    const big = 'x'.repeat(1000)
    errorOf(
      await following(z.string(), big, [], [{ name: 'r', value: [ref('v'), ref('v'), ref('v')] }], { limits }),
      'limit_exceeded',
    )
    expect(
      errorOf(await following(z.string(), big, doubling(ref), [], { limits }), 'limit_exceeded').message,
    ).toContain('limits.runBytes')
  })

  test('a fan-out past the limit on calls does not begin', async () => {
    const result = await following(z.unknown(), Array(10_000).fill(0), [step('x', 'whoAmI', {}, { each: 'v' })])
    errorOf(result, 'limit_exceeded')
    expect(result.metadata.steps).toHaveLength(2)
  })
})

test('a quoted text between braces stands for itself, and the message about a stray pair says so', async () => {
  const { execute } = createPlanExecutor({ say: read({ words: z.string() }, z.string(), ({ words }) => words) })
  const say = (template) =>
    execute({ steps: [step('a', 'say', { words: 'Ada' }), step('b', 'say', { words: text(template) })] })
  expect(dataOf(await say('{{a}}: {{"{{"}}a}} {{ "{{a}} \\"}}" }}{{""}}'))).toBe('Ada: {{a}} {{a}} "}}')
  for (const stray of ['{{name}}', '{{#if a b}}', '{{"a" "b"}}'])
    expect(errorOf(await say(stray), 'invalid_chain').message).toContain('{{"{{"}}')
})

test.each(['found.0.id', 'found["0"]', 'found.-1'])('%s in a list of unknown type drops no filter', async (path) => {
  const { execute } = createPlanExecutor({
    find: read({}, z.unknown(), () => [{ id: 'a' }]),
    purge: read({ id: z.string().optional() }, z.string(), ({ id }) => id ?? 'everything'),
  })
  errorOf(await execute({ steps: [step('found', 'find'), step('gone', 'purge', { id: ref(path) })] }), 'invalid_input')
})
