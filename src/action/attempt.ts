import { isThenable } from '../shape/values'
import type { CallSecrets } from './call-site'
import { type Callable, isRepeatable, isWrite } from './callable'
import { CallContext } from './context'
import { ActionError, type ErrorCode } from './error'
import { after, asActionError, type Session } from './session'
import type { Context } from './types'

/** The failures that another try might mend. Any other code is a handler's considered answer. */
const RETRYABLE: readonly ErrorCode[] = [
  'action_failed',
  'timeout',
  'unavailable',
  'rate_limited',
  'model_failed',
  'outcome_unknown',
]

/** Milliseconds to wait before retry number `retry` (from 1), or nothing if there is to be none. */
export function backoff({ retries = 0 }: Callable, retry: number, error: ActionError): number | undefined {
  const { count, delay = 100, maxDelay = 10_000 } = typeof retries === 'number' ? { count: retries } : retries
  if (retry > count || !RETRYABLE.includes(error.code)) return undefined
  return Math.round(Math.min(delay * 2 ** (retry - 1), maxDelay) * (1 - Math.random() / 2))
}

/** Whether an error, or one of the first few causes behind it, says that a call may have taken effect. */
function saysOutcomeUnknown(error: unknown, depth = 8): boolean {
  if (!(error instanceof Error) || depth === 0) return false
  return (
    (error instanceof ActionError && error.code === 'outcome_unknown') || saysOutcomeUnknown(error.cause, depth - 1)
  )
}

/** One try at a handler, through its middleware and within its timeout. */
export class Attempt {
  /** The handler gave its output or said that it got an invalid one, whatever middleware then made of that. */
  returned = false
  /** The error by which the handler or a middleware said that the call may have taken effect. */
  private effectError: ActionError | undefined
  /** Why the attempt was abandoned while the handler might still be working. */
  cutOff: ActionError | undefined
  private controller?: AbortController
  private abandon?: (reason: ActionError) => void

  constructor(
    private readonly session: Session,
    private readonly callable: Callable,
    readonly secrets?: CallSecrets,
  ) {}

  /** Gives the output, or a promise of it if the handler or a middleware is async. */
  run(input: unknown, idempotencyKey: string, progress: Context['progress']): unknown {
    const { session, callable } = this
    const ctx = new CallContext(this, session, callable, idempotencyKey, progress)
    const layers = callable.middleware ? [...session.middleware, ...callable.middleware] : session.middleware
    const enter = (depth: number): unknown => {
      if (this.cutOff) throw this.cutOff
      const layer = layers[depth]
      if (layer) return layer({ action: callable.name, input, ctx }, async () => enter(depth + 1))
      return this.handle(input, ctx)
    }
    const output = enter(0)
    return isThenable(output) && callable.timeout !== undefined ? this.timed(output, callable.timeout) : output
  }

  stop(reason: ActionError): void {
    this.cutOff ??= reason
    this.abandon?.(reason)
    this.controller?.abort(reason)
  }

  /** Whether this is a write that may or may not have happened. */
  get inDoubt(): boolean {
    return isWrite(this.callable) && (this.cutOff !== undefined || saysOutcomeUnknown(this.effectError))
  }

  /** Whether another attempt could not make a write happen twice. */
  get mayRepeat(): boolean {
    if (this.returned) return !isWrite(this.callable)
    return !this.inDoubt || isRepeatable(this.callable)
  }

  /** Takes note of what an error says about the call's effect. */
  note(thrown: unknown): ActionError {
    const error = asActionError(thrown)
    if (error.code === 'invalid_output') this.returned = true
    if (error.code === 'invalid_output' || saysOutcomeUnknown(error)) this.effectError = error
    return error
  }

  private handle(input: unknown, ctx: Context): unknown {
    // A middleware that calls `next` again must not repeat such a write either.
    if (this.effectError && !this.mayRepeat) throw this.effectError
    const rethrow = (thrown: unknown): never => {
      this.note(thrown)
      throw thrown
    }
    try {
      const output = this.callable.execute(input as never, ctx as never)
      return isThenable(output) ? Promise.resolve(output).then((value) => this.keep(value), rethrow) : this.keep(output)
    } catch (thrown) {
      return rethrow(thrown)
    }
  }

  /** Notes that the handler has returned, and passes its output on. */
  private keep(output: unknown): unknown {
    this.returned = true
    return output
  }

  private timed(output: PromiseLike<unknown>, timeout: number): Promise<unknown> {
    const message = `${this.callable.name} took longer than its timeout of ${timeout} ms`
    const timer = after(timeout, () => this.stop(new ActionError({ code: 'timeout', message })))
    return new Promise((resolve, reject) => {
      this.abandon = reject
      output.then(resolve, reject)
    }).finally(() => clearTimeout(timer))
  }

  /** Made at first use: a controller costs more than most of a call. */
  get signal(): AbortSignal {
    this.controller ??= new AbortController()
    if (this.cutOff) this.controller.abort(this.cutOff)
    return this.controller.signal
  }
}
