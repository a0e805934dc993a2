import { readSchema } from '../shape/read'
import type { Input, Output, Schema } from '../shape/standard'
import { assertAuthorized } from './auth'
import { Call } from './call'
import type { Behaviour, Callable, Handler } from './callable'
import { Session, type SessionOptions } from './session'
import type { Context, Envelope, Identity, Middleware, Needs, OptionsArgument, RunOptions } from './types'

/** Plain data for the entry points that serve actions. */
export interface Exposure {
  /** Serves the action at `/api/<route>`. A `:name` in the route is a parameter. */
  readonly web?: { readonly route: string; readonly method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' }
  /** The queue that runs the action as a job, and every how many milliseconds it recurs. */
  readonly task?: { readonly queue?: string; readonly frequency?: number }
  /** `false` keeps the action from MCP clients; `true` offers it even though its input holds a sealed brand. */
  readonly mcp?: boolean
  /**
   * Who may call it from outside: anyone, or those whom the rule admits. By default, anyone with an identity. Agents
   * apply a rule too, and so does any run with `authorize: true`, but with no rule they ask for no identity.
   */
  readonly auth?: 'public' | ((identity: Identity) => boolean | Promise<boolean>)
}

interface Described<I, O> extends Exposure {
  /** For logs and envelopes. In an executor, the record's key is the name. */
  readonly name?: string | undefined
  /** Tells a model what the action is for. */
  readonly description?: string | undefined
  /** An object schema and any schema. Both are validated on every call. */
  readonly schema: { readonly input: I; readonly output: O }
}

type Exact = '' | 0 | boolean | { [key: string]: Exact } | Exact[] | [Exact]

/**
 * The type that a handler may return. The compiler types a handler that has no untyped parameter before it knows `O`.
 * The branch that is never taken makes it keep the literals and tuples in the result, which it would otherwise widen.
 */
export type Returned<O> = Input<O> | ([O] extends [never] ? Exact : never)

/** What `createAction` takes: the schemas, the handler, and how the action is to be run and served. */
export interface ActionDefinition<I extends Schema, O extends Schema, Deps>
  extends Described<I, O>,
    Behaviour<Output<I>> {
  readonly execute: (input: Output<I>, ctx: Context<Deps>) => Returned<O> | PromiseLike<Returned<O>>
}

/** What `createAction` returns. `Deps` are the dependencies that its callers must still supply. */
export interface Action<I extends Schema = Schema, O extends Schema = Schema, Deps = unknown>
  extends Described<I, O>,
    Behaviour {
  /** Validates the input, runs the handler and validates its output. Never rejects. */
  run(input: Input<I>, ...options: OptionsArgument<RunOptions & Needs<'deps', Deps>>): Promise<Envelope<Output<O>>>
  /** The same action with some dependencies bound. They win over those in `options.deps`. */
  with<const Bound extends Partial<Deps>>(deps: Bound): Action<I, O, Omit<Deps, keyof Bound>>
  /** For the compiler only: the dependencies that are still unbound. */
  readonly '~deps'?: (deps: Deps) => void
}

/** What every action is, whatever its types. */
export interface AnyAction extends Described<Schema, Schema>, Behaviour {
  readonly run: (...args: never) => Promise<Envelope<unknown>>
}

/** Actions by name, as an executor or a server takes them. */
export type Actions = Readonly<Record<string, AnyAction>>

/** What `action.run` takes. */
export type ActionParams<A extends AnyAction> = Input<A['schema']['input']>

/** The `data` that `action.run` gives. */
export type ActionResponse<A extends AnyAction> = Output<A['schema']['output']>

type Demand<A> = A extends { readonly '~deps'?: (deps: infer Deps) => void } ? (deps: Deps) => void : never

/** All that these actions still need in `options.deps`. */
export type DepsOf<A> = Demand<A[keyof A]> extends (deps: infer Deps) => void ? Deps : never

const CALLABLE = Symbol.for('chaindrill.callable')

export const isAction = (value: unknown): value is AnyAction => CALLABLE in Object(value)

/**
 * An action as the runtime knows it, under the name that a record gives it. Its settings are read from the action
 * itself, so that a copy such as `{ ...action, needsApproval: true }` means what it says.
 */
export function callableOf(action: unknown, name: string): Callable & Exposure {
  if (!isAction(action)) throw new TypeError(`${JSON.stringify(name)} is not an action: make it with createAction`)
  const { input, output, execute, deps } = Reflect.get(action, CALLABLE) as Callable
  return assertSound({ execute, ...action, input, output, deps, name })
}

/** Runs one call on its own. `middleware` goes around the action's. */
export function runCallable(
  callable: Callable,
  input: unknown,
  options?: SessionOptions,
  middleware?: readonly Middleware[],
): Promise<Envelope<unknown>> {
  const session = new Session(callable.name, options ?? {}, middleware)
  const call = (): Promise<unknown> => new Call(session, callable, { id: 'root', key: '0', rank: 0 }).run(() => input)
  return session.run(options?.authorize ? () => assertAuthorized([callable], options.identity).then(call) : call)
}

export function assertMiddleware(middleware: unknown): void {
  if (
    middleware === undefined ||
    (Array.isArray(middleware) && middleware.every((layer) => typeof layer === 'function'))
  )
    return
  throw new TypeError('middleware must be a list of functions')
}

function assertSound(callable: Callable): Callable {
  const { input, execute, retries = 0, timeout = 1, middleware } = callable
  if (!input.accepts.cases.some(({ kind }) => kind === 'object' || kind === 'unknown')) {
    throw new TypeError('schema.input must describe an object, such as z.object({ id: z.string() })')
  }
  if (typeof execute !== 'function') throw new TypeError('An action needs an execute function')
  const count = typeof retries === 'number' ? retries : retries.count
  if (!Number.isInteger(count) || count < 0) throw new TypeError('retries must be a whole number, 0 or more')
  if (!(timeout > 0)) throw new TypeError('timeout must be a positive number of milliseconds')
  assertMiddleware(middleware)
  // A misspelt gate would be no gate, and nothing else would tell.
  const misspelt = Object.keys(callable).find((key) => /approv/i.test(key) && key !== 'needsApproval')
  if (misspelt) throw new TypeError(`An action has no ${misspelt}. Did you mean needsApproval?`)
  return callable
}

function assemble(definition: object, callable: Callable): unknown {
  const action = {
    ...definition,
    sideEffects: callable.sideEffects ?? true,
    run(this: unknown, input: unknown, options?: SessionOptions): Promise<Envelope<unknown>> {
      const isCopy = this !== action && isAction(this)
      return runCallable(isCopy ? callableOf(this, this.name ?? callable.name) : callable, input, options)
    },
    with(this: unknown, deps: object): unknown {
      const from = isAction(this) ? this : action
      const bound = callable.deps ? { ...callable.deps, ...deps } : deps
      return assemble(from, { ...callableOf(from, Reflect.get(from, 'name') ?? callable.name), deps: bound })
    },
    [CALLABLE]: callable,
  }
  return action
}

/**
 * Describes a function once, for models, the compiler and every transport.
 *
 * @example
 * const findContact = createAction({
 *   description: 'Find a contact by name',
 *   schema: { input: z.object({ name: z.string() }), output: Contact },
 *   sideEffects: false,
 *   execute: ({ name }, { deps }: Context<{ crm: Crm }>) => deps.crm.find(name),
 * })
 */
export function createAction<I extends Schema, O extends Schema, Deps = unknown>(
  definition: ActionDefinition<I, O, Deps>,
): Action<I, O, Deps> {
  const callable: Callable = {
    ...definition,
    name: definition.name ?? 'Action',
    input: readSchema(definition.schema?.input, 'schema.input'),
    output: readSchema(definition.schema?.output, 'schema.output'),
    execute: definition.execute as Handler,
  }
  assertSound(callable)
  return assemble(definition, callable) as Action<I, O, Deps>
}
