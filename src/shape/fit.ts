import { childAt, fillableCases, hasBrand, looksLike } from './inspect'
import { type Case, isKeyed, isList, type ListCase, type ObjectCase, type Shape, shapeOf } from './shape'
import { remember } from './values'

/** Whether an output may feed an input: for every value of the output, for some, or for none. */
export type Fit = 'always' | 'maybe' | 'never'

// Inside, "never" has three grades, so that the worst of an object's fields is simply the highest.
const ALWAYS = 0
const MAYBE = 1
/** Only a value with nothing in it would pass: an empty list of the wrong items. */
const ONLY_IF_EMPTY = 2
/** A value could pass validation without having the brand. One such case spoils a whole union. */
const FORGED = 3
const NEVER = 4

type Grade = number
type Table = WeakMap<Shape, WeakMap<Shape, Grade>>
type Compare = (from: Shape, to: Shape) => Grade

const worst = (grades: Grade[]): Grade => grades.reduce((a, b) => Math.max(a, b), ALWAYS)
const best = (grades: Grade[]): Grade => grades.reduce((a, b) => Math.min(a, b), NEVER)

/** The grade of a container, from that of its items. Items that never fit still let an empty container pass. */
const contents = (grade: Grade): Grade => (grade === NEVER ? ONLY_IF_EMPTY : grade)

function ofUnion(grades: Grade[]): Grade {
  if (grades.includes(FORGED)) return FORGED
  if (grades.length > 0 && worst(grades) === ALWAYS) return ALWAYS
  return Math.max(MAYBE, best(grades))
}

function lists(from: ListCase, to: ListCase, compare: Compare): Grade {
  const grades = from.items.map((item, index) => {
    const target = childAt(to, index)
    return target ? compare(item, target) : item.optional ? MAYBE : NEVER
  })
  for (const target of to.items.slice(from.items.length)) {
    const grade = from.rest ? compare(from.rest, target) : target.optional ? ALWAYS : NEVER
    grades.push(target.optional ? contents(grade) : Math.max(grade, MAYBE))
  }
  if (from.rest) grades.push(to.rest ? contents(compare(from.rest, to.rest)) : MAYBE)
  return worst(grades)
}

function objects(from: ObjectCase, to: ObjectCase, compare: Compare): Grade {
  const grades = [...to.fields].map(([key, target]) => {
    const field = from.fields.get(key)
    if (field) return compare(field, target)
    if (!from.rest) return target.optional ? ALWAYS : NEVER
    // A key that the output does not declare is dropped on its way into a brand.
    if (hasBrand(target)) return target.optional ? ALWAYS : FORGED
    const grade = compare(from.rest.value, target)
    if (!target.optional) return Math.max(grade, MAYBE)
    return from.rest.value.cases.some(({ kind }) => kind === 'unknown') ? ALWAYS : Math.min(grade, MAYBE)
  })
  if (!to.rest) return worst(grades)
  for (const [key, field] of from.fields) {
    if (to.fields.has(key)) continue
    const name = shapeOf({ kind: 'enum', values: new Set([key]) })
    const grade = Math.max(compare(name, to.rest.key), members(field.cases, to.rest.value, compare))
    grades.push(field.optional ? contents(grade) : grade)
  }
  if (from.rest)
    grades.push(contents(Math.max(compare(from.rest.key, to.rest.key), compare(from.rest.value, to.rest.value))))
  return worst(grades)
}

function structures(from: Case, to: Case, compare: Compare): Grade {
  if (to.kind === 'unknown') return ALWAYS
  if (from.kind === 'unknown') return to.brands ? ALWAYS : hasBrand(to) ? FORGED : MAYBE
  if (from.kind === 'enum') return ofUnion([...from.values].map((value) => (looksLike(to, value) ? ALWAYS : NEVER)))
  if (to.kind === 'enum') return [...to.values].some((value) => looksLike(from, value)) ? MAYBE : NEVER
  if (from.kind !== to.kind) return NEVER
  if (isList(from) && isList(to)) return lists(from, to, compare)
  return isKeyed(from) && isKeyed(to) ? objects(from, to, compare) : ALWAYS
}

function cases(from: Case, to: Case, compare: Compare): Grade {
  const branded = to.brands?.every(({ name }) => from.brands?.some((brand) => brand.name === name)) ?? true
  return Math.max(structures(from, to, compare), branded ? ALWAYS : FORGED)
}

/** An enum may be covered by several members of a union together, so its values are judged one by one. */
function split(type: Case): Case[] {
  const values = type.kind === 'enum' ? [...type.values] : type.kind === 'boolean' ? [true, false] : undefined
  return values?.map((value) => ({ brands: type.brands, kind: 'enum', values: new Set([value]) })) ?? [type]
}

function members(from: readonly Case[], to: Shape, compare: Compare): Grade {
  const grades = (to.cases.length > 1 ? from.flatMap(split) : from).map((source) => {
    const unchecked = source.kind === 'unknown' && !source.brands && hasBrand(to)
    return unchecked ? FORGED : best(fillableCases(to).map((target) => cases(source, target, compare)))
  })
  return ofUnion(grades)
}

function shapes(from: Shape, to: Shape, compare: Compare): Grade {
  if (!from.optional) return members(from.cases, to, compare)
  if (from.cases.length === 0)
    return to.optional ? ALWAYS : to.cases.some(({ kind }) => kind === 'unknown') ? MAYBE : NEVER
  const grade = members(from.cases, to, compare)
  return to.optional ? contents(grade) : Math.max(grade, MAYBE)
}

const settled: Table = new WeakMap()
const row = (table: Table, from: Shape): WeakMap<Shape, Grade> => remember(table, from, () => new WeakMap())

/**
 * Grades two shapes. In a recursive type, a pair met inside itself is assumed to fit, and graded again if it doesn't.
 */
function grade(from: Shape, to: Shape): Grade {
  const known = settled.get(from)?.get(to)
  if (known !== undefined) return known
  const assumed: Table = new WeakMap()
  for (;;) {
    const seen: Table = new WeakMap()
    const pairs: [Shape, Shape, Grade][] = []
    let stable = true
    const compare: Compare = (a, b) => {
      const done = settled.get(a)?.get(b)
      if (done !== undefined) return done
      const guess = assumed.get(a)?.get(b) ?? ALWAYS
      const visits = row(seen, a).get(b) ?? 0
      row(seen, a).set(b, visits + 1)
      if (visits > 0) return guess
      const found = Math.max(guess, shapes(a, b, compare))
      if (found > guess && row(seen, a).get(b) !== 1) stable = false
      row(assumed, a).set(b, found)
      pairs.push([a, b, found])
      return found
    }
    const found = compare(from, to)
    if (!stable) continue
    for (const [a, b, found] of pairs) row(settled, a).set(b, found)
    return found
  }
}

const verdict = (grade: Grade): Fit => (grade === ALWAYS ? 'always' : grade === MAYBE ? 'maybe' : 'never')

export const fitOf = (from: Shape, to: Shape): Fit => verdict(grade(from, to))

/** Whether a value of this one case may be passed as that one. */
export const mayPass = (from: Case, to: Case): boolean => cases(from, to, grade) <= ONLY_IF_EMPTY
