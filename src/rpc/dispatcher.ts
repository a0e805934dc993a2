import { assertMiddleware } from '../action/action'
import { unauthenticated } from '../action/auth'
import { isWrite } from '../action/callable'
import { ActionError, invalid } from '../action/error'
import { asActionError, quietly, Session } from '../action/session'
import type { Envelope, Middleware } from '../action/types'
import { markStranger } from '../bus/strangers'
import { givesUntrusted } from '../catalogue/catalogue'
import { execute } from '../chain/execute'
import { callablesOf, type Engine, engineOf } from '../chain/executor'
import { check } from '../check/check'
import { callsOf, type Program } from '../program/program'
import { badZone, isZone } from '../run/clock'
import { executeCall, type UntypedOptions } from '../run/execution'
import { oneLine, quote, suggest } from '../shape/text'
import type { Dictionary } from '../shape/values'
import { assertAuth, type Caller, objection, SEND_CREDENTIALS } from './access'
import { gatedByCopies } from './copies'
import type { Dispatcher, DispatcherOptions, DispatchOptions, Prepare, Served } from './dispatcher.types'
import { tooManyFaults } from './fault-count'
import { publicEnvelope, publicEvent, refusal } from './public'

export type { Dispatcher, DispatcherOptions, DispatchOptions, Prepare, Served }

/**
 * @param advice What a caller who needs an identity is told to do.
 * @throws On a programmer's mistake in the options.
 */
export function createDispatcher(options: DispatcherOptions, advice = SEND_CREDENTIALS): Dispatcher {
  const { executor, deps, logger, tracer, context, timeZone, middleware = [] } = options
  assertMiddleware(middleware)
  if (timeZone !== undefined && !isZone(timeZone)) throw new TypeError(badZone(timeZone))
  const engine = executor && engineOf(executor)
  const inExecutor: ReadonlyMap<string, Served> = engine?.catalogue.actions ?? new Map()
  const listed: ReadonlyMap<string, Served> = engine && !options.actions ? inExecutor : callablesOf(options.actions)
  for (const action of [...listed.values(), ...inExecutor.values()]) assertAuth(action)
  const [actions, chained] = [gatedByCopies(listed, inExecutor), gatedByCopies(inExecutor, listed)]
  const chainLayers = [...middleware, ...(engine?.middleware ?? [])]
  const handlers = new Set([...chained.values()].map((action) => action.execute))
  const meetsOutsiders = engine !== undefined && givesUntrusted(engine.catalogue)
  const admitsStrangers = [...chained.values()].some(({ auth }) => auth === 'public')

  /** The executor's middleware follows its actions, under whatever name, also when they are called alone. */
  const layersFor = ({ name, execute }: Served): readonly Middleware[] =>
    chained.has(name) || handlers.has(execute) ? chainLayers : middleware

  function around(layers: readonly Middleware[], { identity, trusted, guard }: DispatchOptions): readonly Middleware[] {
    const marked = identity || trusted ? layers : [markStranger, ...layers]
    return guard ? [guard, ...marked] : marked
  }

  function missing(name: string, { identity, trusted }: Caller): ActionError {
    const hint = identity || trusted ? suggest(name, actions.keys(), 'actions') : ''
    return new ActionError({ code: 'not_found', message: `There is no action ${quote(name)}.${hint}` })
  }

  /** Why a call is refused before it begins. Most calls wait for nothing here. */
  function verdictOn(name: string, input: unknown, caller: Caller): ReturnType<typeof objection> {
    const action = actions.get(name)
    if (!action) return missing(name, caller)
    const verdict = objection(action, caller, advice)
    const orFaults = (error?: ActionError): ReturnType<typeof objection> => error ?? tooManyFaults(action, input)
    return verdict instanceof Promise ? verdict.then(orFaults) : orFaults(verdict)
  }

  function engineFor({ identity, trusted }: Caller): Engine {
    if (!engine) throw new ActionError({ code: 'not_found', message: 'Chains are not run here: there is no executor' })
    // The issues of a faulty chain would tell a stranger about the actions.
    if (!identity && !trusted && !admitsStrangers) throw unauthenticated('A chain', advice)
    return engine
  }

  const gated = (action: Served): Served =>
    (inExecutor.get(action.name) === action && chained.get(action.name)) || action

  /** An action that is public only in the executor needs an identity in a chain too. */
  async function authorise(action: Served, caller: Caller): Promise<ActionError | undefined> {
    const own = gated(action)
    return objection(own.auth === 'public' ? (actions.get(own.name) ?? own) : own, caller, advice)
  }

  /** The program with the gates of both copies on each of its actions, if the caller may use them all. */
  async function authorised(program: Program, caller: Caller): Promise<Program> {
    const used = [...new Set(callsOf(program.steps).map((step) => step.action))]
    for (const action of used) {
      const error = await authorise(action, caller)
      if (error) throw error
    }
    if (used.every((action) => gated(action) === action)) return program
    return {
      ...program,
      steps: program.steps.map((step) => (step.kind === 'call' ? { ...step, action: gated(step.action) } : step)),
    }
  }

  const contextFor: Dispatcher['contextFor'] = async ({ identity }) =>
    typeof context === 'function' ? context(identity) : context

  function runOptions(given: DispatchOptions, values?: Readonly<Dictionary>): UntypedOptions {
    const { onEvent, trusted } = given
    // Spelled out, because spreading objects of so many shapes is a tenth of the cost of a request.
    return {
      deps,
      context: values,
      logger: given.logger ?? logger,
      tracer: given.tracer ?? tracer,
      onEvent: onEvent && !trusted ? (event) => onEvent(publicEvent(event)) : onEvent,
      identity: given.identity,
      signal: given.signal,
      timeout: given.timeout,
      correlationId: given.correlationId,
      concurrency: given.concurrency,
      journal: given.journal,
      approve: given.approve,
      approvals: given.approvals,
      now: given.now,
      timeZone: given.timeZone ?? timeZone,
      authorize: undefined,
    } satisfies Record<keyof UntypedOptions, unknown> & UntypedOptions
  }

  /** A call logs its own failure. What was thrown outside of any call is logged here, before it is hidden. */
  function answer<Data>(envelope: Envelope<Data>, { trusted }: Caller): Envelope<Data> {
    if (envelope.ok) return envelope
    const { error, metadata } = envelope
    if (
      error.cause !== undefined &&
      error.code !== 'aborted' &&
      !metadata.steps.some(({ status }) => status !== 'ok')
    ) {
      const line = `[${metadata.displayName}:${metadata.correlationId}] Request Failed (error: ${asActionError(error.cause).message})`
      quietly(() => logger?.error(oneLine(line)))
    }
    return trusted ? envelope : publicEnvelope<Data>(envelope)
  }

  return {
    actions,
    chained,
    chainsMayPause: [...chained.values()].some((action) => action.needsApproval || (meetsOutsiders && isWrite(action))),
    executor,
    logger,
    contextFor,
    authorise,

    async call(name, input, given = {}) {
      const action = actions.get(name)
      const verdict = verdictOn(name, input, given)
      const error = verdict instanceof Promise ? await verdict : verdict
      if (error || !action) return answer(refusal(name, error as ActionError, given.correlationId), given)
      return answer(await executeCall(action, around(layersFor(action), given), input, runOptions(given)), given)
    },

    async chain(chain, given = {}, prepare = (program) => program) {
      try {
        const { catalogue } = engineFor(given)
        const values = given.pinnedContext ?? (await contextFor(given))
        const admit: Prepare = async (program, masker) => prepare(await authorised(program, given), masker, values)
        const layers = around(chainLayers, given)
        return answer(await execute(catalogue, layers, chain, runOptions(given, values), admit), given)
      } catch (thrown) {
        return answer(refusal('Chain', asActionError(thrown), given.correlationId), given)
      }
    },

    async checkCall(name, input, caller = {}) {
      const session = new Session(name, {})
      const checked = await session.run(async () => {
        const action = actions.get(name)
        const error = await verdictOn(name, input, caller)
        if (error || !action) throw error
        session.masker.learn(input, action.input.accepts)
        const { problems } = await action.input.validate(input)
        if (problems) throw Object.assign(invalid('invalid_input', `input for ${name}`, problems), { action: name })
        return action
      })
      return answer(checked, caller)
    },

    async checkChain(chain, caller = {}) {
      const checking = async (): Promise<Program> => authorised(await check(engineFor(caller).catalogue, chain), caller)
      return answer(await new Session('Chain', {}).run(checking), caller)
    },
  }
}
