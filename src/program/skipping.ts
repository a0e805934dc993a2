import { UNTRUSTED } from '../shape/shape'
import type { Computation, Reference, Step } from './program'

/** Whether a step or a result may be skipped for needing a step that is. */
export function skippableBy(
  steps: readonly Step[],
  references: readonly Reference[],
  computations: readonly Computation[],
): Step['skippable'] {
  let skippable: Step['skippable']
  for (const { from } of references) {
    const other = typeof from === 'number' ? steps[from]?.skippable : undefined
    if (other === 'untrusted') return other
    skippable ??= other
  }
  // An outsider who picks the branch of an expression decides whether the skipped step is needed.
  return skippable && computations.some(({ expression }) => expression.branchFlows & UNTRUSTED)
    ? 'untrusted'
    : skippable
}
