import type { Program, Step } from '../../program/program'
import { runsAlone } from '../../run/runner'
import { surfaceFlows } from '../../shape/inspect'
import { UNTRUSTED } from '../../shape/shape'

const isBarrier = (step: Step): boolean => step.kind === 'call' && runsAlone(step)

/** Whether an outsider has a say in how many calls a step makes. */
const isSteered = (step: Step): boolean =>
  step.kind === 'call' &&
  (step.skippable === 'untrusted' || (step.each !== undefined && (surfaceFlows(step.shape) & UNTRUSTED) !== 0))

/**
 * A read that is skipped ends sooner than one that runs, so its having finished when another fails would tell the model
 * of the skip. Where an outsider decides that, it counts as finished only once the run can't have got so far without it.
 */
export class HeldSteps {
  private readonly held = new Set<number>()
  private count = 0

  /**
   * @param first The index of the first step that is not remembered.
   * @param note Counts a step as finished.
   */
  constructor(
    private readonly steps: Program['steps'],
    private readonly first: number,
    private readonly note: (index: number) => void,
  ) {}

  finished(index: number): void {
    const step = this.steps[index] as Step
    const waits = isSteered(step) || step.references.some(({ from }) => this.held.has(from as number))
    const isLast = ++this.count === this.steps.length - this.first
    if (isLast || isBarrier(step)) this.release(this.held)
    else if (waits) {
      this.held.add(index)
      return
    }
    this.note(index)
  }

  /** The run has stopped at this step, so all that it waited for has finished. */
  stoppedAt(step: Step): void {
    const needed = new Set(step.references.map(({ from }) => from))
    for (const index of needed) for (const { from } of this.steps[index as number]?.references ?? []) needed.add(from)
    this.release([...this.held].filter((index) => isBarrier(step) || needed.has(index)))
  }

  private release(indexes: Iterable<number>): void {
    for (const index of [...indexes].sort((a, b) => a - b)) {
      this.held.delete(index)
      this.note(index)
    }
  }
}
