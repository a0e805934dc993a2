import { runCallable } from '../action/action'
import { type Callable, isWrite } from '../action/callable'
import { ActionError } from '../action/error'
import { Session, type SessionOptions } from '../action/session'
import type { Envelope, Middleware, RunOptions } from '../action/types'
import type { Catalogue } from '../catalogue/catalogue'
import { limitsFrom } from '../catalogue/limits'
import { naturalValue, type Program, pathOf, type Term } from '../program/program'
import { hasSecret } from '../shape/inspect'
import { UNKNOWN } from '../shape/shape'
import { type Dictionary, once } from '../shape/values'
import { Budget } from './budget'
import { readContext } from './context'
import { Echoes } from './echoes'
import { Evaluator } from './evaluate'
import { chainDigest, contextDigest } from './fingerprint'
import type { Journal } from './journal'
import { Pacer } from './pacer'
import { Recorder } from './recorder'
import { runSteps } from './runner'
import { Slots } from './slots'

export interface ChainRunOptions extends RunOptions {
  /** How many calls may run at once. @default 16 */
  readonly concurrency?: number | undefined
  /** Records each call, so that a second `execute` of the same chain goes on where this one stopped. */
  readonly journal?: Journal | undefined
}

export interface UntypedOptions extends ChainRunOptions, SessionOptions {
  readonly context?: Readonly<Dictionary>
}

/** Going on after a pause with no journal would repeat the writes before it, so such a chain does not begin. */
function assertResumable({ steps }: Program): void {
  let written = false
  for (const { action, each, at } of steps) {
    if (action.needsApproval && (written || (each && isWrite(action)))) {
      const message = `${action.name} may need approval after a write has run: pass options.approve to decide on the spot, or options.journal to go on later`
      throw new ActionError({ code: 'approval_required', message, action: action.name, path: pathOf(at), pending: [] })
    }
    written ||= isWrite(action)
  }
}

/** The running of a checked program in a session, and of any programs that continue it. */
export class Execution {
  /** The output of each step that has run, or `SKIPPED`. */
  readonly outputs: unknown[] = []
  private readonly budget: Budget
  private readonly echoes: Echoes

  constructor(
    private readonly session: Session,
    private readonly catalogue: Pick<Catalogue, 'context' | 'limits'>,
    private readonly options: UntypedOptions,
  ) {
    this.budget = new Budget(catalogue.limits)
    this.echoes = new Echoes(session.masker)
  }

  /** Runs the steps that have not run yet, and gives the program's data. A journal serves one program only. */
  async run(program: Program): Promise<unknown> {
    const { session, catalogue, budget, outputs } = this
    const { journal, approve, identity, concurrency = 16, context: given = {} } = this.options
    if (!(concurrency >= 1))
      throw new ActionError({ code: 'invalid_input', message: 'options.concurrency must be 1 or more' })
    if (journal && typeof journal.open !== 'function')
      throw new ActionError({
        code: 'invalid_input',
        message: 'options.journal must be a journal, such as fileJournal(path)',
      })
    const context =
      catalogue.context.size > 0 ? await readContext(catalogue.context, program, given, session.masker) : {}
    if (!journal && !approve) assertResumable(program)
    // Known from the start, since a call that a journal replays never builds its input.
    for (const { action, params } of program.steps)
      if (hasSecret(action.input.accepts)) session.masker.learn(naturalValue(params), action.input.accepts)

    const digest = once(() => chainDigest(program))
    let recorder: Recorder | undefined
    if (journal) {
      const begun = {
        chain: await digest(),
        context: await contextDigest(catalogue.context, given),
        account: identity?.account ?? null,
      }
      session.assertRunning()
      recorder = new Recorder(session, journal)
      await recorder.begin(begun)
    }
    const values = new Evaluator(outputs, context, given, budget, session.masker, this.echoes)
    const slots = new Slots(Math.floor(concurrency))
    await runSteps({ session, program, values, budget, slots, pacer: new Pacer(session), recorder, digest })
    return values.result(program)
  }
}

/** Runs one action on plain values, as `action.run` does, and with a journal as a chain of that one call. */
export function executeCall(
  action: Callable,
  middleware: readonly Middleware[],
  input: unknown,
  options: UntypedOptions,
): Promise<Envelope<unknown>> {
  if (!options.journal) return runCallable(action, input, options, middleware)
  const params: Term = {
    kind: 'scalar',
    value: input,
    type: { kind: 'unknown' },
    shape: UNKNOWN,
    at: undefined,
    fixed: true,
  }
  const steps = [{ id: 'root', at: undefined, action, params, references: [], hasCompatibleValues: false }]
  const session = new Session(action.name, options, middleware)
  const execution = new Execution(session, { context: new Map(), limits: limitsFrom() }, options)
  return session.run(() => execution.run({ isPlan: false, steps, result: [] }))
}
