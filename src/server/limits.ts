import { ActionError } from '../action/error'
import { overrideLimits } from '../catalogue/limits'

/** What callers may cost. A caller is an account or, with no identity, a network address. `Infinity` lifts a limit. */
export interface ServerLimits {
  /** The size of a request's body or a socket's message. @default 1 MiB */
  readonly bodyBytes: number
  /** The messages in one JSON-RPC batch. @default 100 */
  readonly batch: number
  /** The calls and chains that one caller has running. @default 256 */
  readonly inFlight: number
  /** The calls and chains that all callers have running. @default 4096 */
  readonly totalInFlight: number
  /** The calls, chains and new connections of one caller in a second, over time. @default 1000 */
  readonly rate: number
  /** How many of them may come at once. @default five seconds' worth */
  readonly burst: number
  /** The sockets and streams that are open. @default 10_000 */
  readonly connections: number
  /** What may wait to be sent to one socket or stream. One that stays over it for a second is cut off. @default 1 MiB */
  readonly bufferBytes: number
  /** The runs that wait for approval, of one account or of all strangers. @default 100 */
  readonly paused: number
  /** About how much memory all the runs that wait for approval may hold. @default 64 MiB */
  readonly pausedBytes?: number
  /** Milliseconds for which a run waits for approval. @default a day */
  readonly pausedMs: number
}

const DEFAULTS: Omit<Required<ServerLimits>, 'burst'> = {
  bodyBytes: 2 ** 20,
  batch: 100,
  inFlight: 256,
  totalInFlight: 4096,
  rate: 1000,
  connections: 10_000,
  bufferBytes: 2 ** 20,
  paused: 100,
  pausedBytes: 64 * 2 ** 20,
  pausedMs: 86_400_000,
}

export const overLimit = (
  code: 'rate_limited' | 'unavailable' | 'limit_exceeded',
  limits: ServerLimits,
  name: keyof ServerLimits,
  what: string,
): ActionError => new ActionError({ code, message: `Too many ${what}: the most is ${limits[name]} (limits.${name})` })

export const serverLimits = (given: Partial<ServerLimits> = {}): Required<ServerLimits> =>
  overrideLimits<Required<ServerLimits>>({ ...DEFAULTS, burst: Math.max(1, (given.rate ?? DEFAULTS.rate) * 5) }, given)
