import { runCallable } from '../action/action'
import { assertAuthorized } from '../action/auth'
import { type Callable, isWrite } from '../action/callable'
import { ActionError, demand } from '../action/error'
import type { SecretMasker } from '../action/secrets'
import { Session, type SessionOptions } from '../action/session'
import type { Envelope, Middleware, RunOptions } from '../action/types'
import type { Catalogue } from '../catalogue/catalogue'
import type { Clock, Interpreter } from '../catalogue/language'
import { limitsFrom } from '../catalogue/limits'
import {
  type CallStep,
  callsOf,
  computes,
  mayPause,
  naturalValue,
  type Program,
  pathOf,
  type Term,
} from '../program/program'
import { hasSecret } from '../shape/inspect'
import { UNKNOWN } from '../shape/shape'
import { type Dictionary, once, tried } from '../shape/values'
import { Budget } from './budget'
import { type ClockOptions, clockFrom } from './clock'
import { readContext } from './context'
import { chainDigest, contextDigest } from './digests'
import { Echoes } from './echoes'
import { Evaluator } from './evaluate'
import { Guards } from './guards'
import { assertJournal, type Journal } from './journal'
import { Pacer } from './pacer'
import { Recorder } from './recorder'
import type { ReuseFor } from './runner'
import { runSteps } from './schedule'
import { Slots } from './slots'
import { StepValues } from './step-values'

/** The options of `execute`, apart from `deps` and `context`, whose types depend on the executor. */
export interface ChainRunOptions extends RunOptions, ClockOptions {
  /** How many calls may run at once. @default 16 */
  readonly concurrency?: number | undefined
  /** Records each call, so that a second `execute` of the same chain goes on where this one stopped. */
  readonly journal?: Journal | undefined
}

export interface UntypedOptions extends ChainRunOptions, SessionOptions {
  readonly context?: Readonly<Dictionary>
}

/** What an agent's round has beside the options of `execute`. */
export interface Round {
  /** The values of the program's remembered steps. */
  readonly remembered: readonly unknown[]
  /** Stands for the program in the journal and in approval ids. */
  readonly digest: string
  readonly reuseFor: ReuseFor
  /** Is told of each step that has its value. */
  readonly onStep: (index: number) => void
  /** Whether a pause can be resumed, which the round's own journal does not tell. */
  readonly mayPause: boolean
  /** Whether an earlier round of the turn has made a write. */
  readonly hasWritten: boolean
}

/** Going on after a pause with no journal would repeat the writes before it, so such a chain does not begin. */
function assertResumable({ steps }: Program, hasWritten = false): void {
  let written = hasWritten
  for (const step of steps) {
    if (step.kind !== 'call') continue
    const { action, each, at } = step
    if (mayPause(step) && (written || (each && isWrite(action)))) {
      const message = `${action.name} may need approval after a write has run: pass options.approve to decide on the spot, or options.journal to go on later`
      throw new ActionError({ code: 'approval_required', message, action: action.name, path: pathOf(at), pending: [] })
    }
    written ||= isWrite(action)
  }
}

/** Learns the secrets that are written into a program's calls. */
export function learnWrittenSecrets({ steps }: Program, masker: SecretMasker): void {
  for (const { action, params } of callsOf(steps))
    if (hasSecret(action.input.accepts)) masker.learn(naturalValue(params), action.input.accepts)
}

/** Runs a checked program in a session, and any programs that continue it. The session makes the envelope. */
export class Execution {
  /** The output of each step that has run, or `SKIPPED`. */
  readonly outputs: unknown[]
  /** Works out terms from the outputs, once a program has begun. */
  evaluator?: Evaluator
  private readonly budget: Budget
  private readonly echoes: Echoes
  private clock: Clock
  private interpreter?: Interpreter

  constructor(
    private readonly session: Session,
    private readonly catalogue: Pick<Catalogue, 'context' | 'limits' | 'language'>,
    private readonly options: UntypedOptions,
    private readonly round?: Round,
  ) {
    this.budget = new Budget(catalogue.limits)
    this.echoes = new Echoes(session.masker)
    this.clock = clockFrom(options, session.start)
    this.outputs = round ? [...round.remembered] : []
    if (!session.masker.isEmpty) for (const index of this.outputs.keys()) this.echoes.addSource(index)
  }

  private readonly interpret = (): Interpreter | undefined => {
    const { limits, language } = this.catalogue
    this.interpreter ??= language?.interpreter({
      limits,
      clock: () => this.clock,
      poll: () => this.session.assertRunning(),
    })
    return this.interpreter
  }

  /** Runs the steps that have not run yet, and gives the program's data. A journal serves one program only. */
  async run(program: Program): Promise<unknown> {
    const { session, catalogue, budget, outputs, echoes, round } = this
    const { journal, approve, identity, authorize, concurrency = 16, context: given = {} } = this.options
    demand(concurrency >= 1, 'options.concurrency must be 1 or more')
    if (journal) assertJournal(journal)
    if (authorize)
      await assertAuthorized(
        callsOf(program.steps).map(({ action }) => action),
        identity,
      )
    const context =
      catalogue.context.size > 0 ? await readContext(catalogue.context, program, given, session.masker) : {}
    if (!(round ? round.mayPause : journal) && !approve) assertResumable(program, round?.hasWritten)
    // Known from the start, since a call that a journal replays never builds its input.
    learnWrittenSecrets(program, session.masker)

    const digest = once(async () => round?.digest ?? chainDigest(program))
    let recorder: Recorder | undefined
    if (journal) {
      const begun = {
        chain: await digest(),
        context: await contextDigest(catalogue.context, given),
        account: identity?.account ?? null,
        clock: computes(program) ? this.clock : undefined,
      }
      session.assertRunning()
      recorder = new Recorder(session, journal)
      this.clock = (await recorder.begin(begun)) ?? this.clock
    }
    const stepValues = new StepValues(outputs, context, echoes, this.interpret)
    const evaluator = new Evaluator(stepValues, given, budget, session.masker, echoes)
    this.evaluator = evaluator
    const [slots, pacer] = [new Slots(Math.floor(concurrency)), new Pacer(session)]
    const first = round?.remembered.length ?? 0
    await runSteps({
      session,
      program,
      evaluator,
      guards: new Guards(stepValues, evaluator, echoes),
      budget,
      slots,
      pacer,
      recorder,
      digest,
      first,
      reuseFor: round?.reuseFor,
      onStep: round?.onStep,
    })
    if (program.result.length > 0) return evaluator.result(program)
    if (program.steps.length === first) return undefined
    // Beside an answer the last step is no result, and may name what is no data, such as a formatter.
    return program.say ? tried(() => evaluator.result(program)) : evaluator.result(program)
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
  const shape = action.output.yields
  const steps: CallStep[] = [
    { kind: 'call', id: 'root', at: undefined, action, params, shape, references: [], hasCompatibleValues: false },
  ]
  const session = new Session(action.name, options, middleware)
  const catalogue = { context: new Map(), limits: limitsFrom() }
  return session.run(async () => new Execution(session, catalogue, options).run({ isPlan: false, steps, result: [] }))
}
