import type { Actions, Exposure } from '../action/action'
import type { Callable } from '../action/callable'
import type { ActionError } from '../action/error'
import type { SecretMasker } from '../action/secrets'
import type { Envelope, Identity, Logger, Middleware, Tracer } from '../action/types'
import type { AnyExecutor } from '../chain/executor'
import type { Program } from '../program/program'
import type { ChainRunOptions } from '../run/execution'
import type { Dictionary } from '../shape/values'
import type { Caller } from './access'

/** An action as the transports know it: named, with its schemas read, and with its `web`, `task`, `mcp` and `auth`. */
export type Served = Callable & Exposure

/** The options that the server, MCP, the command line and jobs share. */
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
  /** Gets a span for each call. */
  readonly tracer?: Tracer
  /** The values that a chain may name as `$.NAME`, or a function that gives them for a caller. */
  readonly context?:
    | Readonly<Dictionary>
    | ((identity: Identity | undefined) => Readonly<Dictionary> | Promise<Readonly<Dictionary>>)
  /** The IANA zone that the expressions of plans read and write dates in. @default 'UTC' */
  readonly timeZone?: string
}

/**
 * The options of one call or chain. `approvals` and `approve` are obeyed, so the transport must check who may decide.
 */
export interface DispatchOptions extends Caller, ChainRunOptions {
  /** Stands in for the dispatcher's `context`, for a run that goes on with the values that it began with. */
  readonly pinnedContext?: Readonly<Dictionary>
  /** Goes around each call of this run, outside all other middleware. */
  readonly guard?: Middleware
}

/**
 * What stands behind every transport, so that all of them authorise, validate, wrap and fail alike. No member throws
 * or rejects. Unless the caller is trusted, errors in envelopes and events come in the form that `publicError` gives.
 */
export interface Dispatcher {
  readonly actions: ReadonlyMap<string, Served>
  /** What a chain may call. Each is also behind the gates of its copy in `actions`, and the other way round. */
  readonly chained: ReadonlyMap<string, Served>
  /** Whether some chain may come to wait for approval. */
  readonly chainsMayPause: boolean
  readonly executor: AnyExecutor | undefined
  readonly logger: Logger | undefined
  /** The values that this caller's chains may name. Unlike the other members, it rejects if the program's function does. */
  contextFor(caller: Caller): Promise<Readonly<Dictionary> | undefined>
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
export type Prepare = (
  program: Program,
  masker: SecretMasker,
  context?: Readonly<Dictionary>,
) => Program | Promise<Program>
