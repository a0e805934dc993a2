import { isThenable, messageOf } from '../shape/values'
import { ActionError } from './error'
import { SecretMasker } from './secrets'
import type { Envelope, Middleware, RunOptions, RunTime, StepRecord } from './types'

export interface SessionOptions extends RunOptions {
  readonly deps?: unknown
}

/** Something in progress that must know at once when the run ends. */
export interface Stoppable {
  stop(reason: ActionError): void
}

export function since(start: number): RunTime {
  const end = Math.max(start, Date.now())
  return { start, end, duration: end - start }
}

/** `setTimeout` fires at once past 2³¹ ms; here such a delay, or none, means never. */
export function after(delay: number | undefined, then: () => void): ReturnType<typeof setTimeout> | undefined {
  return delay !== undefined && delay < 2 ** 31 ? setTimeout(then, delay) : undefined
}

/** Calls an observer, whose failure must not become the run's. */
export function quietly(observe: () => unknown): void {
  try {
    const result = observe()
    if (isThenable(result)) result.then(undefined, () => {})
  } catch {}
}

export function asActionError(thrown: unknown): ActionError {
  if (thrown instanceof ActionError) return thrown
  return new ActionError({ code: 'action_failed', message: messageOf(thrown), cause: thrown })
}

/** Browsers offer `randomUUID` only to secure pages. */
export const randomId = (): string =>
  crypto.randomUUID?.() ?? Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(16)).join('-')

function inOrder(steps: readonly StepRecord[], ranks: readonly number[]): StepRecord[] {
  const rank = (index: number): number => ranks[index] ?? -1
  if (ranks.every((_, index) => rank(index - 1) <= rank(index))) return steps.slice()
  return [...steps.entries()].sort(([a], [b]) => rank(a) - rank(b)).map(([, step]) => step)
}

/** One run, of one action or of a whole chain: its clock, its secrets, its calls, and the moment at which it ends. */
export class Session {
  /** Names the run in idempotency keys. A journal replaces it with that of the run that it resumes. */
  runId: string = randomId()
  readonly correlationId: string
  readonly masker = new SecretMasker()
  readonly active = new Set<Stoppable>()
  /** Awaited before the envelope is returned, however the run ended. */
  cleanUp?: () => Promise<void>
  failure: ActionError | undefined
  private readonly start = Date.now()
  private readonly steps: StepRecord[] = []
  private readonly ranks: number[] = []
  private onStop?: () => void

  constructor(
    public displayName: string,
    readonly options: SessionOptions,
    readonly middleware: readonly Middleware[] = [],
  ) {
    this.correlationId = options.correlationId ?? this.runId
  }

  /** @param rank The call's place in the program, top to bottom. */
  record(rank: number, step: StepRecord): void {
    this.steps.push(step)
    this.ranks.push(rank)
  }

  /** Ends the run now. The first reason stands. */
  stop(reason: ActionError): void {
    if (this.failure) return
    this.failure = reason
    for (const part of this.active) part.stop(reason)
    this.onStop?.()
  }

  /** Throws if the run has ended. It reads the clock too, since sync handlers never let a timer fire. */
  assertRunning(): void {
    const { timeout } = this.options
    if (timeout !== undefined && Date.now() - this.start >= timeout) this.timeOut()
    if (this.failure) throw this.failure
  }

  private timeOut(): void {
    this.stop(
      new ActionError({
        code: 'timeout',
        message: `The run took longer than its timeout of ${this.options.timeout} ms`,
      }),
    )
  }

  /** Runs `body` and gives its envelope as soon as it ends or the run is stopped. Never rejects. */
  async run<Data>(body: () => Promise<Data>): Promise<Envelope<Data>> {
    const { signal, timeout } = this.options
    const abort = (): void =>
      this.stop(new ActionError({ code: 'aborted', message: 'The run was aborted', cause: signal?.reason }))
    const timer = after(timeout, () => this.timeOut())
    let data: Data | undefined
    try {
      if (signal?.aborted) abort()
      signal?.addEventListener('abort', abort)
      this.assertRunning()
      data = await new Promise<Data | undefined>((resolve, reject) => {
        this.onStop = () => resolve(undefined)
        body().then(resolve, reject)
      })
    } catch (thrown) {
      this.stop(asActionError(thrown))
    }
    clearTimeout(timer)
    signal?.removeEventListener?.('abort', abort)
    if (this.cleanUp) await this.cleanUp()

    const steps = inOrder(this.steps, this.ranks)
    const metadata = {
      correlationId: this.correlationId,
      displayName: this.displayName,
      runTime: since(this.start),
      steps,
    }
    if (this.failure) return { ok: false, error: this.masker.maskError(this.failure), metadata }
    return { ok: true, data: data as Data, metadata }
  }
}
