import { copyOf } from '../shape/copy'
import { marked, SECRET, type Shape, type Verdict } from '../shape/shape'
import { validatorCopies } from '../shape/validator-copies'
import { isThenable } from '../shape/values'
import { getApproval } from './approval'
import { Attempt, backoff } from './attempt'
import type { CallSite } from './call-site'
import { type Callable, isWrite } from './callable'
import { type ActionError, amend, invalid } from './error'
import { report } from './report'
import { asActionError, type Session, type Stoppable, since } from './session'
import { inSpan, type Span, toolCall } from './tracing'
import type { StepStatus } from './types'

/** One call of one action, from its raw input to its validated output. Every path to a handler goes through here. */
export class Call implements Stoppable {
  readonly start: number = Date.now()
  private attempt?: Attempt
  /** The journal says that the call began, though its handler has not. */
  private startRecorded = false
  /** An earlier attempt at a write was left in doubt, and may have taken effect whatever the later ones do. */
  private hadDoubt = false
  private wake?: () => void
  private span?: Span
  private announced = false
  private ended = false

  constructor(
    private readonly session: Session,
    private readonly callable: Callable,
    private readonly site: CallSite,
  ) {}

  /** The type of the output, secret as a whole if it may be a secret in another spelling. */
  private outputShape(side: 'accepts' | 'yields'): Shape {
    const shape = this.callable.output[side]
    return this.site.secrets?.exposed ? marked(shape, SECRET) : shape
  }

  /** Resolves to the output. On failure it stops the run, and rejects. */
  async run(build: () => unknown): Promise<unknown> {
    const { session, callable, site } = this
    const { masker } = session
    session.assertRunning()
    try {
      const raw = build()
      masker.learn(raw, callable.input.accepts)
      const pending = (site.validate ?? callable.input.validate)(raw)
      const { value, problems } = pending instanceof Promise ? await pending : pending
      if (problems) {
        this.announce(raw, callable.input.accepts)
        throw invalid('invalid_input', `input for ${callable.name}`, problems, site.paths?.().params)
      }
      masker.learn(value, callable.input.yields)
      if (site.secrets?.exposed) masker.learnTransformed(raw, value, callable.input.accepts)
      // What was approved must not change while the call waits.
      const mayPause = callable.needsApproval || site.untrusted
      const input = mayPause ? copyOf(value) : value
      const earlier = site.reuse && (await site.reuse.take({ raw, input }))
      if (earlier) {
        await site.recorder?.finished(earlier.output, earlier.output)
        this.replay(earlier.output)
        return earlier.output
      }
      if (mayPause || session.hasDenials) await getApproval(session, callable, site, { raw, input })
      session.assertRunning()
      session.active.add(this)
      return await (session.tracer ? this.traced(() => this.runWithRetries(input)) : this.runWithRetries(input))
    } catch (thrown) {
      throw this.fail(thrown)
    }
  }

  private get idempotencyKey(): string {
    return `${this.session.runId}:${this.site.key}`
  }

  /** Opens the call's span, which ends when the call does. */
  private traced(work: () => Promise<unknown>): Promise<unknown> {
    return inSpan(this.session, toolCall(this.callable.name, this.idempotencyKey), (span) => {
      this.span = span
      return work()
    })
  }

  /** Validates and records what the handler returned. It begins at once, before another handler can change that. */
  private accept(returned: unknown): unknown {
    if (this.ended) throw this.session.failure
    this.session.masker.learn(returned, this.outputShape('accepts'))
    const verdict = this.callable.output.validate(returned)
    return verdict instanceof Promise
      ? verdict.then((late) => this.finish(returned, late))
      : this.finish(returned, verdict)
  }

  /** Gives the output, or with a journal a promise of it. */
  private finish(returned: unknown, { value, problems }: Verdict): unknown {
    const { session, callable, site } = this
    if (this.ended) throw session.failure
    if (problems)
      throw amend(invalid('invalid_output', `output from ${callable.name}`, problems), {
        path: site.paths?.().call,
      })
    const output =
      site.keepsOutput && typeof value === 'object' && !validatorCopies(callable.output.accepts) ? copyOf(value) : value
    session.masker.learn(output, this.outputShape('yields'))
    const recording = site.recorder?.finished(output, returned)
    this.end('ok', undefined, output)
    return recording ? recording.then(() => output) : output
  }

  /** Ends a call that an earlier run finished. */
  replay(output: unknown): void {
    this.session.masker.learn(output, this.outputShape('yields'))
    this.end('ok', undefined, output)
  }

  skip(): void {
    this.end('skipped')
  }

  /** Ends the call, and with it the run. */
  fail(thrown: unknown, status?: StepStatus): ActionError {
    const { session, callable, site, attempt } = this
    if (session.failure) return session.failure
    const cause = asActionError(thrown)
    const error = amend(cause, { action: callable.name, path: cause.path ?? site.paths?.().call })
    const inDoubt = attempt?.inDoubt
    if (attempt && !this.ended) {
      if (isWrite(callable) && attempt.returned) this.recordUnusable(error)
      else if (!inDoubt) site.recorder?.failed().catch(() => {})
    }
    // A call that waits for approval has not failed, nor even begun.
    if (this.announced || error.code !== 'approval_required')
      this.end(status ?? (inDoubt || (this.hadDoubt && !attempt?.returned) ? 'unknown' : 'failed'), error)
    session.stop(error)
    return error
  }

  stop(reason: ActionError): void {
    const { attempt } = this
    if (this.startRecorded) this.site.recorder?.failed().catch(() => {})
    else if (attempt?.returned && isWrite(this.callable)) this.recordUnusable(reason)
    this.end(this.hadDoubt || (attempt && isWrite(this.callable)) ? 'unknown' : 'failed', reason)
    attempt?.stop(reason)
    this.wake?.()
  }

  private recordUnusable(error: ActionError): void {
    this.site.recorder?.unusable(this.session.masker.maskError(error)).catch(() => {})
  }

  /** Tries the handler as often as the action allows, and gives the validated output. */
  private async runWithRetries(input: unknown): Promise<unknown> {
    const { session, callable, site } = this
    this.announce(input, callable.input.yields)
    const progress = (value: unknown): void => {
      if (!this.ended)
        report(session, site.id, callable.name, () => ({ type: 'progress', value: session.masker.mask(value) }))
    }
    let returned: unknown
    for (let retry = 1; ; retry++) {
      session.assertRunning()
      if (site.recorder) {
        this.startRecorded = true
        await site.recorder.started()
        session.assertRunning()
        this.startRecorded = false
      }
      const attempt = new Attempt(session, callable, site.secrets)
      this.attempt = attempt
      try {
        // Each attempt gets the input as it was, whatever the last one did to it.
        const output = attempt.run(callable.retries ? copyOf(input) : input, this.idempotencyKey, progress)
        returned = isThenable(output) ? await output : output
        break
      } catch (thrown) {
        const error = attempt.note(thrown)
        const delay = attempt.mayRepeat && !this.ended ? backoff(callable, retry, error) : undefined
        if (delay === undefined) throw error
        report(session, site.id, callable.name, () => ({
          type: 'retry',
          attempt: retry,
          delay,
          error: session.masker.maskError(error),
        }))
        this.hadDoubt ||= attempt.inDoubt
        // An attempt stays in doubt until a later one settles the matter.
        if (!attempt.inDoubt) {
          this.attempt = undefined
          await site.recorder?.failed()
        }
        session.assertRunning()
        await this.sleep(delay)
      }
    }
    return this.accept(returned)
  }

  private sleep(delay: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, delay)
      this.wake = () => resolve(clearTimeout(timer))
    })
  }

  /** Sends the `start` event and its log line. */
  private announce(input: unknown, shape: Shape): void {
    if (this.session.failure) return
    this.announced = true
    const { session, site } = this
    report(session, site.id, this.callable.name, () => ({
      type: 'start',
      input: session.masker.show(input, shape, site.secrets?.params),
    }))
  }

  private end(status: StepStatus, error?: ActionError, output?: unknown): void {
    if (this.ended) return
    this.ended = true
    const { session, callable, site } = this
    const runTime = since(this.start)
    session.active.delete(this)
    session.record(site.rank, { id: site.id, action: callable.name, status, runTime })
    if (this.span) this.span.end(error)
    // A call that fails before its handler begins has a span too.
    else if (error && session.tracer) void this.traced(async () => this.span?.end(error))
    if (status === 'ok' && !this.announced) return
    report(session, site.id, callable.name, () => {
      if (error) return { type: 'end', status, runTime, error: session.masker.maskError(error) }
      return { type: 'end', status, runTime, data: session.masker.show(output, this.outputShape('yields')) }
    })
  }
}
