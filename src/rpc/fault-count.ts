import type { Callable } from '../action/callable'
import type { ActionError } from '../action/error'
import { invalidValue } from '../bus/catalogue'
import { childAt, looksLike, tagsAgree } from '../shape/inspect'
import { type Case, isContainer, isKeyed, isList, type Shape } from '../shape/shape'
import { type Dictionary, entriesOf, own } from '../shape/values'

/** A schema can list this many faults in little memory. */
const MOST_FAULTS = 10_000

const MOST_LEVELS = 256

function countMissing(type: Case, value: object): number {
  if (type.kind !== 'object') return 0
  return [...type.fields].filter(([key, field]) => !field.optional && own(value, key) === undefined).length
}

/** Counts the faults that a value seems to have by its shape. A schema that coerces may yet accept them. */
class FaultCounter {
  private faults = 0
  private visited = 0

  get isFull(): boolean {
    return this.faults > MOST_FAULTS
  }

  /** Gives the value, without the items that come after too many faults. A union's members are followed at once. */
  visit(value: unknown, shapes: readonly Shape[], depth = 0): unknown {
    if (value === undefined || depth > MOST_LEVELS) return value
    this.visited++
    const alike = shapes.flatMap(({ cases }) => cases.filter((type) => looksLike(type, value)))
    if (shapes.length === 0 || alike.some(({ kind }) => kind === 'unknown')) return value
    if (alike.some(isContainer)) {
      const tagged = alike.filter((type) => tagsAgree(type, value as Dictionary))
      return this.visitChildren(value as object, tagged.length > 0 ? tagged : alike, depth + 1)
    }
    if (alike.length === 0) this.faults++
    // Only a large input is worth checking a rule such as `min` twice.
    else if (this.visited > MOST_FAULTS && alike.every(({ rules }) => rules)) {
      const verdict = shapes[0]?.body.validate?.(value)
      if (!(verdict instanceof Promise)) this.faults += verdict?.problems?.length ?? 0
    }
    return value
  }

  private visitChildren(value: object, cases: readonly Case[], depth: number): unknown {
    this.faults += Math.min(...cases.map((type) => countMissing(type, value)))
    const hasItems = cases.some(isList)
    const kept: [unknown, unknown][] = []
    for (const [key, child] of hasItems ? [...(value as unknown[])].entries() : entriesOf(value)) {
      if (this.isFull && !cases.some((type) => isKeyed(type) && type.fields.has(key as string))) continue
      kept.push([key, this.visit(child, [...new Set(cases.flatMap((type) => childAt(type, key) ?? []))], depth)])
    }
    if (!this.isFull) return value
    if (!hasItems) return value instanceof Map ? new Map(kept) : Object.fromEntries(kept)
    const items = kept.map(([, item]) => item)
    return value instanceof Set ? new Set(items) : items
  }
}

/**
 * The error for an input with too many faults to hand to its schema whole. A schema lists every fault, and those of a
 * megabyte of empty rows take more memory than a small process has, so it is given only the first rows.
 */
export function tooManyFaults({ name, input }: Callable, value: unknown): Promise<ActionError | undefined> | undefined {
  const counter = new FaultCounter()
  const start = counter.visit(value, [input.accepts])
  if (!counter.isFull) return undefined
  return Promise.resolve(input.validate(start)).then(
    ({ problems }) =>
      problems && Object.assign(invalidValue(`input for ${name}`, start, input, problems), { action: name }),
  )
}
