import type { Session } from '../../action/session'
import type { Catalogue } from '../../catalogue/catalogue'
import type { Clock } from '../../catalogue/language'
import type { LetStep, Step } from '../../program/program'
import { readContext } from '../../run/context'
import { Echoes } from '../../run/echoes'
import type { UntypedOptions } from '../../run/execution'
import { StepValues } from '../../run/step-values'
import type { Found } from './stored-values'

/**
 * Works out a `let` whose value was not stored. It makes no call, and gives nothing if the expression now fails.
 *
 * @param steps The steps that it reads, and then itself.
 * @param values Those of the steps that it reads.
 */
export async function recompute(
  session: Session,
  { context: declared, language, limits }: Catalogue,
  steps: readonly Step[],
  values: unknown[],
  clock: Clock,
): Promise<Found> {
  const { masker } = session
  const { context: given = {} } = session.options as UntypedOptions
  const step = steps.at(-1) as LetStep
  const interpreter = language?.interpreter({ limits, clock: () => clock, poll: () => session.assertRunning() })
  const echoes = new Echoes(masker)
  if (!masker.isEmpty) for (const index of values.keys()) echoes.addSource(index)
  try {
    const context = await readContext(declared, { isPlan: true, steps, result: [] }, given, masker)
    const stepValues = new StepValues(values, context, echoes, () => interpreter)
    return { value: stepValues.compute(step.value, { step }, 'let', undefined) }
  } catch {
    session.assertRunning()
    return undefined
  }
}
