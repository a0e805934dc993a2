import { mayPass } from './fit'
import { childAt, hasSecret, hasUntrusted, surfaceFlows } from './inspect'
import { type Case, type Flows, isKeyed, isList, marked, NULL, optional, SECRET, type Shape, UNTRUSTED } from './shape'

/** How one mark is followed from an output into an input. */
interface MarkFlow {
  has(shape: Shape): boolean
  /** Judges a value as a whole. It gives nothing where that is left to the value's parts. */
  judge(source: Case, target: Case, from: Shape): boolean | undefined
}

/** Whether some part of an output that `judge` objects to arrives in an input. A field with no place there does not. */
function arrives(from: Shape, to: Shape, tracing: MarkFlow, seen: [Shape, Shape][] = []): boolean {
  if (!tracing.has(from) || seen.some(([a, b]) => a === from && b === to)) return false
  seen.push([from, to])
  const inside = (a: Shape | undefined, b: Shape | undefined): boolean =>
    a !== undefined && b !== undefined && arrives(a, b, tracing, seen)
  const between = (source: Case, target: Case): boolean => {
    const verdict = tracing.judge(source, target, from)
    if (verdict !== undefined) return verdict
    if (isList(source) && isList(target)) {
      const length = Math.max(source.items.length, target.items.length) + 1
      return Array.from({ length }).some((_, index) => inside(childAt(source, index), childAt(target, index)))
    }
    if (!isKeyed(source) || !isKeyed(target)) return false
    const keys = [...source.fields.keys(), ...target.fields.keys(), undefined]
    return (
      inside(source.rest?.key, target.rest?.key) ||
      keys.some((key) => inside(childAt(source, key), childAt(target, key)))
    )
  }
  return from.cases.some((source) => to.cases.some((target) => between(source, target)))
}

const SECRETS: MarkFlow = {
  has: hasSecret,
  judge(source, target) {
    if (target.secret || target.kind === 'null' || !hasSecret(source) || !mayPass(source, target)) return false
    return source.secret || target.kind === 'unknown' || undefined
  },
}

/** Whether a secret in the output would arrive at a place that the input does not mark as one. */
export const exposes = (from: Shape, to: Shape): boolean => arrives(from, to, SECRETS)

const untrustedInto = (isAllowed: (source: Case, target: Case) => boolean): MarkFlow => ({
  has: hasUntrusted,
  judge(source, target, from) {
    if (isAllowed(source, target)) return false
    // An outsider who picks the member of a union has a say even when the member is a plain one.
    if (surfaceFlows(from) & UNTRUSTED) return true
    return mayPass(source, target) ? target.kind === 'unknown' || undefined : false
  },
})

const ANYWHERE = untrustedInto(() => false)
const UNMARKED = untrustedInto(
  (source, target) =>
    target.untrusted === true || target.kind === 'null' || (source.kind === 'string' && !mayPass(source, target)),
)

/** Whether an untrusted part of the output would arrive in the input at all. */
export const taints = (from: Shape, to: Shape): boolean => arrives(from, to, ANYWHERE)

/** Whether an untrusted part of the output would arrive at a place that is not marked to take one. */
export const steers = (from: Shape, to: Shape): boolean => arrives(from, to, UNMARKED)

/** A type with these marks. Marks sit on cases and `void` has none, so it gains a `null` case to carry them. */
export function influenced(shape: Shape, flows: Flows): Shape {
  const isBare = (flows & ~SECRET) !== 0 && shape.cases.length === 0 && shape.optional
  return marked(isBare ? optional(NULL) : shape, flows)
}
