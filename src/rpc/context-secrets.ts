import { ActionError } from '../action/error'
import { type At, deferredIn, type Program, pathOf, type Reference, referencesOf } from '../program/program'
import { hasSecret } from '../shape/inspect'
import { quote } from '../shape/text'

const isServers = ({ from, shape }: Reference): boolean => from === 'context' && hasSecret(shape)

function refuse({ text }: Reference, at: At): never {
  const message = `${quote(text)} holds a secret of the context, which can go only into a parameter that is secret too`
  throw new ActionError({ code: 'forbidden', message, path: pathOf(at) })
}

/**
 * Refuses a program that could bring a secret of the context out. Masking would not do: the caller gets `data` as it is,
 * and an action that takes plain text may respell it, or store it to be read later.
 */
export function keepingSecrets(program: Program): Program {
  for (const { references, secrets, at } of program.steps) {
    const secret = secrets?.exposed && references.find(isServers)
    if (secret) refuse(secret, at)
  }
  for (const deferred of program.result.flatMap(({ value }) => deferredIn(value))) {
    const secret = referencesOf(deferred).find(isServers)
    if (secret) refuse(secret, deferred.at)
  }
  return program
}
