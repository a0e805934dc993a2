import { copyOf } from './copy'
import { mayPass } from './fit'
import { childAt, fillableCases, hasBrand, isOfCase, looksLike, tagsAgree, tagsOf } from './inspect'
import {
  type Case,
  isKeyed,
  isList,
  type ListCase,
  type ObjectCase,
  type Shape,
  STRING,
  UNKNOWN,
  type Verdict,
} from './shape'
import { type Dictionary, isObject, memoize, put } from './values'

/** What `conform` gives for a value that is of no case that the output may pass to the input. */
export const MISFIT: unique symbol = Symbol('misfit')

/** Gathers the verdicts of async refinements, which whoever passes the value on must wait for. */
export type PendingVerdicts = Promise<Verdict>[]

/** Copies a value for one place, or gives `MISFIT`. It is built once for each pair of shapes, not for each value. */
type Carrier = (value: unknown, late?: PendingVerdicts) => unknown

/** Stands for the value of a key that the input has no place for. */
const drop: Carrier = () => undefined

const childCarrier = (source: Case, key: unknown, place: Shape): Carrier =>
  carrierFrom(childAt(source, key) ?? UNKNOWN)(place)

function objectCarrier(source: Case, { kind, fields, rest }: ObjectCase): Carrier {
  const from = isKeyed(source) ? source : undefined
  const further = (key?: string): Carrier => (rest ? childCarrier(source, key, rest.value) : drop)
  const others = further()
  const carriers = new Map<unknown, Carrier>()
  for (const key of from?.fields.keys() ?? []) carriers.set(key, further(key))
  for (const [key, field] of fields)
    carriers.set(key, hasBrand(field) && !from?.fields.has(key) ? drop : childCarrier(source, key, field))
  const brandedKeys = rest && hasBrand(rest.key) ? rest.key : undefined
  const lacksBrand = (key: string, place: Shape, late?: PendingVerdicts): boolean =>
    !fields.has(key) && conform(key, (!from?.fields.has(key) && from?.rest?.key) || STRING, place, late) === MISFIT
  const carry = (key: unknown, child: unknown, late?: PendingVerdicts): unknown => {
    if (child === undefined) return undefined
    if (brandedKeys && lacksBrand(key as string, brandedKeys, late)) return MISFIT
    return (carriers.get(key) ?? others)(child, late)
  }

  if (kind === 'map') {
    return (value, late) => {
      const entries = [...(value as Map<unknown, unknown>)].map(
        ([key, child]) => [copyOf(key), carry(key, child, late)] as const,
      )
      return entries.some(([, child]) => child === MISFIT)
        ? MISFIT
        : new Map(entries.filter(([, child]) => child !== undefined))
    }
  }
  const needed = [...fields].filter(([, field]) => !field.optional || field.body.keepsKey)
  return (value, late) => {
    const kept: Dictionary = {}
    for (const key of Object.keys(value as object)) {
      const passed = carry(key, (value as Dictionary)[key], late)
      if (passed === MISFIT) return MISFIT
      if (passed !== undefined) put(kept, key, passed)
    }
    for (const [key, field] of needed) {
      if (Object.hasOwn(kept, key)) continue
      if (!field.optional) return MISFIT
      put(kept, key, undefined)
    }
    return kept
  }
}

function listCarrier(source: Case, target: ListCase): Carrier {
  const at = (index: number): Carrier => {
    const place = childAt(target, index)
    return place ? childCarrier(source, index, place) : () => MISFIT
  }
  const length = Math.max(target.items.length, isList(source) ? source.items.length : 0)
  const [first, others] = [Array.from({ length }, (_, index) => at(index)), at(length)]
  return (value, late) => {
    const items = [...(value as Iterable<unknown>)]
    for (let index = 0; index < items.length; index++) {
      items[index] = (index < length ? (first[index] as Carrier) : others)(items[index], late)
      if (items[index] === MISFIT) return MISFIT
    }
    return target.kind === 'set' ? new Set(items) : items
  }
}

/** Tells whether a value is of this case, by its surface and its tags. */
function testFor(type: Case): (value: unknown) => boolean {
  if (type.kind !== 'object' || tagsOf(type).length === 0) return (value) => looksLike(type, value)
  return (value) => isObject(value) && tagsAgree(type, value)
}

function caseCarrier(source: Case, target: Case, to: Shape): Carrier {
  const [isSource, isTarget] = [testFor(source), testFor(target)]
  const reshape = isKeyed(target)
    ? objectCarrier(source, target)
    : isList(target)
      ? listCarrier(source, target)
      : copyOf
  // For `OrderId | z.email()`, a plain string must pass as an address: the whole union would take it as an OrderId.
  const validate = to.cases.some((other) => other !== target && hasBrand(other)) ? target.validate : undefined
  return (value, late) => {
    const passed = isSource(value) && isTarget(value) ? reshape(value, late) : MISFIT
    if (!validate || passed === MISFIT) return passed
    const verdict = validate(passed)
    if (verdict instanceof Promise) late?.push(verdict)
    return verdict instanceof Promise || !verdict.problems ? passed : MISFIT
  }
}

const width = (value: unknown): number => (isObject(value) ? Object.keys(value).length : 0)

/**
 * Picks among the copies that a union's members made of one object: their merger if the union keeps it, else the
 * widest.
 */
function fullest(candidates: readonly unknown[], to: Shape): unknown {
  const widest = candidates.reduce((best, other) => (width(other) > width(best) ? other : best))
  const all = Object.fromEntries([...candidates, widest].flatMap((candidate) => Object.entries(candidate as object)))
  if (hasBrand(to) || width(all) === width(widest)) return widest
  const verdict = to.body.validate?.(all)
  return verdict instanceof Promise || width(verdict?.value) < width(all) ? widest : all
}

function unionCarrier(members: readonly Carrier[], to: Shape): Carrier {
  return (value, late) => {
    let partial: unknown[] | undefined
    for (const carry of members) {
      const passed = carry(value, late)
      if (passed === MISFIT) continue
      if (!isObject(passed) || ArrayBuffer.isView(passed) || width(passed) === width(value)) return passed
      partial = [...(partial ?? []), passed]
    }
    return partial ? fullest(partial, to) : MISFIT
  }
}

function membersCarrier(sources: readonly Case[], to: Shape): Carrier {
  const members = sources.flatMap((source) =>
    fillableCases(to)
      .filter((target) => mayPass(source, target))
      .map((target) => caseCarrier(source, target, to)),
  )
  return members.length === 1 ? (members[0] as Carrier) : unionCarrier(members, to)
}

function shapeCarrier(from: Shape, to: Shape): Carrier {
  const asAny = membersCarrier(from.cases, to)
  if (from.cases.length < 2 || !hasBrand(from) || !hasBrand(to)) return asAny
  // A brand can't be seen at run time. So a value that could be of several members of the output must pass as each.
  const members = from.cases.map((type) => ({ type, isLike: testFor(type), carry: membersCarrier([type], to) }))
  return (value, late) => {
    const alike = members.filter(({ isLike }) => isLike(value))
    const possible = alike.length > 1 ? alike.filter(({ type }) => isOfCase(type, value)) : alike
    if (possible.length === 0) return asAny(value, late)
    return possible.reduce((passed, { carry }) => (passed === MISFIT ? passed : carry(passed, late)), value)
  }
}

/** The kind of scalar that needs no judging, since both types are just that kind. */
function commonScalar(from: Shape, to: Shape): string | undefined {
  const [source, target] = [from.cases[0], to.cases[0]]
  if (!source || !target || source.kind !== target.kind || to.cases.length > 1) return undefined
  return /^(string|number|boolean)$/.test(source.kind) && mayPass(source, target) ? source.kind : undefined
}

/** A carrier is made at its first use, which is what lets a type contain itself. */
const carrierFrom: (from: Shape) => (to: Shape) => Carrier = memoize((from) =>
  memoize((to): Carrier => {
    const scalar = commonScalar(from, to)
    let carry: Carrier | undefined
    return (value, late) => {
      if (typeof value === scalar) return value
      if (value === undefined) return to.optional ? value : MISFIT
      carry ??= shapeCarrier(from, to)
      return carry(value, late)
    }
  }),
)

/**
 * Carries a copy of a value from an output into an input. It loses the fields that the input has no place for, and it
 * arrives only as a case that its own may feed: that keeps a union from turning a plain value into a branded one.
 */
export const conform = (value: unknown, from: Shape, to: Shape, late?: PendingVerdicts): unknown =>
  carrierFrom(from)(to)(value, late)
