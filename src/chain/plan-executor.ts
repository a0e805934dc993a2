import type { Actions, DepsOf } from '../action/action'
import type { Envelope, OptionsArgument } from '../action/types'
import { javascript } from '../expression/language'
import type { CatalogueOf, PlanOver } from './chain.types'
import {
  callablesOf,
  createEngine,
  createExecutor,
  type ExecuteOptions,
  type ExecutorOptions,
  type Members,
} from './executor'
import type { ContextSchemas } from './values.types'

interface PlanExecutorOptions<C extends ContextSchemas, Strict extends boolean, Expressions extends boolean>
  extends ExecutorOptions<C, Strict> {
  /** Whether plans may compute, with `_expr`, `let`, and expressions in `each` and `when`. @default true, unless strict */
  readonly expressions?: Expressions | undefined
}

/** What `createPlanExecutor` returns: it describes, checks and runs plans over the actions `A`. */
export interface PlanExecutor<
  A extends Actions,
  C = Record<never, never>,
  Strict extends boolean = false,
  Expressions extends boolean = true,
> extends Members<PlanOver<CatalogueOf<A>, Strict, Expressions>, PlanOver<CatalogueOf<A>, Strict, Expressions>> {
  /** Checks a plan and runs it. Never rejects, and repairs nothing. */
  readonly execute: (
    plan: PlanOver<CatalogueOf<A>, Strict, Expressions> | null | undefined,
    ...options: OptionsArgument<ExecuteOptions<DepsOf<A>, C>>
  ) => Promise<Envelope<unknown>>
  /** An executor over some of the actions, with the same options. */
  readonly pick: <Name extends keyof A & string>(
    names: readonly Name[],
  ) => PlanExecutor<Pick<A, Name>, C, Strict, Expressions>
}

/**
 * An executor of plans: steps that can reuse a result, compute with it, fan out over a list and depend on conditions.
 *
 * @example
 * const { execute, response_format, explain } = createPlanExecutor({ searchContacts, sendEmail })
 */
export function createPlanExecutor<
  A extends Actions,
  C extends ContextSchemas = Record<never, never>,
  const Strict extends boolean = false,
  const Expressions extends boolean = true,
>(actions: A, options: PlanExecutorOptions<C, Strict, Expressions> = {}): PlanExecutor<A, C, Strict, Expressions> {
  const language = options.strict === true || options.expressions === false ? undefined : javascript
  const engine = createEngine({ name: 'action', params: 'params' }, callablesOf(actions), options, [], language)
  return createExecutor(engine) as never
}
