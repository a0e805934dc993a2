import * as z from 'zod/v4'
import { assertMiddleware, callableOf } from '../action/action'
import type { Callable } from '../action/callable'
import { asActionError } from '../action/session'
import type { Envelope, Middleware, Needs } from '../action/types'
import { bareChain, Catalogue, type CompatibilityRule, type Syntax } from '../catalogue/catalogue'
import type { ExpressionLanguage } from '../catalogue/language'
import { type Limits, limitsFrom } from '../catalogue/limits'
import { reachOf, type Unreachable } from '../catalogue/reach'
import { checkSync } from '../check/check'
import { rulesOf } from '../format/chain-rules'
import { encode } from '../format/encode'
import { type Format, formatFor, type Target } from '../format/format'
import { instructionsFor } from '../format/instructions'
import { toJsonSchema } from '../format/json-schema'
import type { ChainRunOptions, UntypedOptions } from '../run/execution'
import type { Json } from '../shape/codec'
import { readSchema } from '../shape/read'
import { quote, suggest } from '../shape/text'
import { isObject, once } from '../shape/values'
import { execute } from './execute'
import { type ExplainOptions, explain } from './explain'
import { type ParseResult, parseReply } from './parse'
import { type ResponseFormat, responseFormat } from './response-format'
import type { ContextSchemas, ContextValues } from './values.types'

/** The options that `createActionsExecutor`, `createPlanExecutor` and `createChain` share. */
export interface ExecutorOptions<C extends ContextSchemas = ContextSchemas, Strict extends boolean = boolean> {
  /** No literals: every value comes from a call or the context. @default false */
  readonly strict?: Strict | undefined
  /**
   * Values that the model may name as `{ "_ref": "$.NAME" }` and never sees. `execute` takes them as `options.context`.
   *
   * @example { USER: CustomerId }
   */
  readonly context?: C | undefined
  readonly limits?: Partial<Limits> | undefined
  /** Runs around every call, outside the action's own middleware. */
  readonly middleware?: readonly Middleware[] | undefined
}

/** The options of `execute`: `deps` and `context` are required when something is needed in them. */
export type ExecuteOptions<Deps = unknown, C = Record<never, never>> = ChainRunOptions &
  Needs<'deps', Deps> &
  Needs<'context', ContextValues<C>>

/** The members that all three builders have. Each is safe to destructure. */
export interface Members<Chain, Root> {
  /** For OpenAI's strict mode. Past the provider's limits, serialising it throws. */
  readonly response_format: ResponseFormat<Root>
  /** The strongest schema that a provider takes, and what it could not enforce. Read the reply with `parse`. */
  readonly format: (target: Target) => Format
  /** The actions as compact signatures, with the rules of the format, for a system prompt. */
  readonly instructions: string
  /** Takes the root or the bare chain, checks it, transforms nothing, and returns the root. */
  readonly schema: z.ZodType<Root>
  /** The actions that no finite chain can call. They are left out of the schemas. */
  readonly unreachable: readonly Unreachable[]
  /**
   * Reads a model's reply and checks it. Never throws, and takes time linear in the text's length.
   *
   * The chain is the JSON that has one of a chain's keys, such as `execution`, `action` or `steps`; other JSON counts
   * as prose. Think blocks are `<think>`, `<thinking>`, `<thought>` and `<reasoning>`, and a closing tag alone ends a
   * block that began with the reply. The loose syntax that is read is trailing commas, comments, single quotes, keys
   * without quotes, `True`, `False`, `None`, no-break spaces, and raw line breaks or `\'` in a string. Missing commas,
   * surplus braces, curly quotes, unknown escapes, `007` and `NaN` are `invalid_json`, whose message gives the line and
   * column but quotes nothing, since the reply may hold a secret. JSON inside a string must be strict, and one key with
   * two values there is an `invalid_value` issue (`execute` takes the last value).
   *
   * Decoding a file is the caller's job. UTF-16 that was read as UTF-8 is refused, but a legacy code page loses its
   * accented letters unnoticed unless you decode with `new TextDecoder('utf-8', { fatal: true })`.
   */
  readonly parse: (text: string | null | undefined) => ParseResult<Chain>
  /**
   * The root in wire form, as a constrained model would write it. The result satisfies `response_format`, and gives the
   * handlers the same inputs. The exception is an untagged union whose members differ only inside, as `Date[] |
   * string[]` does: one wire value can stand for both, and the member that takes it as written wins.
   *
   * @throws The `ActionError` of a faulty chain, or a `TypeError` on what has no wire form: a key that an open object
   * doesn't declare, or a value of unknown type that isn't plain JSON.
   */
  readonly encode: (chain: Chain | Root) => { [key: string]: Json }
  /** The chain for a person to read, with writes and approvals marked. Runs nothing, and throws on a faulty chain. */
  readonly explain: (chain: Chain | Root, options?: ExplainOptions) => string
}

/** What any executor is, whatever its builder and its actions. */
export interface AnyExecutor extends Omit<Members<unknown, unknown>, 'encode' | 'explain'> {
  readonly encode: (chain: never) => { [key: string]: Json }
  readonly explain: (chain: never, options?: ExplainOptions) => string
  readonly execute: (...args: never) => Promise<Envelope<unknown>>
}

/** What lies behind an executor, for the entry points that build on one. */
export interface Engine {
  readonly catalogue: Catalogue
  readonly middleware: readonly Middleware[]
}

const ENGINE = Symbol.for('chaindrill.engine')

export function engineOf(executor: AnyExecutor): Engine {
  const engine: Engine | undefined = Reflect.get(Object(executor), ENGINE)
  if (!engine) throw new TypeError('Expected an executor from createActionsExecutor, createPlanExecutor or createChain')
  return engine
}

export function callablesOf(
  actions: unknown,
  read: (action: unknown, name: string) => Callable = callableOf,
): Map<string, Callable> {
  if (!isObject(actions)) throw new TypeError('Expected the actions by name, such as { findContact, sendEmail }')
  return new Map(Object.entries(actions).map(([name, action]) => [name, read(action, name)]))
}

export function createEngine(
  syntax: Syntax,
  actions: Map<string, Callable>,
  options: ExecutorOptions,
  compatibilities: readonly CompatibilityRule[] = [],
  language?: ExpressionLanguage,
): Engine {
  assertMiddleware(options.middleware)
  const context = new Map(
    Object.entries(options.context ?? {}).map(([name, schema]) => [name, readSchema(schema, `context.${name}`)]),
  )
  const catalogue = new Catalogue({
    syntax,
    actions,
    context,
    compatibilities,
    strict: options.strict === true,
    limits: limitsFrom(options.limits),
    language,
  })
  return { catalogue, middleware: options.middleware ?? [] }
}

function subset({ catalogue, middleware }: Engine, names: readonly string[]): Engine {
  const wanted = new Set(names)
  for (const name of wanted) {
    if (!catalogue.actions.has(name))
      throw new TypeError(
        `There is no action ${quote(name)} to pick.${suggest(name, catalogue.actions.keys(), 'actions')}`,
      )
  }
  const actions = new Map([...catalogue.actions].filter(([name]) => wanted.has(name)))
  return { catalogue: catalogue.with({ actions }), middleware }
}

function schemaFor(catalogue: Catalogue): z.ZodType {
  const { root } = catalogue.syntax
  return z.unknown().transform((chain, ctx) => {
    try {
      checkSync(catalogue, chain)
    } catch (thrown) {
      const error = asActionError(thrown)
      for (const { code, path, message } of error.issues ?? [{ code: error.code, path: [], message: error.message }]) {
        ctx.issues.push({ code: 'custom', input: undefined, path: [...path], message, params: { code } })
      }
    }
    return root && bareChain(catalogue, chain) === chain ? { [root]: chain } : chain
  })
}

/** Adds members that are worked out when they are first read. */
export function withLazy<T extends object>(target: T, members: Record<string, () => unknown>): T {
  for (const [name, compute] of Object.entries(members))
    Object.defineProperty(target, name, { enumerable: true, get: once(compute) })
  return target
}

/** The one executor behind the three builders. `extend` adds a builder's own members, also to what `pick` gives. */
export function createExecutor(
  engine: Engine,
  extend: (executor: AnyExecutor, engine: Engine) => object = (executor) => executor,
): object {
  const { catalogue, middleware } = engine
  const executor = {
    response_format: responseFormat(catalogue.syntax.root ?? 'plan', () => toJsonSchema(rulesOf(catalogue).root)),
    format: (target: Target) => formatFor(catalogue, target),
    schema: schemaFor(catalogue),
    parse: (text: unknown) => parseReply(catalogue, text),
    execute: (chain: unknown, options?: UntypedOptions) => execute(catalogue, middleware, chain, options ?? {}),
    encode: (chain: unknown) => encode(catalogue, checkSync(catalogue, chain)),
    explain: (chain: unknown, options?: ExplainOptions) => explain(checkSync(catalogue, chain), options),
    pick: (names: readonly string[]) => createExecutor(subset(engine, names), extend),
    [ENGINE]: engine,
  }
  const lazy = { instructions: () => instructionsFor(catalogue), unreachable: () => reachOf(catalogue).unreachable }
  return extend(withLazy(executor, lazy) as unknown as AnyExecutor, engine)
}
