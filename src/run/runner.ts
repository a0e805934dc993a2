import { undecidedCall } from '../action/approval'
import { Call } from '../action/call'
import type { CallSite, HeldCall, Reuse } from '../action/call-site'
import { isRepeatable, isWrite } from '../action/callable'
import { ActionError, invalid } from '../action/error'
import { asActionError, type Session } from '../action/session'
import { type CallStep, isAboutItem, type Program, pathOf } from '../program/program'
import { copyOf } from '../shape/copy'
import { SKIPPED } from '../shape/nothing'
import type { Budget } from './budget'
import { validateAround } from './compatibilities'
import { type CallEntry, callKey } from './entries'
import type { Evaluator } from './evaluate'
import type { Guards } from './guards'
import type { Pacer } from './pacer'
import type { Recorder } from './recorder'
import { partsBesideSeals, validateBesideSeals } from './seals'
import type { Slots } from './slots'

/** Gives the finished calls whose output may be used in place of a call. `key` is the call's key in the journal. */
export type ReuseFor = (step: CallStep, key: string) => Reuse | undefined

/** What the steps of one run share. */
export interface Run {
  readonly session: Session
  readonly program: Program
  readonly evaluator: Evaluator
  readonly guards: Guards
  readonly budget: Budget
  readonly slots: Slots
  readonly pacer: Pacer
  readonly recorder?: Recorder
  readonly digest: () => Promise<string>
  readonly reuseFor?: ReuseFor
  readonly onStep?: (index: number) => void
  /** The index of the step that journals and idempotency keys count from. */
  readonly first: number
}

/** Leaves room for each step's items between its rank and the next step's. */
const RANKS_PER_STEP = 2 ** 32

/** About what an item's entry in `metadata.steps` takes, also when it is skipped. */
const RECORD_BYTES = 200

/** Whether a step waits for all above it. A read that may pause does, so that it never cuts off an approved call. */
export const runsAlone = ({ action }: CallStep): boolean => isWrite(action) || Boolean(action.needsApproval)

/** Runs one step: skips it, makes its call, or makes one for each item. */
export class StepRunner {
  private items: readonly unknown[] = []
  /** For each item, whether the step's `when` picks it. */
  private readonly wanted: boolean[] = []

  constructor(
    private readonly run: Run,
    private readonly step: CallStep,
    private readonly index: number,
  ) {}

  /** Resolves once the step's output is in place. */
  async start(): Promise<void> {
    const { run, step } = this
    const { evaluator } = run
    run.session.assertRunning()
    try {
      while (run.pacer.isDue) await run.pacer.pause()
      const runs =
        !run.guards.needsSkippedStep(step) &&
        (step.each ? await this.pickItems(step.each) : this.holds() && !this.computesWithSkipped())
      if (!runs) this.callFor().skip()
      evaluator.outputs[this.index] = !runs ? SKIPPED : await (step.each ? this.fanOut() : this.single())
      run.onStep?.(this.index)
    } catch (thrown) {
      throw this.callFor().fail(thrown)
    }
  }

  private computesWithSkipped(item?: number): boolean {
    const { run, step } = this
    const { skippable, references } = step
    const mayLack =
      skippable && references.some(({ from }) => typeof from === 'number' && run.program.steps[from]?.skippable)
    return Boolean(mayLack) && run.pacer.time(() => run.guards.computesWithSkipped(step, this.itemAt(item)))
  }

  private single(): Promise<unknown> {
    this.run.budget.spendCalls(1)
    return this.invoke()
  }

  private holds(item?: number): boolean {
    const { run, step } = this
    const { when } = step
    return !when || run.pacer.time(() => run.guards.holds(step, when, this.itemAt(item)))
  }

  /** Finds the list of an `each` and the items that `when` picks. Gives false if the whole step is skipped. */
  private async pickItems(each: NonNullable<CallStep['each']>): Promise<boolean> {
    const { guards, budget, pacer } = this.run
    const { wanted, step } = this
    // With `each`, a condition picks items. But one that is not about the item may guard against there being no list.
    const forAll = step.when && !isAboutItem(step.when) ? this.holds() : undefined
    const items = pacer.time(() => guards.items(step, each, forAll === false))
    if (items === SKIPPED) return false
    this.items = items
    budget.spendBytes(items.length * RECORD_BYTES)
    while (wanted.length < items.length) {
      if (pacer.isDue) await pacer.pause()
      else {
        const isWanted = forAll ?? this.holds(wanted.length)
        if (isWanted && this.computesWithSkipped(wanted.length)) return false
        wanted.push(isWanted)
      }
    }
    return true
  }

  private async fanOut(): Promise<unknown[]> {
    const { budget } = this.run
    const { wanted } = this
    budget.spendCalls(wanted.filter(Boolean).length)
    const outputs: unknown[] = []
    for (const [item, isWanted] of wanted.entries()) {
      if (!isWanted) this.callFor(item).skip()
      else outputs.push(runsAlone(this.step) ? [await this.invoke(item)] : this.invoke(item).then((output) => [output]))
    }
    return ((await Promise.all(outputs)) as [unknown][]).map(([output]) => output)
  }

  private itemAt(item?: number): unknown {
    return item === undefined ? item : this.items[item]
  }

  private keyFor(item?: number): string {
    return callKey(this.index - this.run.first, item)
  }

  private callFor(item?: number, secrets = this.step.secrets): Call {
    return new Call(this.run.session, this.step.action, this.siteFor(item, secrets))
  }

  private siteFor(item: number | undefined, secrets: CallStep['secrets']): CallSite {
    const { run, step, index } = this
    const key = this.keyFor(item)
    return {
      id: item === undefined ? step.id : `${step.id}[${item}]`,
      key,
      rank: index * RANKS_PER_STEP + (item ?? 0),
      paths: () => ({ call: pathOf(step.at), params: pathOf(step.params.at) }),
      program: run.digest,
      secrets,
      untrusted: step.untrusted,
      reuse: run.reuseFor?.(step, key),
      keepsOutput: true,
      validate: this.validatorFor(item),
      alsoPending: item === undefined ? undefined : () => this.pendingAfter(item),
      recorder: run.recorder?.forCall(key, step.action),
    }
  }

  private validatorFor(item?: number): CallSite['validate'] {
    const { run, step } = this
    if (step.hasCompatibleValues) return (input) => validateAround(input, step.action.input.accepts)
    if (partsBesideSeals(step).length === 0) return undefined
    return (input) =>
      validateBesideSeals(step, input, (part, late) => run.evaluator.input(step, this.itemAt(item), part, late).value)
  }

  private async invoke(item?: number): Promise<unknown> {
    const { run, step } = this
    const { slots, pacer } = run
    const earlier = run.recorder?.recall(this.keyFor(item))
    const settled = earlier && (earlier.type === 'start' ? !isRepeatable(step.action) : earlier.type !== 'fail')
    const turn = slots.take()
    if (turn) await turn
    let bytes = 0
    const build = (): unknown => {
      const input = run.evaluator.input(step, this.itemAt(item))
      bytes = input.bytes
      return input.value
    }
    try {
      let outcome: Promise<unknown>
      try {
        while (pacer.isDue) await pacer.pause()
        const call = this.callFor(item, run.evaluator.secretsOf(step, this.index, this.itemAt(item)))
        outcome = settled ? this.replay(call, earlier) : pacer.time(() => call.run(build), call.start)
      } finally {
        slots.load(bytes)
      }
      const output = await outcome
      run.budget.spendBytes(run.budget.sizeOf(output))
      return output
    } catch (thrown) {
      run.session.stop(asActionError(thrown))
      throw thrown
    } finally {
      slots.release(bytes)
    }
  }

  /** Gives a call the outcome that the journal has for it. */
  private async replay(call: Call, entry: CallEntry): Promise<unknown> {
    const { name, output } = this.step.action
    if (entry.type === 'spoil') throw call.fail(new ActionError(entry.error))
    if (entry.type !== 'end') {
      const message = `${name} began in an earlier run and its end was not recorded: find out whether it happened, or mark the action idempotent`
      throw call.fail(new ActionError({ code: 'outcome_unknown', message }), 'unknown')
    }
    const { value, problems } = entry.raw
      ? await output.validate(entry.output)
      : { value: entry.output, problems: undefined }
    if (problems) throw call.fail(invalid('invalid_output', `output from ${name}`, problems))
    call.replay(value)
    return entry.raw ? copyOf(value) : value
  }

  /** The later items of this step that would pause too. One whose input is faulty will fail in its turn. */
  private async pendingAfter(first: number): Promise<HeldCall[]> {
    const { run, step } = this
    const requests: HeldCall[] = []
    for (let item = first + 1; item < this.items.length && !run.session.failure; item++) {
      if (!this.wanted[item] || run.recorder?.recall(this.keyFor(item))?.type === 'end') continue
      try {
        while (run.pacer.isDue) await run.pacer.pause()
        const site = this.siteFor(item, run.evaluator.secretsOf(step, this.index, this.items[item]))
        const { value } = run.pacer.time(() => run.evaluator.input(step, this.items[item]))
        const request = await undecidedCall(run.session, step.action, site, value)
        if (request) requests.push(request)
      } catch {
        break
      }
    }
    return requests
  }
}
