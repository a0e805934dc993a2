import type { Callable } from '../action/callable'
import type { ExpressionTerm, ReferenceTerm } from '../program/program'
import { conform, MISFIT, type PendingVerdicts } from '../shape/conform'
import { copyOf } from '../shape/copy'
import { hasBrand } from '../shape/inspect'
import { SKIPPED } from '../shape/nothing'
import { typeName } from '../shape/print'
import { clip } from '../shape/text'
import { needsNoConforming, validatorCopies } from '../shape/validator-copies'
import { invalidAt } from './step-values'

/** A value for the parameter that it fills: a copy, unless the input's validator will make one. */
export function carry(
  value: unknown,
  term: ReferenceTerm | ExpressionTerm,
  action: Callable,
  late?: PendingVerdicts,
): unknown {
  if (value === undefined || value === SKIPPED) return value
  const { shape, at } = term
  const source = term.kind === 'reference' ? term.reference : term.computation
  if (
    typeof value === 'object' &&
    validatorCopies(action.input.accepts) &&
    needsNoConforming(value, source.shape, shape)
  )
    return value
  const guarded = hasBrand(action.input.accepts)
  const passed = guarded || typeof value === 'object' ? conform(value, source.shape, shape, late) : value
  if (passed !== MISFIT) return passed
  // With no brand at stake, the input's own schema has the last word, and says best what is wrong.
  if (!guarded) return copyOf(value)
  throw invalidAt(
    `Invalid input for ${action.name}: ${clip(source.text, 200) || 'an output'} turned out not to be ${typeName(shape)}`,
    at,
  )
}
