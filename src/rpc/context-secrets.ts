import { ActionError } from '../action/error'
import {
  type At,
  closingTerms,
  contextReferences,
  deferredIn,
  type Program,
  pathOf,
  sourcesOf,
} from '../program/program'
import { hasSecret, holdsContextSecret } from '../shape/inspect'
import type { Shape } from '../shape/shape'
import { quote } from '../shape/text'

interface Source {
  readonly text: string
  readonly shape: Shape
  readonly from?: unknown
}

/** Whether a value is a secret of the context, or a plan made it from one. */
const isServers = ({ from, shape }: Source): boolean =>
  from === 'context' ? hasSecret(shape) : holdsContextSecret(shape)

function refuseAny(sources: readonly Source[], at: At): void {
  const secret = sources.find(isServers)
  if (!secret) return
  const message = `${quote(secret.text)} holds a secret of the context, which can go only into a parameter that is secret too`
  throw new ActionError({ code: 'forbidden', message, path: pathOf(at) })
}

/**
 * Refuses a program that could reveal a secret of the context. Masking would not be enough: the caller gets `data`
 * unmasked, and an action that takes plain text could encode the secret, or store it to be read later.
 */
export function keepingSecrets(program: Program): Program {
  if (!contextReferences(program).some(isServers)) return program
  for (const step of program.steps)
    if (step.kind === 'call' && step.secrets?.exposed) refuseAny(step.references, step.at)
  for (const deferred of closingTerms(program).flatMap((term) => deferredIn(term)))
    refuseAny(sourcesOf(deferred), deferred.at)
  const last = program.steps.at(-1)
  if (last?.kind === 'let' && program.result.length === 0) refuseAny([last.value], last.at)
  return program
}
