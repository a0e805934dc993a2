// What the compiler asks of whoever serves actions, whichever way.

import type { Actions, DepsOf } from '../action/action'
import type { Identity, Needs } from '../action/types'
import type { ActionsExecutor } from '../chain/actions-executor'
import type { AnyExecutor } from '../chain/executor'
import type { ExecuteOptionsOf } from '../chain/executor.types'
import type { PlanExecutor } from '../chain/plan-executor'

/** The actions of an executor, as far as the compiler can tell. */
export type ActionsIn<E> =
  E extends PlanExecutor<infer A, infer _C, infer _S, infer _E>
    ? A
    : E extends ActionsExecutor<infer A, infer _C, infer _S>
      ? A
      : Actions

/** What an executor demands under this name in the options of `execute`. */
type Demand<E, Name extends string> = E extends AnyExecutor
  ? [ExecuteOptionsOf<E>] extends [never]
    ? unknown
    : ExecuteOptionsOf<E> extends Record<Name, infer Value>
      ? Value
      : unknown
  : unknown

type ContextFor<Values> = unknown extends Values
  ? unknown
  : { readonly context: Values | ((identity: Identity | undefined) => Values | Promise<Values>) }

/** The actions and the executor to serve, with the dependencies and the context that they need. */
export type Serving<A, E> = { readonly actions?: A; readonly executor?: E } & NoInfer<
  Needs<'deps', DepsOf<A> & Demand<E, 'deps'>> & ContextFor<Demand<E, 'context'>>
>
