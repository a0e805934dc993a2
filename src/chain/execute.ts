import type { SecretMasker } from '../action/secrets'
import { Session } from '../action/session'
import type { Envelope, Middleware } from '../action/types'
import type { Catalogue } from '../catalogue/catalogue'
import { check } from '../check/check'
import type { CallStep, Program } from '../program/program'
import { Execution, type UntypedOptions } from '../run/execution'

/**
 * Checks a chain and runs it. Never rejects.
 *
 * @param prepare Sees the sound program before anything runs, and may change or refuse it. It gets the run's masker.
 */
export function execute(
  catalogue: Catalogue,
  middleware: readonly Middleware[],
  chain: unknown,
  options: UntypedOptions,
  prepare?: (program: Program, masker: SecretMasker) => Program | Promise<Program>,
): Promise<Envelope<unknown>> {
  const session = new Session(catalogue.isPlan ? 'Plan' : 'Chain', options, middleware)
  return session.run(async () => {
    const checking = check(catalogue, chain)
    const program = checking instanceof Promise ? await checking : checking
    if (!program.isPlan) session.displayName = (program.steps.at(-1) as CallStep).action.name
    return new Execution(session, catalogue, options).run(prepare ? await prepare(program, session.masker) : program)
  })
}
