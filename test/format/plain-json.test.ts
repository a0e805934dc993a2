import Ajv from 'ajv'
import Ajv2020 from 'ajv/dist/2020'
import addFormats from 'ajv-formats'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { fromPlainJson, fromTextFields } from '../../src/check/read-plain-json'
import { asOneObject, PlainSchemas, plainSchema } from '../../src/format/plain-json-schema'
import { toPlainJson } from '../../src/shape/plain-json'
import { readSchema } from '../../src/shape/read'
import { shapeOf } from '../../src/shape/shape'

const shape = (schema) => readSchema(schema, 'schema').accepts
const compile = (schema, Draft = Ajv2020) => addFormats(new Draft({ strict: false })).compile(schema)
const ISO = '2026-03-01T10:00:00.000Z'
const DATE = new Date(ISO)

const Tree = z.object({
  at: z.date(),
  get children() {
    return z.array(Tree)
  },
})

/** Schemas, each with an arbitrary of its values. */
const { typed } = fc.letrec((tie) => ({
  typed: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(
      [z.string(), fc.string()],
      [z.int(), fc.integer()],
      [z.boolean(), fc.boolean()],
      [z.bigint(), fc.bigInt()],
      [z.date(), fc.date({ min: new Date(0), max: new Date('9999-01-01'), noInvalidDate: true })],
      [z.enum(['a', 'b']), fc.constantFrom('a', 'b')],
    ),
    tie('typed').map(([schema, values]) => [z.array(schema), fc.array(values, { maxLength: 3 })]),
    tie('typed').map(([schema, values]) => [schema.nullable(), fc.option(values)]),
    tie('typed').map(([schema, values]) => [z.set(schema), values.map((value) => new Set([value]))]),
    tie('typed').map(([schema, values]) => [z.record(z.string(), schema), fc.record({ _ref: values })]),
    fc
      .tuple(tie('typed'), tie('typed'))
      .chain(([[a, as], [b, bs]]) =>
        fc.constantFrom(
          [z.object({ a, b: b.optional(), c: a }), fc.record({ a: as, b: bs, c: as }, { requiredKeys: ['a', 'c'] })],
          [z.tuple([a, b]), fc.tuple(as, bs)],
          [z.tuple([a], b), fc.tuple(as, bs, bs)],
          [z.map(a, b), fc.tuple(as, bs).map((pair) => new Map([pair]))],
        ),
      ),
  ),
}))

test('every value comes back from plain JSON, which meets its schema in old and new validators', () => {
  const samples = typed.chain(([schema, values]) => fc.tuple(fc.constant(schema), values))
  const validators = [Ajv, Ajv2020].map((Draft) => addFormats(new Draft({ strict: false })))
  fc.assert(
    fc.property(samples, ([schema, value]) => {
      const json = toPlainJson(value)
      for (const ajv of validators) expect(ajv.validate(plainSchema(shape(schema)), json)).toBe(true)
      expect(fromPlainJson(json, shape(schema))).toEqual(value)
    }),
    { seed: 6, numRuns: 150 },
  )
})

describe('the schema', () => {
  test('has descriptions, refinements and what is required', () => {
    const input = z.object({
      name: z.string().min(2).describe('Who'),
      age: z.int().max(150).optional(),
      mail: z.email().nullable().default(null),
    })
    expect(plainSchema(shape(input.describe('A person')))).toEqual({
      type: 'object',
      description: 'A person',
      properties: {
        name: { type: 'string', minLength: 2, description: 'Who' },
        age: { type: 'integer', maximum: 150 },
        mail: { anyOf: [{ type: 'string', format: 'email' }, { type: 'null' }] },
      },
      required: ['name'],
      additionalProperties: false,
    })
  })

  test('leaves out what a validator could not compile, and refinements on request', () => {
    expect(plainSchema(shape(z.string().regex(/^[\w-.]$/)))).toEqual({ type: 'string' })
    expect(plainSchema(shape(z.number().max(Number.POSITIVE_INFINITY)))).toEqual({ type: 'number' })
    expect(plainSchema(shape(z.url()), { refinements: false })).toEqual({ type: 'string' })
  })

  test('follows a type that contains itself', () => {
    const valid = compile(plainSchema(shape(Tree)))
    const nest = (at) => ({ at: ISO, children: [{ at: ISO, children: [{ at, children: [] }] }] })
    expect([valid(nest(ISO)), valid(nest(3))]).toEqual([true, false])
    expect(compile(plainSchema(shape(z.json())))({ a: [1, { b: null }] })).toBe(true)
  })

  test('shares definitions between schemas, under any prefix', () => {
    const schemas = new PlainSchemas({ refPrefix: '#/components/schemas/' })
    for (const schema of [Tree, z.object({ tree: Tree })])
      expect(JSON.stringify(schemas.of(shape(schema)))).toContain('"#/components/schemas/Type1"')
    expect(Object.keys(schemas.definitions)).toEqual(['Type1'])
  })

  test('stays small when each level uses the next twice', () => {
    let schema = z.object({ leaf: z.string() })
    for (let level = 0; level < 40; level++) schema = z.object({ left: schema, right: schema.optional() })
    expect(JSON.stringify(plainSchema(shape(schema))).length).toBeLessThan(10_000)
  })

  test('lists a union of objects as one', () => {
    const either = z.union([
      z.object({ by: z.literal('id'), id: z.int() }),
      z.object({ by: z.literal('name'), name: z.string() }),
    ])
    const { properties, required } = plainSchema(shapeOf(asOneObject(shape(either))))
    expect([Object.keys(properties), required]).toEqual([['by', 'id', 'name'], ['by']])
  })
})

describe('plain JSON', () => {
  test.each([
    ['a time with no zone', z.date(), '2026-03-01T10:00:00'],
    ['a day that does not exist', z.date(), '2026-02-30'],
    ['a number for a date', z.date(), 0],
    ['text for a number', z.number(), '3'],
    ['a number that has lost digits', z.bigint(), 2 ** 60],
    ['a date beside a string', z.union([z.date(), z.string()]), ISO],
    ['null for an optional field', z.object({ a: z.string().optional() }), { a: null }],
    [
      'reserved forms',
      z.object({ a: z.unknown(), b: z.date() }),
      { a: { _json: '1' }, b: { $type: 'date', value: ISO } },
    ],
    ['an own __proto__', z.object({}), JSON.parse('{"__proto__":{"a":1}}')],
    ['a list that is not of pairs', z.map(z.string(), z.string()), [['a']]],
  ])('is left as it is: %s', (_, schema, json) => {
    expect(JSON.stringify(fromPlainJson(json, shape(schema)))).toBe(JSON.stringify(json))
    expect(fromPlainJson(json, shape(schema))).toEqual(json)
  })

  test("is read by the union's member that it is", () => {
    const either = shape(
      z.union([
        z.object({ kind: z.literal('text'), value: z.string() }),
        z.object({ kind: z.literal('time'), value: z.date() }),
      ]),
    )
    expect(fromPlainJson({ kind: 'text', value: ISO }, either).value).toBe(ISO)
    expect(fromPlainJson({ kind: 'time', value: ISO }, either).value).toEqual(DATE)
  })

  test('may nest deeper than the stack', () => {
    const deep = JSON.parse(`${'{"children":['.repeat(20_000)}${']}'.repeat(20_000)}`)
    expect(fromPlainJson({ ...deep, at: ISO }, shape(Tree)).at).toEqual(DATE)
  })

  test('stands for undefined and bytes too', () => {
    expect([toPlainJson(undefined), toPlainJson({ a: undefined, b: Uint8Array.of(1) })]).toEqual([null, { b: [1] }])
  })
})

describe('text', () => {
  test.each([
    [z.string(), ['007'], '007'],
    [z.string().nullable(), ['null'], 'null'],
    [z.unknown(), ['1'], '1'],
    [z.union([z.number(), z.string()]), ['1'], '1'],
    [z.number(), ['-1.5'], -1.5],
    [z.number().nullable(), ['null'], null],
    [z.literal([1, 2]), ['2'], 2],
    [z.boolean(), ['false'], false],
    [z.bigint(), ['9007199254740993'], 9007199254740993n],
    [z.date(), [ISO], DATE],
    [z.object({ at: z.date() }), [`{"at":"${ISO}"}`], { at: DATE }],
    [z.array(z.string()), ['a,b'], ['a,b']],
    [z.array(z.string()), ['["a"]'], ['["a"]']],
    [z.array(z.number()), ['1'], [1]],
    [z.array(z.number()), ['1', '2'], [1, 2]],
    [z.array(z.number()), ['[1,2]'], [1, 2]],
    [z.array(z.array(z.number())), ['[1,2]'], [[1, 2]]],
    [z.set(z.bigint()), ['1', '2'], new Set([1n, 2n])],
    [z.tuple([z.string(), z.number()]), ['1', '2'], ['1', 2]],
    [z.map(z.number(), z.date()), [`[[1,"${ISO}"]]`], new Map([[1, DATE]])],
    ...['', ' 1', '1,200', '0x10', '9007199254740993', 'true'].map((text) => [z.number(), [text], text]),
    [z.boolean(), ['yes'], 'yes'],
    [z.number(), ['1', '2'], ['1', '2']],
  ])('case %# is read by its type, or left alone', (schema, texts, expected) => {
    const fields = texts.map((text) => ['field', text])
    expect(fromTextFields(fields, shape(z.object({ field: schema })))).toEqual({ field: expected })
  })

  test("is read by the union's member that its tags name, and unknown names are kept", () => {
    const either = z.union([z.object({ v: z.literal(1), id: z.string() }), z.object({ v: z.literal(2), id: z.int() })])
    const read = (query) => fromTextFields(new URLSearchParams(query), shape(either))
    expect([read('v=1&id=5'), read('v=2&id=5&more=1')]).toEqual([
      { v: 1, id: '5' },
      { v: 2, id: 5, more: '1' },
    ])
  })
})
