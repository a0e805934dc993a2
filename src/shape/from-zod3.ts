import { zodToJsonSchema } from 'zod-to-json-schema'
import { fromJsonSchema } from './from-json-schema'
import { merge } from './intersect'
import { marksOf } from './marks'
import { timePattern } from './pattern'
import { pipeEnd, type View, withValidator } from './pipe'
import {
  asRecordKey,
  type Body,
  type Case,
  listOf,
  NO_FIELDS,
  NULL,
  oneOfValues,
  recordOf,
  Shape,
  STRING,
  UNKNOWN,
  union,
  withMarks,
} from './shape'
import { type Schema, validator } from './standard'
import { remember } from './values'

type Child = 'type' | 'innerType' | 'schema' | 'in' | 'out' | 'left' | 'right' | 'keyType' | 'valueType' | 'catchall'

/** The parts of Zod 3's definitions that are read here; `typeName` tells which of them exist. */
interface Definition extends Record<Child, Zod3> {
  typeName: string
  description?: string
  options: Zod3[]
  items: Zod3[]
  rest: Zod3 | null
  value: unknown
  unknownKeys: string
  effect: { type: string }
  checks?: { kind: string; regex?: RegExp; local?: boolean; offset?: boolean; precision?: number | null }[]
  minLength: { value: number } | null
  maxLength: { value: number } | null
  shape(): Record<string, Zod3>
  getter(): Zod3
}

export interface Zod3 extends Schema {
  _def: Definition
}

const shapes = {
  input: new WeakMap<Zod3, Shape>(),
  output: new WeakMap<Zod3, Shape>(),
  both: new WeakMap<Zod3, Shape>(),
}

function leafOf(schema: Zod3): Body {
  const time = schema._def.checks?.find(({ kind }) => kind === 'datetime')
  const stated = zodToJsonSchema(schema as never, { $refStrategy: 'none' })
  const { body } = fromJsonSchema({ pattern: time && timePattern(time), ...stated })
  const misleading = schema._def.checks?.some(
    ({ kind, regex, local }) =>
      /^(trim|to\w+Case|time|duration)$/.test(kind) || local || /[ims]/.test(regex?.flags ?? ''),
  )
  return misleading ? { cases: [{ kind: 'string' }] } : body
}

/** JSON Schema has no marks, dates, bigints, maps or sets, so the containers are walked and the leaves converted. */
function structureOf(schema: Zod3, side: View): Body {
  const end = (inner: Zod3) => (view: View) => fromZod3(inner, view)
  const read = (inner: Zod3): Shape => fromZod3(inner, side)
  const just = (type: Case): Body => ({ cases: [type] })
  const def = schema._def
  switch (def.typeName.slice('Zod'.length)) {
    case 'String':
    case 'Number':
    case 'Boolean':
    case 'Null':
    case 'Enum':
    case 'NativeEnum':
      return leafOf(schema)
    case 'Literal':
      return oneOfValues([def.value])
    case 'Undefined':
    case 'Void':
      return oneOfValues([undefined])
    case 'Never':
      return oneOfValues([])
    case 'Date':
      return just({ kind: 'date' })
    case 'BigInt':
      return just({ kind: 'bigint' })
    case 'Array':
      return just({
        ...listOf(read(def.type)),
        rules: { minItems: def.minLength?.value, maxItems: def.maxLength?.value },
      })
    case 'Set':
      return just({ kind: 'set', items: [], rest: read(def.valueType) })
    case 'Tuple':
      return just({ kind: 'list', items: def.items.map(read), rest: def.rest ? read(def.rest) : undefined })
    case 'Object': {
      const fields = new Map(Object.entries(def.shape()).map(([key, field]) => [key, read(field)]))
      const passed = def.unknownKeys === 'passthrough' ? UNKNOWN : undefined
      const value = def.catchall._def.typeName === 'ZodNever' ? passed : read(def.catchall)
      return just({ kind: 'object', fields, rest: value && { key: STRING, value } })
    }
    case 'Record':
      return just(recordOf(asRecordKey(read(def.keyType)), read(def.valueType)))
    case 'Map':
      return just({ kind: 'map', fields: NO_FIELDS, rest: { key: read(def.keyType), value: read(def.valueType) } })
    case 'Union':
    case 'DiscriminatedUnion':
      return union(def.options.map(read))
    case 'Intersection':
      return merge(read(def.left).body, read(def.right).body)
    case 'Nullable':
      return union([read(def.innerType), NULL])
    case 'Optional':
      return { ...read(def.innerType).body, optional: true }
    case 'Default':
      return { ...read(def.innerType).body, optional: side === 'input' }
    case 'Catch':
      return { ...read(def.innerType).body, optional: side === 'input' || read(def.innerType).optional }
    case 'Readonly':
      return read(def.innerType).body
    case 'Branded':
      return read(def.type).body
    case 'Lazy':
      return read(def.getter()).body
    case 'Effects':
      return side === 'output' && def.effect.type === 'transform'
        ? pipeEnd(side, () => UNKNOWN, end(def.schema))
        : read(def.schema).body
    case 'Pipeline':
      return side === 'input' ? pipeEnd(side, end(def.in), end(def.out)) : pipeEnd(side, end(def.out), end(def.in))
    default:
      return { cases: [{ kind: 'unknown' }], optional: true }
  }
}

/** One side of a Zod 3 schema. */
export function fromZod3(schema: Zod3, side: View): Shape {
  const read = (): Body =>
    withValidator(withMarks(structureOf(schema, side), marksOf(schema._def)), {
      description: schema._def.description,
      validate: validator(schema['~standard'].validate),
    })
  return remember(shapes[side], schema, () => new Shape(read))
}
