import { UNTRUSTED } from '../shape/shape'
import type { Computation, Reference, Step } from './program'

/** Whether a step or a result may be skipped for needing a step that is. */
export function skippableBy(
  steps: readonly Step[],
  references: readonly Reference[],
  computations: readonly Computation[],
): Step['skippable'] {
  let isNeeded = false
  let isSteered = false
  for (const { from, hasFallback } of references) {
    const other = typeof from === 'number' ? steps[from] : undefined
    if (!other?.skippable) continue
    // `??` replaces a skipped call, but not one that a `let` holds inside its value.
    isNeeded ||= !(hasFallback && other.kind === 'call')
    isSteered ||= other.skippable === 'untrusted'
  }
  if (!isNeeded) return undefined
  // An outsider who picks the branch of an expression decides whether the skipped step is needed.
  return isSteered || computations.some(({ expression }) => expression.branchFlows & UNTRUSTED) ? 'untrusted' : 'plain'
}
