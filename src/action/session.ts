import { isThenable, messageOf, once, tried } from '../shape/values'
import { ActionError } from './error'
import { SecretMasker } from './secrets'
import type { Envelope, Metadata, Middleware, RunOptions, RunTime, StepRecord, Tracer, Usage } from './types'

export interface SessionOptions extends RunOptions {
  readonly deps?: unknown
}

/** The ids of the approval requests that were denied in earlier runs, and the noting of further ones. */
export interface Denials {
  readonly ids: ReadonlySet<string>
  add(id: string): Promise<void>
  /** The ids that a call's requests have had. They differ if its input has changed, as by a new default or secret. */
  idsOf(call: string): readonly string[]
  /** Records in the journal which call each approval request is for, as `[call, id]`. */
  ask(requests: readonly (readonly [string, string])[]): Promise<void>
}

/** Something in progress that must know at once when the run ends. */
export interface Stoppable {
  stop(reason: ActionError): void
}

/** How long an aborted or timed-out run still waits for its clean-up, in milliseconds. */
const GRACE = 1000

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
  if (tried(() => thrown instanceof ActionError)) return thrown as ActionError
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
  readonly active = new Set<Stoppable>()
  /** Awaited before the envelope is returned, however the run ended, but not far past a timeout or a signal. */
  cleanUp?: () => Promise<void>
  /** The denials that outlast this run, if it has a journal. */
  denials?: Denials
  failure: ActionError | undefined
  readonly start: number = Date.now()
  private readonly steps: StepRecord[] = []
  private readonly ranks: number[] = []
  readonly masker: SecretMasker
  readonly tracer: Tracer | undefined
  private parts?: Session[]
  private spent?: { readonly requests: number; readonly usage: Usage }
  private interrupted = false
  private onStop?: () => void
  /** Set once the outcome stands and only the clean-up is left. */
  private onLateStop?: () => void

  /** @param parent The run that this is a part of. */
  constructor(
    public displayName: string,
    readonly options: SessionOptions,
    readonly middleware: readonly Middleware[] = [],
    private readonly parent?: Session,
  ) {
    this.correlationId = parent?.correlationId ?? options.correlationId ?? this.runId
    this.masker = parent?.masker ?? new SecretMasker()
    this.tracer = parent?.tracer ?? options.tracer
  }

  /**
   * Begins a part of this run, such as an agent's round, which can fail without ending it. The part shares this run's
   * secrets and ends when this run does. Its calls and its requests to models count here too.
   */
  part(options: SessionOptions): Session {
    const part = new Session(this.displayName, { ...options, timeout: undefined }, this.middleware, this)
    this.parts ??= []
    this.parts.push(part)
    return part
  }

  /** Counts requests to a model, and their tokens. */
  spend(requests: number, { inputTokens = 0, outputTokens = 0 }: Partial<Usage> = {}): void {
    const before = this.spent ?? { requests: 0, usage: { inputTokens: 0, outputTokens: 0 } }
    this.spent = {
      requests: before.requests + requests,
      usage: {
        inputTokens: before.usage.inputTokens + inputTokens,
        outputTokens: before.usage.outputTokens + outputTokens,
      },
    }
    this.parent?.spend(requests, { inputTokens, outputTokens })
  }

  /** The ids that `options.approvals` denies. */
  readonly denied: () => readonly string[] = once(() =>
    Object.entries(this.options.approvals ?? {}).flatMap(([id, decision]) => ((decision ?? true) === true ? [] : [id])),
  )

  /** Whether any call may be held by a denial, whatever its action's rule now says. */
  get hasDenials(): boolean {
    return (this.options.approvals !== undefined && this.denied().length > 0) || Boolean(this.denials?.ids.size)
  }

  /** @param rank The call's place in the program, top to bottom. */
  record(rank: number, step: StepRecord): void {
    this.steps.push(step)
    this.ranks.push(rank)
  }

  /** Ends the run now. The first reason stands. */
  stop(reason: ActionError): void {
    if (this.failure || this.onLateStop) return
    this.failure = reason
    for (const work of this.active) work.stop(reason)
    for (const part of this.parts ?? []) part.stop(reason)
    this.onStop?.()
  }

  /** Throws if the run has ended. It reads the clock too, since sync handlers never let a timer fire. */
  assertRunning(): void {
    this.parent?.assertRunning()
    const { timeout } = this.options
    if (timeout !== undefined && Date.now() - this.start >= timeout) this.timeOut()
    if (this.failure) throw this.failure
  }

  /** Ends the run for a timeout or a signal, or if it has ended, the wait for its clean-up. */
  private interrupt(reason: ActionError): void {
    this.stop(reason)
    this.interrupted = true
    this.onLateStop?.()
  }

  private awaitCleanUp(cleanUp: () => Promise<void>): Promise<void> {
    let timer: ReturnType<typeof setTimeout> | undefined
    return new Promise<void>((resolve) => {
      this.onLateStop = () => {
        timer ??= setTimeout(resolve, GRACE)
      }
      if (this.interrupted || this.failure?.code === 'timeout' || this.failure?.code === 'aborted') this.onLateStop()
      cleanUp().then(resolve, () => resolve())
    }).finally(() => clearTimeout(timer))
  }

  private timeOut(): void {
    this.interrupt(
      new ActionError({
        code: 'timeout',
        message: `The run took longer than its timeout of ${this.options.timeout} ms`,
      }),
    )
  }

  private records(): StepRecord[] {
    const own = inOrder(this.steps, this.ranks)
    return this.parts ? own.concat(this.parts.flatMap((part) => part.records())) : own
  }

  private metadata(): Metadata {
    const { correlationId, displayName, spent } = this
    const metadata = { correlationId, displayName, runTime: since(this.start), steps: this.records() }
    return spent ? { ...metadata, ...spent } : metadata
  }

  /** Runs `body` and gives its envelope as soon as it ends or the run is stopped. Never rejects. */
  async run<Data>(body: () => Promise<Data>): Promise<Envelope<Data>> {
    const { signal, timeout } = this.options
    const abort = (): void =>
      this.interrupt(new ActionError({ code: 'aborted', message: 'The run was aborted', cause: signal?.reason }))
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
    if (this.cleanUp) await this.awaitCleanUp(this.cleanUp)
    clearTimeout(timer)
    signal?.removeEventListener?.('abort', abort)

    const metadata = this.metadata()
    if (this.failure) return { ok: false, error: this.masker.maskError(this.failure), metadata }
    return { ok: true, data: data as Data, metadata }
  }
}
