import type { $ZodType } from 'zod/v4/core'
import { fromJsonSchema, type JsonSchemaSupport } from './from-json-schema'
import { fromZod } from './from-zod'
import { fromZod3, type Zod3 } from './from-zod3'
import { marksOf } from './marks'
import { type Side, withValidator } from './pipe'
import { Shape, shapeOf, UNKNOWN, type Validate, type Verdict, withMarks } from './shape'
import { isSchema, type Schema, type StandardResult, validator } from './standard'
import { isObject, memoize, own } from './values'

/** A schema once it has been read: its input shape, its output shape and its validator. */
export interface Reading {
  /** The values that it takes. */
  readonly accepts: Shape
  /** The values that it gives, after defaults and transforms. */
  readonly yields: Shape
  readonly validate: Validate
}

const READING = Symbol.for('chaindrill.reading')

interface Convertible {
  readonly vendor: string
  readonly jsonSchema?: Record<Side, (options: { target: string }) => unknown>
  readonly support?: JsonSchemaSupport
}

function convert({ vendor, jsonSchema, support }: Convertible, side: Side): Shape {
  if (support) return fromJsonSchema(support.root, support)
  if (!jsonSchema) {
    throw new TypeError(
      `This ${vendor} schema offers no JSON Schema: wrap it in its library's Standard JSON Schema adapter`,
    )
  }
  let failure: unknown
  for (const target of ['draft-2020-12', 'draft-07']) {
    try {
      return fromJsonSchema(jsonSchema[side]({ target }))
    } catch (error) {
      failure = error
    }
  }
  // What a transform gives can often not be stated; what a schema takes must be.
  if (side === 'output') return UNKNOWN
  throw new TypeError(`This ${vendor} schema could not be turned into JSON Schema`, { cause: failure })
}

function sideOf(schema: Schema, side: Side): Shape {
  if ('_zod' in schema) return fromZod(schema as unknown as $ZodType, side)
  if (schema['~standard'].vendor === 'zod' && '_def' in schema) return fromZod3(schema as Zod3, side)
  const known: Reading | undefined = Reflect.get(schema['~standard'], READING)
  const shape = known?.[side === 'input' ? 'accepts' : 'yields'] ?? convert(schema['~standard'], side)
  const validate = validator((value) => schema['~standard'].validate(value))
  return new Shape(() => withValidator(withMarks(shape.body, marksOf(schema)), { validate }))
}

function readingOf(accepts: Shape, yields: Shape): Reading {
  return { accepts, yields, validate: (value) => (accepts.body.validate as Validate)(value) }
}

const readOnce = memoize((schema: Schema) => readingOf(sideOf(schema, 'input'), sideOf(schema, 'output')))

/** The schema that reads as `reading`: for building an action from schemas of any library. */
export function schemaOf(reading: Reading): Schema {
  const resultOf = ({ value, problems }: Verdict): StandardResult<unknown> =>
    problems ? { issues: problems } : { value }
  const validate: Schema['~standard']['validate'] = (value) => {
    const verdict = reading.validate(value)
    return verdict instanceof Promise ? verdict.then(resultOf) : resultOf(verdict)
  }
  return { '~standard': { version: 1, vendor: 'chaindrill', validate, ...{ [READING]: reading } } }
}

/** @param what Names the schema in the error, when it is none. */
export function readSchema(schema: unknown, what: string): Reading {
  if (!isSchema(schema)) throw new TypeError(`${what} must be a Zod schema, a Standard Schema or jsonSchema(…)`)
  return readOnce(schema)
}

/** Reads `{ name: schema }` as a closed object. Its fields may come from different libraries. */
export function readFields(schemas: Readonly<Record<string, unknown>>, what: string): Reading {
  const fields = Object.entries(schemas).map(([key, schema]) => ({ key, ...readSchema(schema, `${what}.${key}`) }))
  const join = (verdicts: Verdict[]): Verdict => {
    const named = fields.map(({ key }, index) => ({ key, ...(verdicts[index] as Verdict) }))
    const problems = named.flatMap(({ key, problems = [] }) => problems.map((p) => ({ ...p, path: [key, ...p.path] })))
    if (problems.length > 0) return { problems }
    return { value: Object.fromEntries(named.flatMap(({ key, value }) => (value === undefined ? [] : [[key, value]]))) }
  }
  const validate: Validate = (value) => {
    if (!isObject(value)) return { problems: [{ path: [], message: 'Expected an object' }] }
    // An exactly optional field may be absent, though its schema refuses `undefined`.
    const verdicts = fields.map(({ key, accepts, yields, validate }) => {
      const verdict = validate(own(value, key))
      const absent = own(value, key) === undefined && accepts.optional && yields.optional
      return absent && !(verdict instanceof Promise) && verdict.problems ? { value: undefined } : verdict
    })
    return verdicts.some((verdict) => verdict instanceof Promise)
      ? Promise.all(verdicts).then(join)
      : join(verdicts as Verdict[])
  }
  const side = (side: 'accepts' | 'yields'): Shape => {
    const object = shapeOf({ kind: 'object', fields: new Map(fields.map((field) => [field.key, field[side]])) })
    return new Shape(() => withValidator(object.body, { validate }))
  }
  return readingOf(side('accepts'), side('yields'))
}
