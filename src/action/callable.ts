import type { Reading } from '../shape/read'
import type { Auth } from './auth'
import type { Context, Identity, Middleware } from './types'

/** How often a failed call is tried again, and how long it waits between attempts. */
export interface RetryPolicy {
  /** How many times to try again. */
  readonly count: number
  /** Milliseconds before the first retry, doubled for each further one, less up to half at random. @default 100 */
  readonly delay?: number | undefined
  /** @default 10_000 */
  readonly maxDelay?: number | undefined
}

/** How an action is to be run. */
export interface Behaviour<In = never> {
  /** `false` marks a read, which may overlap with others and be repeated. @default true */
  readonly sideEffects?: boolean | undefined
  /** Holds the call until the program decides on it: always, or for the inputs that the function picks. */
  readonly needsApproval?:
    | boolean
    | ((input: In, caller: { readonly identity: Identity | undefined }) => boolean | Promise<boolean>)
    | undefined
  /** Whether a write may be repeated, under the same `ctx.idempotencyKey`, when its outcome is unknown. @default false */
  readonly idempotent?: boolean | undefined
  /** @default 0 */
  readonly retries?: number | RetryPolicy | undefined
  /** Milliseconds for each attempt. */
  readonly timeout?: number | undefined
  readonly middleware?: readonly Middleware[] | undefined
}

export type Handler = (input: never, ctx: Context<never>) => unknown

/** An action as the checker and the runtime know it: named, and with its schemas read. */
export interface Callable extends Behaviour {
  readonly name: string
  readonly description?: string
  readonly auth?: Auth
  readonly input: Reading
  readonly output: Reading
  readonly execute: Handler
  /** The dependencies that `with` has bound. */
  readonly deps?: object
}

export const isWrite = (callable: Callable): boolean => callable.sideEffects !== false

/** Whether a call with an unknown outcome may safely be made again. */
export const isRepeatable = (callable: Callable): boolean => !isWrite(callable) || callable.idempotent === true
