import { amend } from '../action/error'
import { asActionError } from '../action/session'
import { type LetStep, pathOf, type Step } from '../program/program'
import { type Run, runsAlone, StepRunner } from './runner'

/** Works out a `let`, which makes no call and leaves no record. */
async function runLet({ session, pacer, evaluator, onStep }: Run, step: LetStep, index: number): Promise<void> {
  try {
    session.assertRunning()
    while (pacer.isDue) await pacer.pause()
    pacer.time(() => evaluator.evaluateLet(step, index))
    onStep?.(index)
  } catch (thrown) {
    const error = asActionError(thrown)
    session.stop(amend(error, { path: error.path ?? pathOf(step.at) }))
    throw thrown
  }
}

/**
 * Runs the steps as if top to bottom. A read starts once its inputs and the writes above it are done; a write starts
 * once every step above it is done.
 */
export async function runSteps(run: Run): Promise<void> {
  const reading = new Map<unknown, Promise<void>>()
  const { steps } = run.program
  for (let index = run.evaluator.outputs.length; index < steps.length; index++) {
    const step = steps[index] as Step
    const start = (): Promise<void> =>
      step.kind === 'call' ? new StepRunner(run, step, index).start() : runLet(run, step as LetStep, index)
    if (step.kind === 'call' && runsAlone(step)) {
      if (reading.size > 0) await Promise.all(reading.values()).then(() => reading.clear())
      await start()
    } else {
      let inputs: Promise<unknown> | undefined
      for (const { from } of step.references) {
        const input = reading.get(from)
        if (input) inputs = inputs ? Promise.all([inputs, input]) : input
      }
      reading.set(index, inputs ? inputs.then(start) : start())
    }
  }
  if (reading.size > 0) await Promise.all(reading.values())
}
