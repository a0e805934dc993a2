import type { SecretMasker } from '../../action/secrets'
import { referencesIn, type Term } from '../../program/program'
import type { Evaluator } from '../../run/evaluate'
import { invalidAt } from '../../run/step-values'
import { casesWithin } from '../../shape/inspect'
import { STRING } from '../../shape/shape'

/** Whether each secret that a term reads can be found again in a text, which `true` or `"high"` can't. */
const secretsAreSpelled = (term: Term): boolean =>
  [...casesWithin(referencesIn(term).flatMap(({ shape }) => shape.cases))].every(
    ({ secret, kind }) => !secret || !/^(boolean|enum|unknown)$/.test(kind),
  )

/** The answer for the user, with its secrets masked. Throws if it is no text. */
export function answerFrom(say: Term, values: Evaluator, masker: SecretMasker): string {
  // A text that is built from a secret is secret as a whole. Where it is safe to, only the secret in it is masked.
  const isPlain = say.kind === 'expression' && secretsAreSpelled(say)
  const text = values.closing(isPlain ? { ...say, computation: { ...say.computation, shape: STRING } } : say)
  if (typeof text === 'string') return masker.maskText(text)
  const found =
    text === undefined || text === null ? 'needs a step that was skipped, or found nothing' : 'is not a text'
  throw invalidAt(`"say" ${found}`, say.at)
}
