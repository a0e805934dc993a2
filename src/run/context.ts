import { invalid } from '../action/error'
import type { SecretMasker } from '../action/secrets'
import type { Catalogue } from '../catalogue/catalogue'
import { contextReferences, type Program } from '../program/program'
import type { Problem } from '../shape/shape'
import { type Dictionary, own, put } from '../shape/values'

/** The context as a run sees it. What is given is validated, and what the chain names must be given. */
export async function readContext(
  declared: Catalogue['context'],
  program: Program,
  given: Readonly<Dictionary>,
  masker: SecretMasker,
): Promise<Dictionary> {
  const named = new Set(contextReferences(program).map(({ segments }) => segments[0]))
  const context: Dictionary = {}
  const problems: Problem[] = []
  for (const [name, { accepts, yields, validate }] of declared) {
    const raw = own(given, name)
    if (raw === undefined && !named.has(name) && !named.has(undefined)) continue
    masker.learn(raw, accepts)
    const verdict = await validate(raw)
    masker.learn(verdict.value, yields)
    put(context, name, verdict.value)
    if (verdict.problems && raw === undefined)
      problems.push({
        path: [name],
        message: 'The chain needs this value, and the program that runs it gave none in its `context` option',
      })
    else problems.push(...(verdict.problems ?? []).map(({ path, message }) => ({ path: [name, ...path], message })))
  }
  if (problems.length > 0) throw invalid('invalid_input', 'context', problems, ['$'])
  return context
}
