import { createActionsExecutor } from 'chaindrill'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { admitsOf, viaWire } from '../support/admits'
import { Book, BookId, call, dataOf, errorOf, issuesOf, library, MemberId, read, ref, write } from '../support/kit'

const me = call('whoAmI')
const kim = call('findBook', { title: 'Kim' }, { select: 'id' })
const lend = (more) => call('lend', { book: kim, to: me, ...more })
const echo = (input) => createActionsExecutor({ ...library(), echo: read(input, z.unknown(), (given) => given) })

test('calls stand at any depth, and select passes brands', async () => {
  const executor = createActionsExecutor(library())
  expect(dataOf(await viaWire(executor, lend()))).toBe('b3 to m1 for 14')
  expect(dataOf(await viaWire(executor, call('shelve', { books: [kim, kim], note: me })))).toBe('shelved b3,b3 (m1)')
  const result = await viaWire(
    executor,
    call('shelve', { books: call('listBooks', {}, { select: '["books"][*].id' }) }),
  )
  expect([result.data, result.metadata.displayName]).toEqual(['shelved b1,b2,b3 (undefined)', 'shelve'])
})

test.each([
  [lend({ book: 'b1' }), 'literal_not_allowed@params.book', 'findBook (with "select": "id")'],
  [lend({ book: me }), 'type_mismatch@params.book', 'Expected BookId, but whoAmI gives MemberId'],
  [lend({ book: { ...kim, select: 'title' } }), 'type_mismatch@params.book.select', 'it can pass "id"'],
  [lend({ book: { ...kim, select: 'idd' } }), 'unknown_field@params.book.select', 'Did you mean "id"?'],
  [lend({ book: { ...kim, select: 'id[' } }), 'invalid_value@params.book.select', 'Expected a path'],
  [lend({ book: call('fndBook', { title: 3 }) }), 'unknown_action@params.book.action', 'Did you mean "findBook"?'],
  [lend({ dys: 3 }), 'unknown_param@params.dys', 'Did you mean "days"?'],
  [lend({ to: undefined }), 'missing_param@params.to', 'It can come from whoAmI'],
  [lend({ days: '3' }), 'invalid_value@params.days', 'Expected integer, found "3"'],
  [lend({ days: 31 }), 'invalid_value@params.days', '30'],
  [lend({ days: Number.NaN }), 'invalid_value@params.days', 'found NaN'],
  [lend({ to: ref('$.ME') }), 'unknown_field@params.to', 'no context values'],
  [call('shelve', { books: [], note: { _text: 'a' } }), 'invalid_value@params.note', 'only in a plan'],
  [{ action: 'whoAmI' }, 'missing_param@params', '"params": {}'],
  [kim, 'unknown_param@select', 'has no place'],
  [{ execution: me, notes: '' }, 'unknown_param@notes', 'has no place in the root'],
  [undefined, 'invalid_value@', 'found nothing'],
])('a fault has a code, a path and a fix, and nothing runs: %#', async (chain, issue, words) => {
  const done = []
  const executor = createActionsExecutor(library(done))
  const result = await executor.execute(chain)
  expect(issuesOf(result)).toEqual([issue])
  expect(result.error.message).toContain(words)
  expect([done, result.metadata.steps]).toEqual([[], []])
  expect(executor.schema.safeParse(chain).error.issues[0].message).toContain(words)
})

test('all the issues come at once, up to 50', async () => {
  const { execute } = createActionsExecutor(library())
  expect(issuesOf(await execute(lend({ book: call('length', { txt: '' }), days: 99 })))).toEqual([
    'type_mismatch@params.book',
    'invalid_value@params.days',
    'unknown_param@params.book.params.txt',
    'missing_param@params.book.params.text',
  ])
  expect(issuesOf(await execute(call('shelve', { books: Array(80).fill('b1') })))).toHaveLength(50)
})

describe('refinements', () => {
  test('are found at their place in the wire form', async () => {
    const executor = echo({ scores: z.record(z.string(), z.number().max(9)), ids: z.array(BookId).max(1) })
    const chain = call('echo', {
      scores: {
        _entries: [
          { key: 'a', value: 1 },
          { key: 'b', value: 10 },
        ],
      },
      ids: [kim, kim],
    })
    expect(issuesOf(await executor.execute(chain))).toEqual([
      'invalid_value@params.scores._entries.1.value',
      'invalid_value@params.ids',
    ])
  })

  test('async ones are awaited by execute before any write, and do not hide sync ones from schema', async () => {
    const done = []
    const free = z.string().refine(async (name) => name !== 'taken', 'That name is taken')
    const executor = createActionsExecutor({
      ...library(done),
      name: write({ name: free, n: z.number().max(1), after: z.string() }, z.null(), () => null),
    })
    expect(issuesOf(await executor.execute(call('name', { name: 'taken', n: 1, after: lend() })))).toEqual([
      'invalid_value@params.name',
    ])
    expect(done).toEqual([])
    expect([1, 2].map((n) => executor.schema.safeParse(call('name', { name: 'taken', n, after: '' })).success)).toEqual(
      [true, false],
    )
  })

  test("a call's value is held to them just before its action runs", async () => {
    const error = errorOf(
      await createActionsExecutor(library()).execute(lend({ days: call('length', { text: 'x'.repeat(31) }) })),
      'invalid_input',
    )
    expect(error).toMatchObject({ action: 'lend', path: ['params', 'days'] })
  })
})

describe('what an object is', () => {
  test('where the type declares "action", it is a literal, and a call is written in _call', async () => {
    const Rule = z.object({ action: z.string() })
    const executor = createActionsExecutor({
      rule: read({}, Rule, () => ({ action: 'made' })),
      use: read({ rule: Rule }, z.string(), ({ rule }) => rule.action),
    })
    expect(dataOf(await viaWire(executor, call('use', { rule: { action: 'rule' } })))).toBe('rule')
    expect(dataOf(await viaWire(executor, call('use', { rule: { _call: call('rule') } })))).toBe('made')
  })

  test('under an unknown, the look of a call is one, and _json is never read again', async () => {
    const executor = echo({ v: z.unknown() })
    expect(dataOf(await viaWire(executor, call('echo', { v: { list: [me], action: 'x' } })))).toEqual({
      v: { list: ['m1'], action: 'x' },
    })
    const planted = [me, ref('$.ME'), { _json: '1' }]
    expect(dataOf(await viaWire(executor, call('echo', { v: { _json: JSON.stringify(planted) } })))).toEqual({
      v: planted,
    })
    expect(issuesOf(await executor.execute(call('echo', { v: { _json: '{' } })))).toEqual([
      'invalid_value@params.v._json',
    ])
  })

  test('a date is not guessed at', async () => {
    const { execute } = echo({ at: z.date() })
    expect(dataOf(await execute(call('echo', { at: '2031-03-04T06:00:00+01:00' }))).at).toEqual(
      new Date('2031-03-04T05:00:00Z'),
    )
    for (const at of ['2031-02-30', '03/04/2031', '2031-03-04T05:00:00', 0])
      errorOf(await execute(call('echo', { at })), 'invalid_chain')
  })

  test('encode refuses what has no wire form', () => {
    expect(() => echo({ v: z.unknown() }).encode(call('echo', { v: new Date() }))).toThrow('must be plain JSON')
    expect(() => echo({}).encode(call('echo', { v: 1 }))).toThrow('no parameter "v"')
  })
})

test('an output with more fields loses them on its way into an input that forbids them', async () => {
  const executor = echo({ books: z.array(z.strictObject({ title: z.string() })) })
  expect(dataOf(await executor.execute(call('echo', { books: [call('findBook', { title: 'Kim' })] })))).toEqual({
    books: [{ title: 'Kim' }],
  })
})

test('a handler that changes its input does not change the chain', async () => {
  const chain = call('grow', { list: [1] })
  const { execute } = createActionsExecutor({
    grow: read({ list: z.unknown() }, z.number(), ({ list }) => list.push(2)),
  })
  expect([dataOf(await execute(chain)), dataOf(await execute(chain))]).toEqual([2, 2])
})

describe('context', () => {
  const executor = createActionsExecutor(library(), { context: { ME: MemberId.describe('the reader'), BOOK: Book } })
  const chain = call('lend', { book: ref('$.BOOK.id'), to: ref('$.ME') })
  const BOOK = { id: 'b9', title: '', pages: 1, available: true }

  test('is named by the chain, and described to the model', async () => {
    expect(dataOf(await viaWire(executor, chain, { context: { ME: 'm7', BOOK } }))).toBe('b9 to m7 for 14')
    for (const text of [JSON.stringify(executor.response_format), executor.instructions])
      expect(text).toContain('$.ME: MemberId /* the reader */')
    expect(issuesOf(await executor.execute(lend({ to: ref('$.BOOK.id') })))).toEqual(['type_mismatch@params.to'])
  })

  test('must be given, and valid, before anything runs', async () => {
    for (const context of [{ BOOK }, { BOOK, ME: 7 }]) {
      const result = await executor.execute(call('shelve', { books: [kim], note: chain }), { context })
      expect([errorOf(result, 'invalid_input').path, result.metadata.steps]).toEqual([['$', 'ME'], []])
    }
  })
})

test('in strict mode every value comes from a call or the context', async () => {
  const executor = createActionsExecutor(library(), { strict: true })
  expect(
    dataOf(await viaWire(executor, call('shelve', { books: [call('findBook', { title: me }, { select: 'id' })] }))),
  ).toBe('shelved b1 (undefined)')
  for (const text of ['a', { _json: '"a"' }])
    expect(errorOf(await executor.execute(call('upper', { text })), 'invalid_chain').issues[0].code).toBe(
      'literal_not_allowed',
    )
})

test('unreachable names what each action lacks, through cycles too', () => {
  const { lend, shelve } = library()
  const executor = createActionsExecutor({
    lend,
    shelve,
    next: read({ after: z.object({ id: BookId }) }, BookId, () => ''),
  })
  expect(executor.unreachable).toEqual([
    { action: 'lend', lacks: 'BookId' },
    { action: 'next', lacks: 'BookId' },
  ])
  const admits = admitsOf(executor.response_format)
  expect([[], [null]].map((books) => admits({ execution: call('shelve', { books, note: null }) }))).toEqual([
    true,
    false,
  ])
  expect(executor.instructions).not.toContain('lend')
  expect(() => JSON.stringify(executor.pick(['lend']).response_format)).toThrow('no action can be called')
})

test('pick keeps the options, and refuses a name that is not there', async () => {
  const executor = createActionsExecutor(library(), { limits: { calls: 1 } })
  errorOf(await executor.pick(['upper']).execute(me), 'invalid_chain')
  errorOf(await executor.pick(['upper', 'whoAmI']).execute(call('upper', { text: me })), 'limit_exceeded')
  expect(() => executor.pick(['uper'])).toThrow('Did you mean "upper"?')
})

describe('limits', () => {
  const nested = (depth) => Array.from({ length: depth }).reduce((text) => call('upper', { text }), 'a')

  test('each is refused by name, and can be set', async () => {
    const run = (chain, limits) => createActionsExecutor(library(), { limits }).execute(chain)
    dataOf(await run(nested(64)))
    expect(errorOf(await run(nested(65)), 'limit_exceeded').message).toContain('limits.depth')
    expect(errorOf(await run(nested(200), { depth: 999 }), 'limit_exceeded').message).toContain('limits.jsonDepth')
    dataOf(await run(nested(200), { depth: 999, jsonDepth: 999 }))
    errorOf(await run(nested(100_000), { depth: 1e9, jsonDepth: 1e9 }), 'limit_exceeded')
    errorOf(
      createActionsExecutor(library(), { limits: { replyBytes: 70 } }).parse(
        JSON.stringify(call('upper', { text: '語'.repeat(20) })),
      ),
      'limit_exceeded',
    )
    expect(() => createActionsExecutor({}, { limits: { deep: 1 } })).toThrow('limits.deep is not one of')
  })

  test('a chain that doubles at each level, or hides its depth in _json, is refused', async () => {
    const { execute } = echo({ v: z.unknown() })
    errorOf(await execute(call('echo', { v: Array.from({ length: 60 }).reduce((v) => [v, v], 1) })), 'limit_exceeded')
    errorOf(await execute(call('echo', { v: { _json: '['.repeat(300) + ']'.repeat(300) } })), 'limit_exceeded')
  })
})

describe('cost follows the chain', () => {
  test('a call inside unions is checked once, however deep they nest', async () => {
    const seen = vi.fn(() => true)
    const member = (key) => z.object({ next: z.string(), [key]: z.number().optional() })
    const { execute } = createActionsExecutor({
      f: read(
        { v: z.union([member('a'), member('b'), member('c')]), mark: z.string().refine(seen) },
        z.string(),
        () => '',
      ),
    })
    dataOf(await execute(Array.from({ length: 40 }).reduce((next) => call('f', { v: { next, c: 1 }, mark: '' }), '')))
    expect(seen).toHaveBeenCalledTimes(2 * 40)
  })

  test("checking never looks into the actions that the chain doesn't call", async () => {
    const other = read({ a: z.string() }, z.string(), () => '')
    const executor = createActionsExecutor({ ...library(), other })
    const { catalogue } = executor[Symbol.for('chaindrill.engine')]
    const spies = ['keys', 'values', 'entries', Symbol.iterator].map((method) => vi.spyOn(catalogue.actions, method))
    dataOf(await executor.execute(lend()))
    for (const spy of spies) expect(spy).not.toHaveBeenCalled()
  })
})

describe('a message names what must change', () => {
  const Pet = z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('cat'), lives: z.number() }),
    z.object({ kind: z.literal('dog'), good: z.boolean() }),
  ])
  const give = read({}, z.array(z.object({ owner: z.object({ age: z.string() }) })), () => [])
  const owners = (fields) => z.array(z.object({ owner: z.object(fields) }))

  test.each([
    ['every tag, for a wrong one', Pet, { kind: 'owl', good: true }, '"kind" to be "cat"|"dog", found "owl"'],
    ['every tag, for a missing one', Pet, {}, '"kind" to be "cat"|"dog", found nothing'],
    ["each member's refinement", z.union([z.email(), z.uuid()]), 'x', /email.*; or .*UUID/],
    ["a key's refinement", z.record(z.string().startsWith('x-'), z.null()), { y: null }, 'must start with "x-"'],
    ['the key that a record lacks', z.record(z.enum(['a', 'b']), z.null()), { a: null }, /^b: /],
    [
      'the field that does not fit',
      owners({ age: z.number() }),
      call('give'),
      'Its [*].owner.age is string, where number',
    ],
    ['the field that an output lacks', owners({ name: z.string() }), call('give'), 'does not declare [*].owner.name'],
  ])('%s', async (_, v, value, expected) => {
    const { execute } = createActionsExecutor({ give, take: read({ v }, z.null(), () => null) })
    const { issues } = errorOf(await execute(call('take', { v: value })), 'invalid_chain')
    expect(issues).toHaveLength(1)
    expect(issues[0].message).toMatch(expected)
  })
})

test('a saved reply to ask runs, unless it declines', async () => {
  const { execute } = createActionsExecutor(library())
  expect(dataOf(await execute({ execution: me, decline: null }))).toBe('m1')
  expect(issuesOf(await execute({ execution: me, decline: 'No' }))).toEqual(['unknown_param@decline'])
})
