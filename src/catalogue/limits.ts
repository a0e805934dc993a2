import { ActionError } from '../action/error'
import { isPlain, withoutAbsent } from '../shape/values'

/** What a chain may cost. Past any of these it ends at once with `limit_exceeded`. */
export interface StatedLimits {
  /** The size of a reply, and the number of values in a chain that is given as an object. @default 1 MiB */
  readonly replyBytes: number
  /** How deep calls may nest. @default 64 */
  readonly depth: number
  /** How deep JSON may nest. @default 256 */
  readonly jsonDepth: number
  /** The calls in one run, each item of an `each` counted. @default 10_000 */
  readonly calls: number
  /** The size of one text, of what one call takes from other steps, and of a plan's result. @default 16 MiB */
  readonly valueBytes: number
  /** The size of all the outputs and texts of one run. @default 256 MiB */
  readonly runBytes: number
  /** The characters of one expression. @default 10_000 */
  readonly expressionLength?: number
  /** The work of all the expressions of one run, that of built-ins too. @default 100_000_000 */
  readonly operations?: number
}

/** The limits with defaults filled in. A new one is optional in `StatedLimits`, so that users' own objects compile. */
export type Limits = Required<StatedLimits>

const MIB = 2 ** 20
const DEFAULTS: Limits = {
  replyBytes: MIB,
  depth: 64,
  jsonDepth: 256,
  calls: 10_000,
  valueBytes: 16 * MIB,
  runBytes: 256 * MIB,
  expressionLength: 10_000,
  operations: 100_000_000,
}

/** The defaults with the given limits in their place. Throws on an unknown name, or a value that is not above 0. */
export function overrideLimits<L extends object>(defaults: L, given: Partial<L>): L {
  const set = withoutAbsent(given)
  for (const [name, value] of Object.entries(set)) {
    if (!Object.hasOwn(defaults, name))
      throw new TypeError(`limits.${name} is not one of ${Object.keys(defaults).join(', ')}`)
    if (typeof value !== 'number' || !(value > 0)) throw new TypeError(`limits.${name} must be a positive number`)
  }
  return { ...defaults, ...set }
}

export const limitsFrom = (given: Partial<Limits> = {}): Limits => overrideLimits(DEFAULTS, given)

/** The error for a limit that is passed. `what` ends where the number goes: "The number of calls is over". */
export function exceeded(limits: Limits, name: keyof Limits, what: string): ActionError {
  return new ActionError({ code: 'limit_exceeded', message: `${what} ${limits[name]} (limits.${name})` })
}

/** Refuses a chain that is too deep or too large, or contains itself, before anything else walks it. */
export function assertBounded(chain: unknown, limits: Limits, startDepth = 0): void {
  let left = limits.replyBytes
  const visit = (node: unknown, depth: number): void => {
    if (--left < 0) throw exceeded(limits, 'replyBytes', 'The number of values in the chain is over')
    if (typeof node !== 'object' || node === null) return
    if (depth >= limits.jsonDepth) throw exceeded(limits, 'jsonDepth', 'The JSON nests deeper than')
    // Instances of other classes than these are passed on whole, and never looked into.
    if (isPlain(node)) for (const key in node) visit(node[key], depth + 1)
    else if (Array.isArray(node) || node instanceof Set || node instanceof Map)
      for (const child of node) visit(child, depth + 1)
  }
  visit(chain, startDepth)
}
