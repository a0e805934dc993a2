import { jsonSchemaOutputFormat } from '@anthropic-ai/sdk/helpers/json-schema'
import { brand, createActionsExecutor, createChain, createPlanExecutor } from 'chaindrill'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { BookId, call, dataOf, issuesOf, library, read, ref, step } from '../support/kit'
import { nodesIn, providerFaults, unionsIn } from '../support/provider-rules'
import { admitsOf, declinable, follow, TARGETS, writtenFor } from './format-kit'

const taking = (input) =>
  createActionsExecutor({ take: read(input, z.object({ taken: z.literal(true) }), () => ({ taken: true })) })
const messagesOf = ({ problems }) => problems.map(({ message }) => message)
const numbered = (count, make) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`k${n}`, make(n)]))

/** The schema of one parameter in a target's format, and the messages about it. */
function fieldFor(target, type) {
  const { schema, problems } = taking({ field: type }).format(target)
  expect(providerFaults[target](schema)).toEqual([])
  const { description, ...field } = schema.properties.execution.properties.params.properties.field
  for (const { path } of problems) expect(path.at(-1)).toBe('field')
  return { field, lost: messagesOf({ problems }).map((message) => message.replace('Not enforced: ', '')), description }
}

describe.each(TARGETS)('%s', (target) => {
  test('a simple tree loses nothing', () => {
    const executor = taking({ a: z.string(), b: z.enum(['x', 'y']) })
    const { schema, problems } = executor.format(target)
    expect(problems).toEqual([])
    const admits = admitsOf(schema)
    expect(admits({ execution: call('take', { a: '', b: 'x' }) })).toBe(true)
    expect(admits({ execution: call('take', { a: '', b: 'z' }) })).toBe(false)
  })

  test('the format is made once, is deterministic, and leaves response_format alone', () => {
    const [one, other] = [createPlanExecutor(library()), createPlanExecutor(library())]
    const { format } = one
    declinable(one, target)
    expect(format(target)).toBe(format(target))
    expect(JSON.stringify(format(target))).toBe(JSON.stringify(other.format(target)))
    expect(JSON.stringify(one.response_format)).toBe(JSON.stringify(createPlanExecutor(library()).response_format))
  })

  test('a nested tree and a plan with each and when run as the target writes them', async () => {
    const book = call('findBook', { title: call('upper', { text: call('upper', { text: 'kim' }) }) }, { select: 'id' })
    const lend = { book: ref('item.id'), to: ref('me') }
    const when = { path: 'item.pages', op: 'gt', value: 700 }
    const steps = [
      step('all', 'listBooks'),
      step('me', 'whoAmI'),
      step('lent', 'lend', lend, { each: 'all.books', when }),
    ]
    for (const [executor, chain, data] of [
      [createActionsExecutor(library()), call('lend', { book, to: call('whoAmI') }), 'b1 to m1 for 14'],
      [
        createPlanExecutor(library()),
        { steps, result: [{ name: 'n', value: ref('lent') }] },
        { n: ['b2 to m1 for 14'] },
      ],
    ]) {
      const { schema } = executor.format(target)
      const written = writtenFor(schema, executor.encode(chain))
      expect(admitsOf(schema)(written)).toBe(true)
      expect(dataOf(await executor.execute(dataOf(executor.parse(JSON.stringify(written)))))).toEqual(data)
    }
  })

  test('createChain has it too, with its own keys', () => {
    const chain = createChain({ twice: { input: { n: z.number() }, output: z.number() } })
    const { schema } = chain.format(target)
    expect(providerFaults[target](schema)).toEqual([])
    expect(admitsOf(schema)({ chain: { node: 'twice', input: { n: 1 } } })).toBe(true)
  })

  test('decline is the last key, and the chain may be null', () => {
    const tree = declinable(createActionsExecutor(library()), target).schema
    const plan = declinable(createPlanExecutor(library()), target).schema
    expect(tree.propertyOrdering ?? Object.keys(tree.properties)).toEqual(['execution', 'decline'])
    expect(plan.propertyOrdering ?? Object.keys(plan.properties)).toEqual(['steps', 'result', 'decline'])
    expect(admitsOf(tree)({ execution: null, decline: 'No action books a flight' })).toBe(true)
    expect(admitsOf(tree)({ execution: call('whoAmI'), decline: null })).toBe(true)
    expect(admitsOf(plan)({ steps: null, result: [], decline: 'No' })).toBe(true)
    expect(admitsOf(createActionsExecutor(library()).format(target).schema)({ execution: null })).toBe(false)
  })

  test('with no callable action, it says where to look', () => {
    for (const build of [createActionsExecutor, createPlanExecutor])
      expect(() => build({ open: read({ id: BookId }, z.string(), String) }).format(target)).toThrow(/unreachable/)
  })

  test('2,000 actions, which response_format refuses, still have a format', () => {
    const actions = numbered(2000, (n) => read({ [`a${n}`]: z.string(), b: z.number() }, z.string(), String))
    const executor = createPlanExecutor(actions)
    expect(() => JSON.stringify(executor.response_format)).toThrow(/pick/)
    expect(providerFaults[target](executor.format(target).schema)).toEqual([])
  })

  test('parameters named like keywords are left alone', () => {
    const { schema, problems } = taking({ pattern: z.string(), $comment: z.string(), $ref: z.number() }).format(target)
    expect(problems).toEqual([])
    expect(admitsOf(schema)({ execution: call('take', { pattern: '', $comment: '', $ref: 1 }) })).toBe(true)
  })
})

test('an unknown target is refused, with the known ones', () => {
  for (const target of ['claude', 'constructor', undefined])
    expect(() => taking({}).format(target)).toThrow(/openai, anthropic, gemini, grammar/)
})

test.each([
  ['openai', z.string().min(2), { type: 'string' }, ['minLength: 2']],
  ['openai', z.url(), { type: 'string' }, ['format: uri']],
  ['openai', z.string().regex(/^(?!a)/), { type: 'string' }, ['pattern: ^(?!a)']],
  ['openai', z.number().gt(0).multipleOf(2), { type: 'number', exclusiveMinimum: 0, multipleOf: 2 }, []],
  ['anthropic', z.url(), { type: 'string', format: 'uri' }, []],
  ['anthropic', z.number().max(9), { type: 'number' }, ['maximum: 9']],
  ['anthropic', z.string().regex(/\bx/), { type: 'string' }, ['pattern: \\bx']],
  ['anthropic', z.string().regex(/^a{1,500}$/), { type: 'string' }, ['pattern: ^a{1,500}$']],
  ['anthropic', z.array(z.null()).min(3), { type: 'array', minItems: 1, items: { type: 'null' } }, ['minItems: 3']],
  ['gemini', z.string().regex(/^a$/), { type: 'string' }, ['pattern: ^a$']],
  ['gemini', z.int().gt(0).lt(5), { type: 'integer', minimum: 1, maximum: 4 }, []],
  ['gemini', z.number().gt(0), { type: 'number', minimum: 0 }, ['exclusiveMinimum: 0']],
  ['gemini', z.literal(false), { type: 'boolean' }, ['always false']],
  ['grammar', z.int().min(1).multipleOf(2), { type: 'integer', minimum: 1 }, ['multipleOf: 2']],
  ['grammar', z.number().min(1), { type: 'number' }, ['minimum: 1']],
  ['grammar', z.email(), { type: 'string' }, ['format: email']],
  ['grammar', z.string().max(5000), { type: 'string' }, ['maxLength: 5000']],
  [
    'grammar',
    z
      .string()
      .regex(/^\d[\w.]+$/)
      .max(9),
    { type: 'string', pattern: '^[0-9][A-Za-z0-9_.]+$' },
    ['maxLength: 9'],
  ],
  ['grammar', z.string().regex(/^a.$/).max(9), { type: 'string', maxLength: 9 }, ['pattern: ^a.$']],
  ['grammar', z.string().regex(/^[ -~]$/), { type: 'string' }, ['pattern: ^[ -~]$']],
  ['grammar', z.string().regex(/a+/), { type: 'string' }, ['pattern: a+']],
])('%s keeps what it can of a refinement, and tells the rest (%#)', (target, type, field, lost) => {
  const found = fieldFor(target, type)
  expect(found).toMatchObject({ lost })
  expect(found.field).toEqual(field)
  for (const note of lost) expect(found.description).toContain(note)
})

describe('openai', () => {
  test('the schema is that of response_format', () => {
    const { format, response_format } = createPlanExecutor(library())
    expect(format('openai').schema).toEqual(response_format.json_schema.schema)
  })

  test('past the limit on enum values, only the longest enum is given up', () => {
    const executor = taking({ big: z.enum(Object.keys(numbered(1200, String))), small: z.enum(['a', 'b']) })
    const format = executor.format('openai')
    expect(providerFaults.openai(format.schema)).toEqual([])
    expect(messagesOf(format)).toEqual([expect.stringContaining('an enum of 1200 values')])
    expect(admitsOf(format.schema)({ execution: call('take', { big: 'k7', small: 'c' }) })).toBe(false)
    expect(issuesOf(executor.parse(JSON.stringify(call('take', { big: 'x', small: 'a' }))))).toEqual([
      'invalid_value@params.big',
    ])
  })
})

describe('anthropic', () => {
  test('a small plan has all its params spelled out', () => {
    const format = createPlanExecutor(library()).format('anthropic')
    expect(messagesOf(format).filter((message) => message.includes('JSON text'))).toEqual([])
  })

  test('with 128 actions, as many as fit are spelled out, and the rest are named', () => {
    const actions = numbered(128, (n) => read({ [`a${n}`]: z.string() }, z.string(), String))
    const format = createPlanExecutor(actions).format('anthropic')
    expect(unionsIn(format.schema)).toBe(16)
    const admits = (...args) =>
      admitsOf(format.schema)({ steps: [step('s', ...args, { let: null, each: null, when: null })], result: [] })
    expect(admits('k0', { a0: ref('x') })).toBe(true)
    expect(admits('k0', '{}')).toBe(false)
    expect(admits('k127', '{"a127":"x"}')).toBe(true)
    expect(admits('k128', '{}')).toBe(false)
    expect(messagesOf(format).join()).toMatch(/params of k\d+.* more, which are JSON text/)
  })

  test('a nested call in text form is still one whose output fits', () => {
    const admits = admitsOf(createActionsExecutor(library()).format('anthropic').schema)
    const inner = (action) => admits({ execution: call('upper', { text: call(action, '{"text":"a"}') }) })
    expect([inner('upper'), inner('length')]).toEqual([true, false])
  })

  test('a seal holds inside params that are text', () => {
    const reply = JSON.stringify({ execution: call('shelve', '{"books":["b1"]}') })
    expect(issuesOf(createActionsExecutor(library()).parse(reply))).toEqual(['literal_not_allowed@params.books.0'])
  })

  test('24 optional parameters are spelled out, and 25 are not', () => {
    const problemsWith = (count) => taking(numbered(count, () => z.string().optional())).format('anthropic').problems
    expect([problemsWith(24).length, problemsWith(25).length]).toEqual([0, 1])
  })

  test('a long line of brands, which has no cycle, is spelled out to its end', () => {
    const link = (n) => brand(`B${n}`, z.string())
    const actions = numbered(8, (n) => read(n > 0 ? { id: link(n - 1) } : {}, link(n), String))
    expect(createActionsExecutor(actions).format('anthropic').problems).toEqual([])
  })

  test("the SDK's own converter finds nothing to move into a description", () => {
    for (const build of [createActionsExecutor, createPlanExecutor]) {
      const { schema } = build(library()).format('anthropic')
      const descriptions = (root) =>
        nodesIn(root)
          .flatMap(({ node }) => node.description ?? [])
          .sort()
      const moved = descriptions(jsonSchemaOutputFormat(schema).schema).filter(
        (text) => !descriptions(schema).includes(text),
      )
      // The converter passes no pattern on, though the API takes them.
      expect(moved.filter((text) => !text.startsWith('{pattern:'))).toEqual([])
    }
  })
})

describe('gemini', () => {
  test('only the calls that lie on a cycle lose the need for params', () => {
    const format = createActionsExecutor(library()).format('gemini')
    const admits = admitsOf(format.schema)
    expect(admits({ execution: { action: 'upper' } })).toBe(true)
    expect(admits({ execution: { action: 'whoAmI' } })).toBe(false)
    expect(admits({ execution: call('upper', {}) })).toBe(false)
    expect(messagesOf(format)).toContain('Not enforced: "params" is required')
  })

  test('a recursive type loses nothing if its cycle has an optional key', () => {
    const Item = z.object({ n: z.number(), next: z.lazy(() => Item).optional() })
    expect(taking({ item: Item }).format('gemini').problems).toEqual([])
  })

  test('a list that holds itself is offered through _json', () => {
    const Nest = z.lazy(() => z.union([z.number(), z.array(Nest)]))
    const executor = taking({ nest: Nest })
    const format = executor.format('gemini')
    expect(providerFaults.gemini(format.schema)).toEqual([])
    const reply = { execution: call('take', { nest: [1, { _json: '[[2]]' }] }) }
    expect(admitsOf(format.schema)(reply)).toBe(true)
    dataOf(executor.parse(JSON.stringify(reply)))
    expect(messagesOf(format)).toEqual([expect.stringContaining('_json')])
  })

  test("a step's keys are ordered so that each comes before the call that uses its item", () => {
    const { schema } = createPlanExecutor(library()).format('gemini')
    expect(follow(schema, schema.properties.steps.items).propertyOrdering).toEqual([
      'id',
      'let',
      'each',
      'when',
      'call',
    ])
  })
})

test.each([
  ['openai', { a: { type: 'string', minLength: 1 } }, /minLength/],
  ['anthropic', { a: { $ref: '#' } }, /recursive/],
  ['anthropic', numbered(17, () => ({ type: ['string', 'null'] })), /17 unions/],
  ['gemini', { a: { anyOf: [{ $ref: '#' }, { type: 'null' }] } }, /cycle/],
  ['grammar', { a: { type: 'integer', multipleOf: 2 } }, /multipleOf/],
])("the tests' own rules for %s refuse what they should (%#)", (target, properties, fault) => {
  const schema = { type: 'object', properties, required: Object.keys(properties), additionalProperties: false }
  expect(providerFaults[target](schema).join()).toMatch(fault)
})
