import type * as core from 'zod/v4/core'
import { isLarge, MOST_PROBLEMS } from './standard'
import { isPlain, type Key, memoize, own } from './values'
import { isSurelySync } from './zod-sync'

type Part = readonly [schema: core.$ZodType, value: unknown, key?: Key]

const isBuiltIn = memoize(isSurelySync)

/** The parts of a value that must each pass for the whole to pass. */
function* partsOf(schema: core.$ZodType, value: unknown): Generator<Part> {
  const { def } = (schema as core.$ZodTypes)._zod
  if (def.type === 'array' && Array.isArray(value)) {
    for (const [index, item] of value.entries()) yield [def.element, item, index]
  } else if ((def.type === 'object' || def.type === 'record') && isPlain(value)) {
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
  const floods = ([schema, value]: Part, path: readonly Key[]): boolean => {
    if (isLarge(value)) {
      for (const part of partsOf(schema, value))
        if (floods(part, part[2] === undefined ? path : [...path, part[2]])) return true
    } else if (isBuiltIn(schema)) {
      const { issues } = schema._zod.run({ value, issues: [] }, { async: false }) as core.ParsePayload
      for (const issue of issues) found.push({ ...issue, path: [...path, ...(issue.path ?? [])] })
    }
    return found.length >= MOST_PROBLEMS
  }
  return floods([schema, value], []) ? found : undefined
}
