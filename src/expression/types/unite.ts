import { childrenOf } from '../../shape/inspect'
import { asRecordKey, below, flowsOf, isContainer, isKeyed, isList, marked, type Shape } from '../../shape/shape'
import { memoize } from '../../shape/values'
import {
  casesOf,
  enumType,
  kindsOf,
  mayBe,
  NEVER,
  orNothing,
  presentCases,
  shapeWith,
  TEXT,
  type Type,
  tupleType,
  unknownFrom,
} from './types'

/** Past these, a type that an expression builds counts as unknown. */
const MOST_CASES = 256
const MOST_PARTS = 2000
const DEEPEST = 32

const brandsOf = ({ brands = [] }: Type): string => brands.map(({ name }) => name).join()

const hasSameMarks = (a: Type, b: Type): boolean =>
  flowsOf(a) === flowsOf(b) && a.special === b.special && (a.brands === b.brands || brandsOf(a) === brandsOf(b))

/** Whether `wide` has every value of `narrow`, with the same brands and marks. It may miss some that do. */
function covers(wide: Type, narrow: Type): boolean {
  if (wide === narrow) return true
  if (!hasSameMarks(wide, narrow)) return false
  if (narrow.kind === 'enum') {
    if (wide.kind !== 'enum') return kindsOf(narrow).every((kind) => kind === wide.kind)
    return !(narrow.inferred && !wide.inferred) && [...narrow.values].every((value) => wide.values.has(value))
  }
  if (wide.kind !== narrow.kind) return false
  if (!isContainer(narrow)) return !narrow.inferred || wide.inferred === true
  // Only an inferred type is sure to end: a declared one may contain itself.
  if (!narrow.inferred || !wide.inferred) return false
  if (isList(wide) && isList(narrow)) {
    if (wide.items.length > 0 && wide.items.length !== narrow.items.length) return false
    const coversItem = (item: Shape, index: number): boolean => includes(wide.items[index] ?? wide.rest, item)
    return narrow.items.every(coversItem) && (!narrow.rest || includes(wide.rest, narrow.rest))
  }
  if (!isKeyed(wide) || !isKeyed(narrow) || wide.fields.size !== narrow.fields.size) return false
  return (
    [...narrow.fields].every(([key, field]) => includes(wide.fields.get(key), field)) &&
    (!narrow.rest || (includes(wide.rest?.key, narrow.rest.key) && includes(wide.rest?.value, narrow.rest.value)))
  )
}

export function includes(wide: Shape | undefined, narrow: Shape): boolean {
  if (wide === narrow) return true
  if (!wide || (narrow.optional && !wide.optional)) return false
  return narrow.cases.every((type) => wide.cases.some((other) => covers(other, type)))
}

/** Two literals' types as one, so that a long list of them stays one case. */
function mergeLiterals(a: Type, b: Type): Type | undefined {
  if (a.kind !== 'enum' || b.kind !== 'enum' || !a.inferred || !b.inferred || !hasSameMarks(a, b)) return undefined
  if (a.among || b.among || a.values.size + b.values.size > MOST_CASES) return undefined
  return { ...a, values: new Set([...a.values, ...b.values]) }
}

/** The type of a value that has any one of these types. */
export function unite(shapes: readonly Shape[]): Shape {
  if (shapes.length < 2) return shapes[0] ?? NEVER
  let cases: Type[] = []
  for (const type of new Set(shapes.flatMap(casesOf))) {
    if (cases.some((other) => covers(other, type))) continue
    const added = cases.reduce((merged, other) => mergeLiterals(other, merged) ?? merged, type)
    cases = [...cases.filter((other) => !covers(added, other)), added]
    if (cases.length > MOST_CASES) return unknownFrom(...shapes)
  }
  return shapeWith(
    cases,
    shapes.some(({ optional }) => optional),
  )
}

/** How many parts an inferred type has when it is written out, how deep they lie, and the pairs that its unions make. */
const extentOf: (shape: Shape) => { parts: number; depth: number; pairs: number } = memoize((shape) => {
  const extent = { parts: 1, depth: 0, pairs: shape.cases.length * (shape.cases.length - 1) }
  for (const child of casesOf(shape).flatMap((type) => (type.inferred ? childrenOf(type) : []))) {
    const { parts, depth, pairs } = extentOf(child)
    extent.parts += parts
    extent.pairs += pairs
    extent.depth = Math.max(extent.depth, depth + 1)
  }
  return extent
})

/** About the work of making a type. The members of a union are compared pair by pair. */
export function workOf(shape: Shape): number {
  const { parts, pairs } = extentOf(shape)
  return 2 * parts + Math.min(pairs, MOST_CASES ** 2)
}

/** The type itself, or unknown if it has grown too large to work with. */
export function bounded(shape: Shape): Shape {
  const { parts, depth } = extentOf(shape)
  return parts > MOST_PARTS || depth > DEEPEST ? unknownFrom(shape) : shape
}

/** The type of what spreading a value gives, one by one. */
export function itemType(shape: Shape): Shape {
  const items = casesOf(shape).flatMap((type): Shape[] => {
    if (isList(type)) return childrenOf(type)
    if (type.kind === 'map')
      return type.rest ? [marked(tupleType([type.rest.key, type.rest.value]), flowsOf(type))] : []
    if (type.kind === 'unknown') return [orNothing(below(type))]
    return mayBe(type, 'string') ? [marked(TEXT, flowsOf(type))] : []
  })
  return unite(items)
}

/** The type of a value once it is an object's key. It is a text then, so only a text keeps its brand. */
export function keyType(shape: Shape): Shape {
  const keys = presentCases(shape).map((type): Shape => {
    if (type.kind === 'string') return shapeWith([type])
    if (type.kind === 'boolean') return marked(enumType(['true', 'false']), flowsOf(type))
    if (type.kind !== 'enum') return marked(TEXT, flowsOf(type))
    if (kindsOf(type).join() === 'string') return shapeWith([type])
    return asRecordKey(shapeWith([{ ...type, brands: undefined, values: type.among ?? type.values }]))
  })
  return unite(keys)
}
