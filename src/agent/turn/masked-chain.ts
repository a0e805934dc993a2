import type { SecretMasker } from '../../action/secrets'
import type { Program } from '../../program/program'
import { learnWrittenSecrets } from '../../run/execution'
import { copyOf } from '../../shape/copy'

/** A copy of a plan for an observer, without the secrets that the model typed into it. */
export function maskedChain(chain: unknown, program: Program, masker: SecretMasker): unknown {
  learnWrittenSecrets(program, masker)
  return copyOf(masker.mask(chain))
}
