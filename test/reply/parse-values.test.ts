import { createActionsExecutor, createPlanExecutor } from 'chaindrill'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { call, dataOf, issuesOf, library, read, ref, step } from '../support/kit'

const echoing = (type) => createActionsExecutor({ echo: read({ value: type }, z.unknown(), ({ value }) => [value]) })
const replyWith = (value) => JSON.stringify({ execution: call('echo', { value }) })
const pathsOf = ({ repairs }) => repairs.map(({ path }) => path.join('.'))
const Unit = z.enum(['celsius', 'kelvin'])
const Pet = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('cat'), lives: z.number() }),
  z.object({ kind: z.literal('dog'), good: z.boolean() }),
])

test.each([
  [z.number(), '3', 3, ['']],
  [z.number(), '-1.50', -1.5, ['']],
  [z.number(), '1e3', 1000, ['']],
  [z.number().nullable(), '0', 0, ['']],
  [z.literal([1, 2]), '2', 2, ['']],
  [z.boolean(), 'false', false, ['']],
  [z.boolean(), 'True', true, ['']],
  [z.string(), 90210, '90210', ['']],
  [z.enum(['1', '2']), 2, '2', ['']],
  [Unit, 'KELVIN', 'kelvin', ['']],
  [z.array(z.number()), '[1,"2"]', [1, 2], ['', '.1']],
  [
    z.object({ a: z.object({ b: Unit }) }),
    JSON.stringify({ a: '{"b":"Kelvin"}' }),
    { a: { b: 'kelvin' } },
    ['', '.a', '.a.b'],
  ],
  [z.record(z.string(), z.number()), { a: '1' }, { a: 1 }, ['.a']],
  [
    z.record(z.string(), z.number()),
    { _entries: [{ key: 1, value: '1' }] },
    { 1: 1 },
    ['._entries.0.key', '._entries.0.value'],
  ],
  [z.tuple([z.number(), z.boolean()]), { 0: '1', 1: 'true' }, [1, true], ['.0', '.1']],
  [Pet, { kind: 'Dog', good: 'true' }, { kind: 'dog', good: true }, ['.kind', '.good']],
  [z.string(), '007', '007', []],
  [z.string(), '{"a":1}', '{"a":1}', []],
  [z.unknown(), '3', '3', []],
  [z.union([z.number(), z.string()]), '3', '3', []],
  [z.union([z.array(z.number()), z.string()]), '[3]', '[3]', []],
  [z.enum(['a', 'A']), 'A', 'A', []],
])('a value with one reading is read, and each repair listed (%#)', async (type, written, meant, paths) => {
  const { parse, execute } = echoing(type)
  const parsed = parse(replyWith(written))
  expect(dataOf(await execute(dataOf(parsed)))).toEqual([meant])
  expect(pathsOf(parsed)).toEqual(paths.map((path) => `params.value${path}`))
  expect(parse(JSON.stringify(parsed.data))).toEqual({ ok: true, data: parsed.data, repairs: [] })
  if (paths.length > 0) expect((await execute(JSON.parse(replyWith(written)))).error.code).toBe('invalid_chain')
})

test.each([
  ...['', ' ', '1,200', '0x10', '007', '1.', 'NaN', 'Infinity', '1e999', '3 kg', '9007199254740993', true].map(
    (text) => [z.number(), text],
  ),
  ...['yes', '1', 1, 0, ''].map((text) => [z.boolean(), text]),
  ...[1.5, 2 ** 53, true, null].map((value) => [z.string(), value]),
  [z.int(), '1.5'],
  [z.number().max(5), '6'],
  [z.enum(['ab', 'AB']), 'Ab'],
  [Unit, 'kelvins'],
  [z.array(z.number()), 1],
  [z.array(z.number()), '[1,'],
  [z.date(), '01/02/2031'],
])('a value that would take a guess is refused (%#)', (type, written) => {
  expect(issuesOf(echoing(type).parse(replyWith(written)))).toEqual(['invalid_value@params.value'])
})

test('calls are mended at any depth, also inside text', async () => {
  const { parse, execute } = createActionsExecutor(library())
  const params = JSON.stringify({
    book: call('findbook', '{"title":"Kim"}', { select: 'id' }),
    to: { action: 'whoAmI' },
    days: '3',
  })
  const parsed = parse(JSON.stringify({ execution: JSON.stringify(call('lend', params)) }))
  expect(dataOf(await execute(dataOf(parsed)))).toBe('b3 to m1 for 3')
  expect(pathsOf(parsed).sort()).toEqual([
    '',
    'params',
    'params.book.action',
    'params.book.params',
    'params.days',
    'params.to.params',
  ])
})

test("a plan's own parts are mended", async () => {
  const { parse, execute } = createPlanExecutor(library())
  const when = { path: 'item.pages', op: 'GT', value: '700' }
  const steps = [
    { id: 'all', call: { action: 'listBooks', params: null } },
    step('loud', 'upper', JSON.stringify({ text: ref('item.title') }), { each: 'all.books', when }),
  ]
  const parsed = parse(JSON.stringify({ steps: JSON.stringify(steps) }))
  expect(dataOf(await execute(dataOf(parsed)))).toEqual(['ULYSSES'])
  expect(parsed.repairs).toHaveLength(5)
})

test('no repair opens a seal, or makes up a parameter', () => {
  const { parse } = createActionsExecutor(library())
  const issues = (chain) => issuesOf(parse(JSON.stringify(chain)))
  expect(issues(call('shelve', { books: '[7]' }))).toEqual(['literal_not_allowed@params.books.0'])
  expect(issues({ action: 'upper' })).toEqual(['missing_param@params.text'])
})

test('a key with two values is not guessed at inside a string either', async () => {
  const twice = '{"a":[{"n":1,"n":2}]}'
  const { parse, execute } = echoing(z.unknown())
  expect(issuesOf(parse(replyWith({ _json: twice })))).toEqual(['invalid_value@params.value'])
  expect(issuesOf(parse(JSON.stringify(call('echo', '{"value":1,"value":2}'))))).toEqual(['invalid_value@params'])
  expect(parse(replyWith({ _json: '{"n":1,"n":1}' })).ok).toBe(true)
  // The format admits any text in `_json`.
  expect(dataOf(await execute(call('echo', { value: { _json: twice } })))).toEqual([{ a: [{ n: 2 }] }])
})
