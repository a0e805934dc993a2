import { childAt, childrenOf, surfaceFlows } from './inspect'
import { isNothing } from './nothing'
import { below, type Case, isKeyed, isList, listOf, marked, optional, Shape, shapeOf, UNTRUSTED, union } from './shape'
import { isObject, type Key, memoize, own } from './values'

/** `[*]`: the rest of the path applies to every item of a list. */
export const EVERY: unique symbol = Symbol('[*]')

export type Segment = Key | typeof EVERY

const NAME = /^[\p{L}\p{N}_$-]+$/u
const WORD = /^\w+$/
const SEGMENT = /\.([^\s.[\]{}"']+)|\[(?:(\*)|(0|[1-9]\d{0,8})|("(?:[^"\\]|\\.)*"))\]/y

/** Reads `a.b["c d"][0][*]`. The first name needs no dot. */
export function parsePath(text: string): Segment[] | undefined {
  if (WORD.test(text)) return [text]
  const source = text.startsWith('[') ? text : `.${text}`
  const segments: Segment[] = []
  for (SEGMENT.lastIndex = 0; SEGMENT.lastIndex < source.length; ) {
    const match = SEGMENT.exec(source)
    if (!match) return undefined
    const [, name, every, index, quoted = ''] = match
    try {
      segments.push(name ?? (every ? EVERY : index ? Number(index) : JSON.parse(quoted)))
    } catch {
      return undefined
    }
  }
  return segments
}

export function extendPath(path: string, segment: Segment): string {
  if (typeof segment !== 'string') return `${path}[${segment === EVERY ? '*' : segment}]`
  if (!NAME.test(segment)) return `${path}[${JSON.stringify(segment)}]`
  return path ? `${path}.${segment}` : segment
}

export const formatPath = (segments: readonly Segment[]): string => segments.reduce(extendPath, '')

/** The items of a list or a set, or nothing for any other value. */
export const itemsOf = (value: unknown): readonly unknown[] | undefined =>
  Array.isArray(value) ? value : value instanceof Set ? [...value] : undefined

/** What a path finds in a value, by own properties only; `undefined` when it finds nothing. A kind of nothing stays what it is. */
export function valueAt(value: unknown, segments: readonly Segment[], start = 0): unknown {
  let here = value
  for (let index = start; index < segments.length && !isNothing(here); index++) {
    const segment = segments[index] as Segment
    if (segment === EVERY) {
      return itemsOf(here)
        ?.map((item) => valueAt(item, segments, index + 1))
        .filter((found) => found !== undefined)
    }
    if (typeof segment === 'number') here = itemsOf(here)?.[segment]
    else here = here instanceof Map ? here.get(segment) : isObject(here) ? own(here, segment) : undefined
  }
  return here
}

/** Whether a path that finds nothing ends at a list index, as opposed to a key that is absent. */
export function missesIndex(value: unknown, segments: readonly Segment[]): boolean {
  const at = segments.findIndex((_, index) => valueAt(value, segments.slice(0, index + 1)) === undefined)
  if (value === undefined || at < 0) return false
  // Below an unknown type the checker lets `list.0` pass, which is meant as an index and finds nothing in any list.
  if (/^-?\d+$/.test(String(segments[at])) && itemsOf(valueAt(value, segments.slice(0, at)))) return true
  return typeof segments[at] === 'number'
}

function stepInto(type: Case, segment: Segment): Shape[] {
  if (type.kind === 'unknown') return [optional(below(type))]
  if (segment === EVERY) return isList(type) ? childrenOf(type) : []
  const declared =
    typeof segment === 'number' ? isList(type) && type.items[segment] : isKeyed(type) && type.fields.get(segment)
  if (declared === false) return []
  const child = declared ?? childAt(type, segment)
  return child ? [declared ?? optional(child)] : []
}

/** The type one segment further in, optional where only some cases have it. For `[*]`, the type of an item. */
export function shapeAfter(shape: Shape, segment: Segment): Shape | undefined {
  const found = shape.cases.map((type) => stepInto(type, segment))
  const members = found.flat()
  if (members.length === 0) return undefined
  const any = members.length === 1 ? (members[0] as Shape) : new Shape(() => union(members))
  // Whoever chose the member of a union, or the keys of a record, has a say in what the path finds.
  const joined = marked(any, surfaceFlows(shape) & UNTRUSTED)
  return segment !== EVERY && (shape.optional || found.some((some) => some.length === 0)) ? optional(joined) : joined
}

/** The type of a list that gathers such values, leaving out the absent ones. */
export const gathered: (item: Shape) => Shape = memoize((item) =>
  shapeOf(listOf(new Shape(() => ({ cases: item.cases })))),
)

export type Destination =
  | { readonly shape: Shape; readonly stuckAt?: undefined }
  /** `shape` is the type that has no segment number `stuckAt`. */
  | { readonly shape: Shape; readonly stuckAt: number }

/** The type of what a path finds. */
export function shapeAt(shape: Shape, segments: readonly Segment[], start = 0): Destination {
  let here = shape
  for (let index = start; index < segments.length; index++) {
    const next = shapeAfter(here, segments[index] as Segment)
    if (!next) return { shape: here, stuckAt: index }
    if (segments[index] === EVERY) {
      const item = shapeAt(next, segments, index + 1)
      if (item.stuckAt !== undefined) return item
      const surely = !here.optional && here.cases.every(isList)
      const flows = surfaceFlows(here) | (item.shape.optional ? surfaceFlows(item.shape) : 0)
      const list = marked(gathered(item.shape), flows & UNTRUSTED)
      return { shape: surely ? list : optional(list) }
    }
    here = next
  }
  return { shape: here }
}
