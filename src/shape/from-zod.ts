import * as core from 'zod/v4/core'
import { hasSeal } from './inspect'
import { merge } from './intersect'
import { marksOf } from './marks'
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
  shapeOf,
  UNKNOWN,
  union,
  type Validate,
  withMarks,
} from './shape'
import { isLarge, MOST_PROBLEMS, type StandardResult, validator } from './standard'
import { memoize, once, remember } from './values'
import { floodOfIssues } from './zod-issue-flood'
import { refinementsOf } from './zod-refinements'
import { isSurelySync } from './zod-sync'

type Zod = core.$ZodType

const shapes = { input: new WeakMap<Zod, Shape>(), output: new WeakMap<Zod, Shape>(), both: new WeakMap<Zod, Shape>() }

/**
 * Zod's public parsers are either always async or run an async refinement twice. Its `run` is sync whenever the
 * schema is, and runs everything once.
 */
const validatorOf = memoize((schema: Zod): Validate => {
  const resultOf = ({ value, issues }: core.ParsePayload): StandardResult<unknown> =>
    issues.length === 0
      ? { value }
      : {
          issues: issues
            .slice(0, MOST_PROBLEMS)
            .map((issue) => core.util.finalizeIssue(issue, undefined, core.config())),
        }
  const isAsync = once(() => !isSurelySync(schema))
  const { def } = schema._zod
  // Zod's parser would find out no more than `typeof` does, at several times the cost.
  const isAnyText = def.type === 'string' && !def.checks?.length && !('check' in def)
  return validator((value) => {
    if (isAnyText && typeof value === 'string') return { value }
    const context = { async: isAsync(), abortEarly: isLarge(value) }
    const flood = context.abortEarly && floodOfIssues(schema, value)
    if (flood) return resultOf({ value, issues: flood })
    const payload = schema._zod.run({ value, issues: [] }, context)
    return payload instanceof Promise ? payload.then(resultOf) : resultOf(payload)
  })
})

function structureOf(schema: Zod, side: View): Body {
  const end = (inner: Zod) => (view: View) => fromZod(inner, view)
  const read = (inner: Zod): Shape => fromZod(inner, side)
  const just = (type: Case): Body => ({ cases: [type] })
  const { def } = (schema as core.$ZodTypes)._zod
  switch (def.type) {
    case 'string':
    case 'number':
      return just({ kind: def.type, rules: refinementsOf(schema) })
    case 'boolean':
    case 'bigint':
    case 'date':
    case 'null':
      return just({ kind: def.type })
    case 'template_literal': {
      // The text holds its parts, so it has their marks as if it were piped into them.
      const text = shapeOf({ kind: 'string', rules: { pattern: schema._zod.pattern?.source } })
      const parts = def.parts.flatMap((part) => (part && typeof part === 'object' ? [part] : []))
      return pipeEnd(
        side,
        () => text,
        (view) => new Shape(() => union(parts.map((part) => fromZod(part, view)))),
      )
    }
    case 'undefined':
    case 'void':
      return oneOfValues([undefined])
    case 'never':
      return oneOfValues([])
    case 'enum':
    case 'literal':
      return oneOfValues([...(schema._zod.values ?? [])])
    case 'array':
      return just({ ...listOf(read(def.element)), rules: refinementsOf(schema) })
    case 'set':
      return just({ kind: 'set', items: [], rest: read(def.valueType) })
    case 'tuple':
      return just({ kind: 'list', items: def.items.map(read), rest: def.rest ? read(def.rest) : undefined })
    case 'object': {
      const fields = new Map(Object.entries(def.shape).map(([key, field]) => [key, read(field)]))
      const rest = def.catchall?._zod.def.type === 'never' ? undefined : def.catchall
      return just({ kind: 'object', fields, rest: rest && { key: STRING, value: read(rest) }, source: schema })
    }
    case 'record': {
      const [key, value] = [asRecordKey(read(def.keyType)), read(def.valueType)]
      const loose = def.mode === 'loose' && side !== 'both' && !hasSeal(fromZod(schema, 'both'))
      const either = (...members: Shape[]): Shape => new Shape(() => union(members))
      return just(loose ? recordOf(either(key, STRING), either(value, UNKNOWN)) : recordOf(key, value))
    }
    case 'map':
      return just({ kind: 'map', fields: NO_FIELDS, rest: { key: read(def.keyType), value: read(def.valueType) } })
    case 'union':
      return union(def.options.map(read))
    case 'intersection':
      return merge(read(def.left).body, read(def.right).body)
    case 'nullable':
      return union([read(def.innerType), NULL])
    case 'optional':
      return { ...read(def.innerType).body, optional: true }
    case 'nonoptional':
      return { ...read(def.innerType).body, optional: false }
    case 'default':
    case 'prefault':
      return { ...read(def.innerType).body, optional: side === 'input' }
    case 'catch':
      return { ...read(def.innerType).body, optional: side === 'input' || read(def.innerType).optional }
    case 'readonly':
    case 'promise':
      return read(def.innerType).body
    case 'success':
      return side === 'input' ? read(def.innerType).body : just({ kind: 'boolean' })
    case 'lazy':
      return read((schema as core.$ZodLazy)._zod.innerType).body
    case 'pipe':
      // `z.preprocess` starts with a bare transform, which says nothing of what it wants.
      if (def.in._zod.def.type === 'transform') return read(def.out).body
      return side === 'input' ? pipeEnd(side, end(def.in), end(def.out)) : pipeEnd(side, end(def.out), end(def.in))
    default:
      return just({ kind: 'unknown' })
  }
}

/** One side of a Zod 4 or Zod Mini schema. */
export function fromZod(schema: Zod, side: View): Shape {
  const read = (): Body => {
    const description = (schema as { description?: string }).description ?? core.globalRegistry.get(schema)?.description
    const body = withMarks(structureOf(schema, side), marksOf(schema._zod.def))
    const keepsKey = body.optional && schema._zod.optin === undefined
    return withValidator({ ...body, keepsKey }, { description, validate: validatorOf(schema) })
  }
  return remember(shapes[side], schema, () => new Shape(read, schema))
}
