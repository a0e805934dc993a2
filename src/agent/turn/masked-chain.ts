import type { SecretMasker } from '../../action/secrets'
import { callsOf, naturalValue, type Program } from '../../program/program'
import { copyOf } from '../../shape/copy'

/** A copy of a plan for an observer, without the secrets that the model typed into it. */
export function maskedChain(chain: unknown, { steps }: Program, masker: SecretMasker): unknown {
  for (const { action, params } of callsOf(steps)) masker.learn(naturalValue(params), action.input.accepts)
  return copyOf(masker.mask(chain))
}
