import type { Callable } from '../action/callable'
import { fitOf } from '../shape/fit'
import { childrenOf, hasBrand } from '../shape/inspect'
import { EVERY, formatPath, type Segment, shapeAfter, shapeAt } from '../shape/path'
import { type Case, isKeyed, isList, type Shape } from '../shape/shape'
import { memoize, remember } from '../shape/values'
import type { Catalogue } from './catalogue'

/** A part of a value, and the path to it. */
export interface Part {
  readonly path: string
  readonly segments: readonly Segment[]
  readonly shape: Shape
}

/** A value that a chain can get: from an action's output, or with no action from the context. */
export interface Offer extends Part {
  readonly action?: Callable
}

/** The most parts of one value that a tree is offered. The nearest come first. */
const MOST_PARTS = 200

function segmentsOf(type: Case): Segment[] {
  if (isKeyed(type)) return [...type.fields.keys()]
  return isList(type) ? [...type.items.keys(), ...(type.rest ? ([EVERY] as const) : [])] : []
}

/** The declared parts of a type, without going round a recursive one. */
function partsOf(root: Shape, worthEntering: (shape: Shape) => boolean): Part[] {
  const parts: Part[] = []
  const queue = [{ segments: [] as Segment[], shape: root, above: [] as Case[] }]
  for (const { segments, shape, above } of queue) {
    const cases = shape.cases.filter((type) => !above.includes(type))
    for (const segment of new Set(cases.flatMap(segmentsOf))) {
      const inner = shapeAfter(shape, segment)
      const path: Segment[] = [...segments, segment]
      if (!inner || !worthEntering(inner) || parts.length >= MOST_PARTS) continue
      if (segment !== EVERY) parts.push({ path: formatPath(path), segments: path, shape: shapeAt(root, path).shape })
      queue.push({ segments: path, shape: inner, above: [...above, ...cases] })
    }
  }
  return parts
}

function isBrandOrListOfThem(shape: Shape, depth = 0): boolean {
  const branded = (type: Case): boolean =>
    type.brands !== undefined ||
    (isList(type) && type.rest !== undefined && depth < 8 && isBrandOrListOfThem(type.rest, depth + 1))
  return hasBrand(shape) && shape.cases.every((type) => type.kind === 'null' || branded(type))
}

/** What `select` can pass from an output, by path. */
export const selectionsOf: (output: Shape) => ReadonlyMap<string, Part> = memoize((output) => {
  const parts = partsOf(output, hasBrand).filter(({ shape }) => isBrandOrListOfThem(shape))
  return new Map(parts.map((part) => [part.path, part]))
})

/** Every type that a plan's paths can reach in a value, with the shortest path to it. */
function reachableIn(root: Shape): Part[] {
  const found = new Map<Shape, Segment[]>([[root, []]])
  for (const [{ cases }, segments] of found) {
    const add = (shape: Shape, segment: Segment): unknown =>
      found.has(shape) || found.set(shape, [...segments, segment])
    for (const type of cases) {
      if (isKeyed(type)) for (const [key, field] of type.fields) add(field, key)
      if (isKeyed(type) && type.rest) add(type.rest.value, 'key')
      if (isList(type)) for (const [index, item] of childrenOf(type).entries()) add(item, index)
    }
  }
  return [...found].map(([shape, segments]) => ({ path: formatPath(segments), segments, shape }))
}

const whole = (shape: Shape): Part => ({ path: '', segments: [], shape })

/** What `_ref` can name in the context, by path. */
export const contextOffers: (catalogue: Catalogue) => ReadonlyMap<string, Offer> = memoize((catalogue) => {
  const offers = [...catalogue.context].flatMap(([name, { yields }]) => {
    const parts = catalogue.isPlan ? reachableIn(yields) : [whole(yields), ...partsOf(yields, () => true)]
    return parts.map(({ segments, shape }) => ({
      path: formatPath(['$', name, ...segments]),
      segments: [name, ...segments],
      shape,
    }))
  })
  return new Map(offers.map((offer) => [offer.path, offer]))
})

/** Offers of one structure. They fit the same places, so fit is judged once for all of them. */
export type OfferGroup = readonly [Offer, ...Offer[]]

const groupsOf = memoize((catalogue: Catalogue): OfferGroup[] => {
  const offers = [...catalogue.actions.values()].flatMap((action): Offer[] => {
    const { yields } = action.output
    const parts = catalogue.isPlan ? reachableIn(yields) : [whole(yields), ...selectionsOf(yields).values()]
    return parts.map((part) => ({ ...part, action }))
  })
  const groups = new Map<number, Offer[]>()
  for (const offer of [...offers, ...contextOffers(catalogue).values()])
    remember(groups, catalogue.structures.of(offer.shape), () => []).push(offer)
  return [...groups.values()] as unknown as OfferGroup[]
})

/** Whether an output may feed a place. A tree takes only one that always fits; a plan also one that may. */
export function mayFeed(catalogue: Catalogue, from: Shape, to: Shape): boolean {
  const verdict = fitOf(from, to)
  return verdict === 'always' || (verdict === 'maybe' && catalogue.isPlan)
}

const fitting = memoize((_: Catalogue) => new Map<number, readonly OfferGroup[]>())

/** The outputs and context values that may feed a place. */
export function offersFor(catalogue: Catalogue, place: Shape): readonly OfferGroup[] {
  return remember(fitting(catalogue), catalogue.structures.of(place), () =>
    groupsOf(catalogue).filter(([{ shape }]) => mayFeed(catalogue, shape, place)),
  )
}
