import { createAction, createPlanExecutor } from 'chaindrill'
import { jsonSchema } from 'chaindrill/json-schema'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { dataOf, read, ref, step } from '../support/kit'

const echo = (v, more = {}) =>
  createAction({
    schema: { input: jsonSchema({ type: 'object', properties: { v }, required: ['v'], ...more }), output: z.unknown() },
    execute: (input) => input.v,
  })

const text = { type: 'string' }
const list = { $id: 'list', type: 'array', items: { $dynamicRef: '#item' }, $defs: { any: { $dynamicAnchor: 'item' } } }

describe('a schema is applied, directly and in a plan', () => {
  test.each([
    ['$dynamicRef', { $dynamicRef: '#t' }, 'a', 1, { $defs: { t: { $dynamicAnchor: 't', ...text } } }],
    [
      'the outer dynamic anchor',
      { $ref: 'list' },
      ['a'],
      [1],
      { $defs: { list, t: { $dynamicAnchor: 'item', ...text } } },
    ],
    ['$recursiveRef', { anyOf: [text, { $recursiveRef: '#' }] }, { v: 'a' }, { v: 1 }, { $recursiveAnchor: true }],
    ['nullable', { type: 'number', nullable: true }, null, 'a'],
    ['a nullable enum', { ...text, enum: ['a'], nullable: true }, null, 'b'],
    ['a nullable $ref', { $ref: '#/components/T', nullable: true }, null, 1, { components: { T: text } }],
    [
      'required: true',
      { type: 'object', required: true, properties: { a: { ...text, required: true } } },
      { a: '' },
      {},
    ],
    ['keywords that are null', { ...text, enum: null, maxLength: null, anyOf: null }, 'a', 1],
    ['exclusiveMaximum: false', { type: 'number', maximum: 9, exclusiveMaximum: false }, 9, 10],
    ['exclusiveMinimum: true', { type: 'number', minimum: 5, exclusiveMinimum: true }, 6, 5],
    [
      'an exclusive bound in draft 4',
      { exclusiveMinimum: 5 },
      6,
      5,
      { $schema: 'http://json-schema.org/draft-04/schema#' },
    ],
    ['a bound as text', { type: 'number', maximum: '9' }, 9, 10],
    ['other names of types', { type: ['int', 'STRING'] }, 1, 1.5],
    ['an empty list for an empty object', { type: 'object', properties: [] }, {}, 1],
    [
      'a $ref in dependencies',
      { dependencies: { id: { $ref: '#/$defs/b' } } },
      { id: 1, b: 2 },
      { id: 1 },
      { $defs: { b: { required: ['b'] } } },
    ],
    ['examples and extensions', { ...text, example: { id: 1, pattern: '*' }, 'x-a': { id: 1, $ref: 'gone' } }, 'a', 1],
  ])('%s', async (_, schema, good, bad, more = {}) => {
    const probe = echo(schema, more)
    const { execute } = createPlanExecutor({ probe })
    expect(dataOf(await execute({ steps: [step('a', 'probe', { v: good })] }))).toEqual(good)
    expect((await probe.run({ v: bad })).error?.code).toBe('invalid_input')
  })

  test('a value that fits two members keeps the keys of both', async () => {
    const member = (key) => ({ properties: { [key]: text }, required: [key] })
    const v = { type: 'object', anyOf: [member('a'), { $ref: '#/$defs/b' }], unevaluatedProperties: false }
    const { execute } = createPlanExecutor({
      give: read({}, z.object({ a: z.string(), b: z.string(), c: z.string() }), () => ({ a: '1', b: '2', c: '3' })),
      take: echo(v, { $defs: { b: member('b') } }),
    })
    const steps = [step('given', 'give'), step('taken', 'take', { v: ref('given') })]
    expect(dataOf(await execute({ steps }))).toEqual({ a: '1', b: '2' })
  })

  test('a long list of wrong values is refused by its first', async () => {
    const { error } = await echo({ type: 'array', items: text }).run({ v: Array(200_000).fill(1) })
    expect(error.issues.map(({ path }) => path)).toEqual([['v', 0]])
  })
})

test.each([
  [{ properties: { a: { type: 'money' } } }, '#/properties/a/type is "money"'],
  [{ properties: { a: 'string' } }, '#/properties/a is "string"'],
  [{ enum: 'a' }, '#/enum'],
  [{ required: 'a' }, '#/required'],
  [{ minimum: 'low' }, '#/minimum'],
  [{ multipleOf: 0 }, '#/multipleOf'],
  [{ anyOf: text }, '#/anyOf'],
  [{ $schema: 'http://json-schema.org/draft-03/schema#', disallow: 'string' }, '#/disallow'],
  [{ $dynamicRef: '#gone' }, '$dynamicRef "#gone" leads nowhere'],
  [{ $ref: 'list', $defs: { list, other: { $id: 'other', $dynamicAnchor: 'item' } } }, '$dynamicRef "#item" names one'],
])('%j is refused at once', (schema, message) => {
  expect(() => jsonSchema(schema)).toThrow(message)
})
