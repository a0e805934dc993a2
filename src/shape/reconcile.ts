import { casesWithin, childAt, childrenOf, tagsOf } from './inspect'
import {
  type Brand,
  below,
  type Case,
  type Flows,
  flowMarks,
  flowsOf,
  isKeyed,
  isList,
  marked,
  Shape,
  STRING,
} from './shape'
import { remember } from './values'

export interface Reconciled {
  readonly shape: Shape
  /** The marks that some part has now, and lacked then. */
  readonly gained: Flows
  /** Whether `shape` lacks a brand of `now`, or has a mark that `now` lacks. */
  readonly isNarrower: boolean
}

/** Whether no object can be of both cases, since a tag tells them apart. */
function tagsDiffer(a: Case, b: Case): boolean {
  if (a.kind !== 'object' || b.kind !== 'object') return false
  const valuesOf = ({ cases }: Shape): unknown[] =>
    cases.flatMap((type) => (type.kind === 'enum' ? [...type.values] : []))
  const others = new Map(tagsOf(b))
  return tagsOf(a).some(([key, tag]) => {
    const other = others.get(key)
    return other && !tag.optional && !valuesOf(other).some((value) => valuesOf(tag).includes(value))
  })
}

/** Whether a value may be of both cases. */
function overlap(a: Case, b: Case): boolean {
  const kindsOf = (type: Case): string[] =>
    type.kind === 'enum' ? [...type.values].map((value) => typeof value) : [type.kind]
  if (a.kind === 'unknown' || b.kind === 'unknown') return true
  return kindsOf(a).some((kind) => kindsOf(b).includes(kind)) && !tagsDiffer(a, b)
}

const heldBy = (type: Case, { name, sealed }: Brand): boolean =>
  type.brands?.some((brand) => brand.name === name && (brand.sealed || !sealed)) ?? false

const allFlows = (cases: Iterable<Case>): Flows => [...cases].reduce((flows, type) => flows | flowsOf(type), 0)

/**
 * The type of a value that was stored as `then`, and whose source now gives `now`. It has the structure of `now`, a
 * brand only where both have it, and a mark wherever either has one.
 */
export function reconcile(then: Shape, now: Shape): Reconciled {
  const numbers = new Map<Shape, number>()
  const known = new Map<string, Shape>()
  let gained = 0
  let isNarrower = false

  function shapeFrom(shape: Shape, earlier: readonly Shape[]): Shape {
    const distinct = [...new Set(earlier)]
    const [number, ...others] = [shape, ...distinct].map((one) => remember(numbers, one, () => numbers.size))
    const cases = (): Case[] => shape.cases.map((type) => caseFrom(type, distinct))
    return remember(known, `${number}:${others.sort()}`, () => new Shape(() => ({ ...shape.body, cases: cases() })))
  }

  function caseFrom(type: Case, earlier: readonly Shape[]): Case {
    const olds = earlier.flatMap(({ cases }) => cases).filter((old) => overlap(old, type))
    for (const old of olds) gained |= flowsOf(type) & ~flowsOf(old)
    const brands = type.brands?.filter((brand) => olds.length > 0 && olds.every((old) => heldBy(old, brand)))
    // An unknown type has no parts to keep the marks apart.
    const flows = allFlows(type.kind === 'unknown' ? casesWithin(olds) : olds)
    isNarrower ||= (flows & ~flowsOf(type)) !== 0 || (olds.length > 0 && brands?.length !== type.brands?.length)
    const own = { ...type, ...flowMarks(flows), brands: brands?.length ? brands : undefined }
    const inside = (shape: Shape, partsOf: (old: Case) => Shape | Shape[] | undefined): Shape =>
      marked(
        shapeFrom(
          shape,
          olds.flatMap((old) => (old.kind === 'unknown' ? below(old) : (partsOf(old) ?? []))),
        ),
        flows,
      )
    if (isList(own)) {
      const items = own.items.map((item, index) => inside(item, (old) => childAt(old, index)))
      return { ...own, items, rest: own.rest && inside(own.rest, childrenOf) }
    }
    if (!isKeyed(own)) return own
    const further = (old: Case): Shape[] =>
      isKeyed(old)
        ? [...old.fields].flatMap(([key, field]) => (own.fields.has(key) ? [] : [field])).concat(old.rest?.value ?? [])
        : []
    const keys = (old: Case): Shape[] =>
      isKeyed(old) ? [...(old.fields.size > 0 ? [STRING] : []), ...(old.rest ? [old.rest.key] : [])] : []
    return {
      ...own,
      fields: new Map([...own.fields].map(([key, field]) => [key, inside(field, (old) => childAt(old, key))])),
      rest: own.rest && { ...own.rest, key: inside(own.rest.key, keys), value: inside(own.rest.value, further) },
    }
  }

  const shape = shapeFrom(now, [then])
  // Shapes are read at first use, so what they differ in is known only once every part has been visited.
  casesWithin(shape.cases)
  return { shape, gained, isNarrower }
}
