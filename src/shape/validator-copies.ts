import type * as core from 'zod/v4/core'
import { fitOf } from './fit'
import { casesWithin, childrenOf } from './inspect'
import { isKeyed, type Shape } from './shape'
import { type Dictionary, memoize } from './values'

// Zod's compiled parsers copy a value several times faster than `copyOf`. This file tells when their copy is enough.

const SCALAR = /^(string|number|boolean|bigint|null|undefined|void|enum|literal)$/

interface Definition {
  readonly type: string
  readonly checks?: readonly core.$ZodCheck[]
  readonly shape?: core.$ZodShape
  readonly catchall?: core.$ZodType
  readonly element?: core.$ZodType
  readonly innerType?: core.$ZodType
}

const definitionOf = (schema: object | undefined): Definition | undefined =>
  (schema as core.$ZodType | undefined)?._zod?.def

/** Whether a schema's validator changes nothing of what it is given, and gives a value that shares nothing with it. */
export const validatorCopies: (shape: Shape) => boolean = memoize(({ source }) => {
  const parts = new Set([definitionOf(source)])
  for (const part of parts) {
    if (!part) return false
    const { type, checks, shape, catchall, element, innerType } = part
    if (SCALAR.test(type)) continue
    if (catchall || checks?.some((check) => check._zod.def.check === 'overwrite')) return false
    const scalarDefault = type === 'default' && SCALAR.test(definitionOf(innerType)?.type ?? '')
    if (!scalarDefault && !/^(object|array|optional|nullable)$/.test(type)) return false
    for (const child of shape ? Object.values(shape) : [element ?? innerType]) parts.add(definitionOf(child))
  }
  return true
})

const placesIn = (shape: Shape): Shape[] => [...casesWithin(shape.cases)].flatMap(childrenOf)

/** Whether every value of one type is taken as it is by the other: it has only declared fields, and lacks none. */
const alwaysFits = memoize((from: Shape) =>
  memoize(
    (to: Shape) =>
      [...casesWithin(from.cases)].every((type) => type.kind !== 'unknown' && !(isKeyed(type) && type.rest)) &&
      !placesIn(to).some((place) => place.body.keepsKey) &&
      fitOf(from, to) === 'always',
  ),
)

const mayHoldUndefined = memoize((shape: Shape) => placesIn(shape).some((place) => place.optional))

function holdsUndefined(value: unknown): boolean {
  if (typeof value !== 'object') return value === undefined
  if (Array.isArray(value)) return value.some(holdsUndefined)
  for (const key in value) if (holdsUndefined((value as Dictionary)[key])) return true
  return false
}

/** Whether `conform` can be skipped for this value, since a validator that copies (see `validatorCopies`) would give the same. */
export const needsNoConforming = (value: unknown, from: Shape, to: Shape): boolean =>
  alwaysFits(from)(to) && !(mayHoldUndefined(from) && holdsUndefined(value))
