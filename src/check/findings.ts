import { ActionError, type Issue, type IssueCode, MOST_ISSUES } from '../action/error'
import { assertBounded, type Limits } from '../catalogue/limits'
import { type At, into, pathOf } from '../program/program'
import { readFragment } from '../reply/loose-json'
import { roundedNumberAt } from '../shape/numbers'
import { formatPath } from '../shape/path'
import { clip, parseJson, quote, suggest } from '../shape/text'
import { type Dictionary, isObject } from '../shape/values'
import { found, ROUNDED } from './messages'

/** `sync` leaves async refinements out, `async` waits for them, and `mend` is `sync` with repairs. */
export type Mode = 'sync' | 'async' | 'mend'

/** Past this many issues or doubts, the rest are not kept, and a long list or object is not read to its end. */
export const MOST_KEPT = 1000

/** Messages are made only for the findings that get reported: a suggestion searches every action. */
interface Finding {
  readonly code: IssueCode
  readonly at: At
  readonly message: () => string
  readonly subject?: string
}

/** The texts that a model has already been warned of (see `Findings.doubt`). If it writes one again, it passes. */
export type Raised = Set<string>

/** What the checker has found so far. The members of a union are tried by noting a `checkpoint` and going back to it. */
export class Findings {
  /** The first of the issues, and the number of them all. */
  readonly issues: Finding[] = []
  count = 0
  private readonly doubts: Finding[] = []
  readonly repairs: { at: At; value: unknown; message: string }[] = []
  /** Async refinements. Each resolves to what adds its issues, so that their order does not depend on timing. */
  readonly pending: Promise<() => void>[] = []
  /** Counts of keys that only an open object took, and of values read as wire form. They rank a union's members. */
  undeclared = 0
  converted = 0

  /** @param raised Given when the chain is checked as a model's reply, which is when doubts count. */
  constructor(
    readonly mode: Mode,
    private readonly limits: Limits,
    private readonly raised?: Raised,
  ) {}

  add(code: IssueCode, at: At, message: () => string): undefined {
    if (this.count++ < MOST_KEPT) this.issues.push({ code, at, message })
    return undefined
  }

  /**
   * Notes something that runs under `execute`, but is an issue in a model's reply, since it is seldom meant.
   *
   * @param subject With one, the doubt is raised once: a later reply that has the same subject passes.
   */
  doubt(code: IssueCode, at: At, message: () => string, subject?: string): void {
    if (!this.raised || (subject !== undefined && this.raised.has(subject))) return
    if (this.doubts.length < MOST_KEPT) this.doubts.push({ code, at, message, subject })
  }

  /** Notes that `value` replaces what stands at a place, and returns it. */
  repair<T>(at: At, value: T, message: string): T {
    this.repairs.push({ at, value, message })
    return value
  }

  checkpoint(): number[] {
    return [this.count, this.repairs.length, this.pending.length, this.undeclared, this.converted, this.doubts.length]
  }

  rewind([issues = 0, repairs = 0, pending = 0, undeclared = 0, converted = 0, doubts = 0]: number[]): void {
    this.issues.length = Math.min(issues, MOST_KEPT)
    this.doubts.length = doubts
    this.repairs.length = repairs
    this.pending.length = pending
    Object.assign(this, { count: issues, undeclared, converted })
  }

  /** Parses JSON text that stands inside a chain, within the chain's limits. Mending won't pick one of a key's two values. */
  parseEmbedded(text: string, at: At): { value: unknown } | undefined {
    const value = parseJson(text)
    if (value === undefined) return undefined
    assertBounded(value, this.limits, pathOf(at).length)
    if (roundedNumberAt(text) >= 0) this.add('invalid_value', at, () => `The JSON in this string has ${ROUNDED}`)
    if (this.mode === 'mend' && readFragment(text, 0, this.limits).repeats)
      this.add('invalid_value', at, () => 'The JSON in this string gives one key two values; keep one of them.')
    return { value }
  }

  /** When mending, the object or list that a string holds as JSON. Anything else is returned as it is. */
  mendQuotedJson(node: unknown, at: At): unknown {
    if (this.mode !== 'mend' || typeof node !== 'string' || !/^\s*[[{]/.test(node)) return node
    const parsed = this.parseEmbedded(node, at)
    return parsed ? this.repair(at, parsed.value, 'Read the JSON inside a string') : node
  }

  /** When mending, the one name that differs from this only in letter case. */
  mendCase<T>(text: unknown, names: Iterable<T>, at: At): T | undefined {
    if (this.mode !== 'mend' || typeof text !== 'string') return undefined
    const [match, ...others] = [...names].filter(
      (name) => typeof name === 'string' && name.toLowerCase() === text.toLowerCase(),
    )
    return match !== undefined && others.length === 0 ? this.repair(at, match, 'Corrected the letter case') : undefined
  }

  /** Reads one of the chain's own objects, such as a step, which has these keys and no others. */
  readObject(node: unknown, at: At, what: string, keys: readonly string[]): Dictionary | undefined {
    const object = this.mendQuotedJson(node, at)
    if (!isObject(object))
      return this.add(
        'invalid_value',
        at,
        () => `Expected ${what}, an object with ${keys.map(quote).join(', ')}; found ${found(object)}.`,
      )
    for (const key of Object.keys(object)) {
      if (keys.includes(key) || object[key] === undefined) continue
      // A saved reply to `ask` has this at its root.
      if (key === 'decline' && object[key] === null && !at) continue
      this.add(
        'unknown_param',
        into(at, key),
        () => `${quote(key)} has no place in ${what}.${suggest(key, keys, 'keys')}`,
      )
    }
    return object
  }

  /** Throws the error for a faulty chain. */
  throwIfFaulty(): void {
    const reported = [...this.issues, ...this.doubts].slice(0, MOST_ISSUES)
    for (const { subject } of reported) if (subject !== undefined) this.raised?.add(subject)
    const issues = reported.map(({ code, at, message }): Issue => ({ code, path: pathOf(at), message: message() }))
    const [first] = issues
    if (!first) return
    const where = first.path.length > 0 ? ` at ${clip(formatPath(first.path), 200)}` : ''
    const others = this.count + this.doubts.length - 1
    const more = others > 0 ? ` (and ${others < MOST_KEPT - 1 ? others : 'many'} more in issues)` : ''
    throw new ActionError({
      code: 'invalid_chain',
      message: `Invalid chain${where}: ${first.message}${more}`,
      path: first.path,
      issues,
    })
  }
}
