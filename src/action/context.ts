import type { CallSecrets } from './call-site'
import type { Callable } from './callable'
import { loggerFor } from './report'
import type { Session } from './session'
import type { Context, Identity } from './types'

const SESSION = Symbol.for('chaindrill.session')
const SECRETS = Symbol.for('chaindrill.secrets')

/** The run that a handler was called in. */
export const sessionOf = (ctx: Context): Session => Reflect.get(ctx, SESSION)

/** The secrets that a chain has put into a handler's input. */
export const secretsOf = (ctx: Context): CallSecrets | undefined => Reflect.get(ctx, SECRETS)

/** What a `ctx` needs of its attempt. */
interface Attempted {
  readonly signal: AbortSignal
  readonly secrets?: CallSecrets
}

/** The `ctx` of one attempt. All that it has is its own, so it can be spread or destructured. */
export class CallContext implements Context {
  declare readonly signal: AbortSignal
  readonly deps: unknown
  readonly logger: Context['logger']
  readonly correlationId: string
  readonly identity: Identity | undefined
  readonly #attempt: Attempted
  readonly #session: Session

  /** One getter for all contexts, which lets the engine give them one layout. */
  static readonly #signal = {
    enumerable: true,
    get(this: CallContext): AbortSignal {
      return this.#attempt.signal
    },
  }

  constructor(
    attempt: Attempted,
    session: Session,
    callable: Callable,
    readonly idempotencyKey: string,
    readonly progress: Context['progress'],
  ) {
    const { deps, identity } = session.options
    this.deps = deps && callable.deps ? { ...deps, ...callable.deps } : (callable.deps ?? deps ?? {})
    this.logger = loggerFor(session, callable.name)
    this.correlationId = session.correlationId
    this.identity = identity
    this.#attempt = attempt
    this.#session = session
    Object.defineProperty(this, 'signal', CallContext.#signal)
  }

  get [SECRETS](): CallSecrets | undefined {
    return this.#attempt.secrets
  }

  get [SESSION](): Session {
    return this.#session
  }
}
