import { type Actions, assertMiddleware, type Exposure } from '../action/action'
import type { Callable } from '../action/callable'
import { ActionError, invalid } from '../action/error'
import type { SecretMasker } from '../action/secrets'
import { asActionError, quietly, Session } from '../action/session'
import type { Envelope, Identity, Logger, Middleware } from '../action/types'
import { execute } from '../chain/execute'
import { type AnyExecutor, callablesOf, type Engine, engineOf } from '../chain/executor'
import { check } from '../check/check'
import type { Program } from '../program/program'
import { type ChainRunOptions, executeCall, type UntypedOptions } from '../run/execution'
import type { Journal } from '../run/journal'
import { oneLine, quote, suggest } from '../shape/text'
import type { Dictionary } from '../shape/values'
import { assertAuth, type Caller, objection, unauthenticated } from './access'
import { publicEnvelope, publicEvent, refusal } from './public'

/** An action as the transports know it: named, with its schemas read, and with its `web`, `task`, `mcp` and `auth`. */
export type Served = Callable & Exposure

export interface DispatcherOptions {
  /** What may be called one at a time. @default the executor's actions */
  readonly actions?: Actions
  /** Runs chains. Without one, a chain is `not_found`. */
  readonly executor?: AnyExecutor
  readonly deps?: object
  /** Goes around every call, outside the executor's middleware and the action's own. */
  readonly middleware?: readonly Middleware[]
  /** Without one nothing is logged, not even the unexpected errors that callers are not shown. */
  readonly logger?: Logger
  /** The values that a chain may name as `$.NAME`, or a function that gives them for a caller. */
  readonly context?:
    | Readonly<Dictionary>
    | ((identity: Identity | undefined) => Readonly<Dictionary> | Promise<Readonly<Dictionary>>)
}

/** `approvals` and `approve` are obeyed as given: the transport answers for who may decide. */
export interface DispatchOptions extends Caller, ChainRunOptions {}

/**
 * What stands behind every transport, so that all of them authorise, validate, wrap and fail alike. No member throws
 * or rejects. Unless the caller is trusted, errors in envelopes and events come in the form that `publicError` gives.
 */
export interface Dispatcher {
  readonly actions: ReadonlyMap<string, Served>
  readonly executor: AnyExecutor | undefined
  readonly logger: Logger | undefined
  /** Why this caller may not use this action (`unauthenticated` or `forbidden`), or nothing if they may. */
  authorise(action: Served, caller: Caller): Promise<ActionError | undefined>
  /** Runs one action on natural values. An unknown name is `not_found`. */
  call(name: string, input: unknown, options?: DispatchOptions): Promise<Envelope<unknown>>
  /** Runs a chain, bare or as its root, if the caller may use every action in it. `prepare` may change or refuse it. */
  chain(chain: unknown, options?: DispatchOptions, prepare?: Prepare): Promise<Envelope<unknown>>
  /** Finds the action, authorises the caller and validates the input. Runs nothing; `data` is the action. */
  checkCall(name: string, input: unknown, caller?: Caller): Promise<Envelope<Served>>
  /** Checks the chain and authorises the caller. Runs nothing; `data` is the checked program. */
  checkChain(chain: unknown, caller?: Caller): Promise<Envelope<Program>>
}

/** Sees a sound, authorised program before anything runs. It refuses by throwing an `ActionError`. */
type Prepare = (program: Program, masker: SecretMasker, context?: Readonly<Dictionary>) => Program | Promise<Program>

/** @throws On a programmer's mistake in the options. */
export function createDispatcher(options: DispatcherOptions): Dispatcher {
  const { executor, deps, logger, context, middleware = [] } = options
  assertMiddleware(middleware)
  const engine = executor && engineOf(executor)
  const chained: ReadonlyMap<string, Served> = engine?.catalogue.actions ?? new Map()
  const actions: ReadonlyMap<string, Served> = engine && !options.actions ? chained : callablesOf(options.actions)
  for (const action of [...actions.values(), ...chained.values()]) assertAuth(action)
  const chainLayers = [...middleware, ...(engine?.middleware ?? [])]
  const handlers = new Set([...chained.values()].map((action) => action.execute))
  const contexts = new WeakMap<Journal, Readonly<Dictionary>>()
  const admitsStrangers = [...chained.values()].some(({ auth }) => auth === 'public')

  /** The executor's middleware follows its actions, under whatever name, also when they are called alone. */
  const layersFor = ({ name, execute }: Served): readonly Middleware[] =>
    chained.has(name) || handlers.has(execute) ? chainLayers : middleware

  function missing(name: string, { identity, trusted }: Caller): ActionError {
    const hint = identity || trusted ? suggest(name, actions.keys(), 'actions') : ''
    return new ActionError({ code: 'not_found', message: `There is no action ${quote(name)}.${hint}` })
  }

  function engineFor({ identity, trusted }: Caller): Engine {
    if (!engine) throw new ActionError({ code: 'not_found', message: 'Chains are not run here: there is no executor' })
    // The issues of a faulty chain would tell a stranger about the actions.
    if (!identity && !trusted && !admitsStrangers) throw unauthenticated('A chain')
    return engine
  }

  /** The executor may hold another copy of an action than `actions` does, and a chain is no way around either's rule. */
  async function authorise(action: Served, caller: Caller): Promise<ActionError | undefined> {
    const namesake = actions.get(action.name) ?? action
    return (
      (await objection(action, caller)) ?? (namesake.auth === action.auth ? undefined : objection(namesake, caller))
    )
  }

  async function authorised(program: Program, caller: Caller): Promise<Program> {
    for (const action of new Set(program.steps.map((step) => step.action))) {
      const error = await authorise(action, caller)
      if (error) throw error
    }
    return program
  }

  /** A run that goes on from a journal keeps the context that it began with, or it would be a `conflict`. */
  async function contextFor({ identity, journal }: DispatchOptions): Promise<Readonly<Dictionary> | undefined> {
    if (typeof context !== 'function') return context
    const values = (journal && contexts.get(journal)) ?? (await context(identity))
    if (journal) contexts.set(journal, values)
    return values
  }

  function runOptions(given: DispatchOptions, values?: Readonly<Dictionary>): UntypedOptions {
    const { onEvent, trusted } = given
    // Spelled out, because spreading objects of so many shapes is a tenth of the cost of a request.
    return {
      deps,
      context: values,
      logger: given.logger ?? logger,
      onEvent: onEvent && !trusted ? (event) => onEvent(publicEvent(event)) : onEvent,
      identity: given.identity,
      signal: given.signal,
      timeout: given.timeout,
      correlationId: given.correlationId,
      concurrency: given.concurrency,
      journal: given.journal,
      approve: given.approve,
      approvals: given.approvals,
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
    executor,
    logger,
    authorise,

    async call(name, input, given = {}) {
      const action = actions.get(name)
      const verdict = action ? objection(action, given) : missing(name, given)
      const error = verdict instanceof Promise ? await verdict : verdict
      if (error || !action) return answer(refusal(name, error as ActionError, given.correlationId), given)
      return answer(await executeCall(action, layersFor(action), input, runOptions(given)), given)
    },

    async chain(chain, given = {}, prepare = (program) => program) {
      try {
        const { catalogue } = engineFor(given)
        const values = await contextFor(given)
        const admit: Prepare = async (program, masker) => prepare(await authorised(program, given), masker, values)
        return answer(await execute(catalogue, chainLayers, chain, runOptions(given, values), admit), given)
      } catch (thrown) {
        return answer(refusal('Chain', asActionError(thrown), given.correlationId), given)
      }
    },

    async checkCall(name, input, caller = {}) {
      const session = new Session(name, {})
      const checked = await session.run(async () => {
        const action = actions.get(name)
        const error = action ? await objection(action, caller) : missing(name, caller)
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
