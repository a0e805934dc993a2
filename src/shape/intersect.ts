import { looksLike } from './inspect'
import { type Body, type Case, isKeyed, isList, type ObjectCase, Shape, type Validate, withMarks } from './shape'
import { remember } from './values'

/** Past this many combinations of two unions, the second is left to the validator. */
const MOST_CASES = 64

function both(first: Validate | undefined, second: Validate | undefined): Validate | undefined {
  if (!first || !second) return first ?? second
  return (value) => {
    const [a, b] = [first(value), second(value)]
    if (!(a instanceof Promise || b instanceof Promise)) return b.problems ? b : a
    return Promise.all([a, b]).then(([a, b]) => (b.problems ? b : a))
  }
}

const made = new WeakMap<Shape, WeakMap<Shape, Shape>>()

function meet(a: Shape, b: Shape | undefined): Shape {
  if (!b || a === b) return a
  return remember(
    remember(made, a, () => new WeakMap()),
    b,
    () => new Shape(() => intersect(a.body, b.body)),
  )
}

function meetObjects(a: ObjectCase, b: ObjectCase): Pick<ObjectCase, 'fields' | 'rest'> {
  const fields = new Map(a.fields)
  for (const [key, field] of b.fields) fields.set(key, meet(a.fields.get(key) ?? field, field))
  const rest = a.rest &&
    b.rest && {
      key: meet(a.rest.key, b.rest.key),
      value: meet(a.rest.value, b.rest.value),
      implied: a.rest.implied && b.rest.implied,
    }
  return { fields, rest }
}

function meetStructures(a: Case, b: Case): Case | undefined {
  if (a.kind === 'unknown') return b
  if (b.kind === 'unknown') return a
  if (a.kind === 'enum') {
    const values = new Set([...a.values].filter((value) => looksLike(b, value)))
    return values.size > 0 ? { ...a, values } : undefined
  }
  if (b.kind === 'enum') return meetStructures(b, a)
  if (a.kind !== b.kind) return undefined
  const rules = { ...a.rules, ...b.rules }
  if (isKeyed(a) && isKeyed(b)) return { ...a, ...meetObjects(a, b) }
  if (!isList(a) || !isList(b)) return { ...a, rules }
  const [long, short] = a.items.length >= b.items.length ? [a, b] : [b, a]
  const items = long.items.map((item, index) => meet(item, short.items[index] ?? short.rest))
  return { ...a, rules, items, rest: a.rest && b.rest && meet(a.rest, b.rest) }
}

function meetCases(a: Case, b: Case): readonly Case[] {
  const met = meetStructures(a, b)
  if (!met) return []
  const type = { ...met, description: b.description ?? a.description, validate: both(a.validate, b.validate) }
  return withMarks(withMarks({ cases: [type] }, a), b).cases
}

/** The values that have both types, with the marks of both. */
export function intersect(a: Body, b: Body): Body {
  const cases = a.cases.flatMap((left) => b.cases.flatMap((right) => meetCases(left, right)))
  return {
    cases: cases.length > Math.max(MOST_CASES, a.cases.length, b.cases.length) ? a.cases : cases,
    optional: a.optional && b.optional,
    description: a.description ?? b.description,
    validate: both(a.validate, b.validate),
  }
}

/** As Zod intersects: an object that only strips other keys leaves them to an open one. */
export function merge(a: Body, b: Body): Body {
  const openedBy = (body: Body, other: Body): Body => {
    const [only, ...more] = other.cases
    const rest = only?.kind === 'object' && more.length === 0 ? only.rest : undefined
    if (!rest) return body
    return {
      ...body,
      cases: body.cases.map((type) => (type.kind === 'object' && !type.rest ? { ...type, rest } : type)),
    }
  }
  return intersect(openedBy(a, b), openedBy(b, a))
}
