import type * as core from 'zod/v4/core'
import { isLarge, MOST_PROBLEMS } from './standard'
import { isPlain, type Key, memoize, own } from './values'
import { everyPart, isSurelySync } from './zod-sync'

type Part = readonly [schema: core.$ZodType, value: unknown, key?: Key]

const isBuiltIn = memoize(isSurelySync)

const isClosed = (def: core.$ZodTypeDef): boolean => !(def as core.$ZodObjectDef).catchall

/** Whether a schema looks at a fixed number of values, however large the value is. */
const isBounded = memoize((schema: core.$ZodType) =>
  everyPart(schema, (def) => isClosed(def) && !/^(array|tuple|record)$/.test(def.type)),
)

/** Whether a list's validator stops at the first faulty item. Newer releases of Zod do so for a wrong type, but not for a failed check. */
const stopsEarly = memoize((list: core.$ZodArray) => {
  const onlyTypes = (def: core.$ZodTypeDef): boolean =>
    isClosed(def) && !def.checks?.length && !('check' in def) && !/^(union|tuple|record)$/.test(def.type)
  if (!everyPart(list._zod.def.element, onlyTypes)) return false
  const context = { async: false, abortEarly: true }
  return (list._zod.parse({ value: [Symbol(), Symbol()], issues: [] }, context) as core.ParsePayload).issues.length < 2
})

/** The parts of a value, other than a list, that must each pass for the whole to pass. */
function* partsOf(schema: core.$ZodType, value: unknown): Generator<Part> {
  const { def } = (schema as core.$ZodTypes)._zod
  if ((def.type === 'object' || def.type === 'record') && isPlain(value)) {
    for (const [key, child] of Object.entries(value)) {
      const field = def.type === 'object' ? own(def.shape, key) : def.mode !== 'loose' && def.valueType
      if (field && child !== undefined) yield [field as core.$ZodType, child, key]
    }
  } else if (def.type === 'pipe') yield [def.in, value]
  else if (def.type === 'lazy') yield [(schema as core.$ZodLazy)._zod.innerType, value]
  else if ('innerType' in def && def.type !== 'catch' && def.type !== 'success') yield [def.innerType, value]
}

/**
 * Zod keeps every failed check, and a megabyte of them fills a heap. This tries a large value part by part, and gives
 * the first issues if there are very many. It passes over parts with a caller's own refinements, which run only once.
 */
export function floodOfIssues(schema: core.$ZodType, value: unknown): core.$ZodRawIssue[] | undefined {
  const found: core.$ZodRawIssue[] = []
  const path: Key[] = []
  const floods = (schema: core.$ZodType, value: unknown, key?: Key, bounded = false): boolean => {
    if (!bounded && isLarge(value)) {
      if (key !== undefined) path.push(key)
      const flooded = partsFlood(schema, value)
      if (key !== undefined) path.pop()
      return flooded
    }
    if (!bounded && !isBuiltIn(schema)) return false
    const { issues } = schema._zod.run({ value, issues: [] }, { async: false }) as core.ParsePayload
    for (const issue of issues)
      found.push({ ...issue, path: [...path, ...(key === undefined ? [] : [key]), ...(issue.path ?? [])] })
    return found.length >= MOST_PROBLEMS
  }
  const partsFlood = (schema: core.$ZodType, value: unknown): boolean => {
    const { def } = (schema as core.$ZodTypes)._zod
    if (def.type === 'array' && Array.isArray(value)) {
      const bounded = isBounded(def.element) && isBuiltIn(def.element)
      return (
        !stopsEarly(schema as core.$ZodArray) &&
        value.findIndex((item, index) => floods(def.element, item, index, bounded)) >= 0
      )
    }
    for (const part of partsOf(schema, value)) if (floods(...part)) return true
    return false
  }
  return partsFlood(schema, value) ? found : undefined
}
