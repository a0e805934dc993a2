import type { Actions, DepsOf } from '../action/action'
import type { Envelope, OptionsArgument } from '../action/types'
import type { CatalogueOf, NameIn, Rooted, Setup, Tree, TreeArgument } from './chain.types'
import {
  callablesOf,
  createEngine,
  createExecutor,
  type ExecuteOptions,
  type ExecutorOptions,
  type Members,
} from './executor'
import type { ContextSchemas } from './values.types'

/** For the compiler: the actions, context and strictness from which an `ActionsExecutor` types its trees. */
export interface ActionsSetup<A extends Actions, C, Strict extends boolean> {
  readonly catalogue: CatalogueOf<A>
  readonly style: 'action'
  readonly context: C
  readonly strict: Strict
  readonly extras: never
}

/** Checks a tree, given bare or as its root, and runs it. Never rejects, and repairs nothing. */
export type ExecuteTree<S extends Setup, Options> = <Name extends NameIn<S> = NameIn<S>>(
  chain: TreeArgument<S, Name> | null | undefined,
  ...options: OptionsArgument<Options>
) => Promise<Envelope<S['catalogue'][Name]['output']>>

export type TreeMembers<S extends Setup> = Members<Tree<S>, Rooted<S, Tree<S>>>

/** What `createActionsExecutor` returns: it describes, checks and runs trees of the actions `A`. */
export interface ActionsExecutor<A extends Actions, C = Record<never, never>, Strict extends boolean = false>
  extends TreeMembers<ActionsSetup<A, C, Strict>> {
  readonly execute: ExecuteTree<ActionsSetup<A, C, Strict>, ExecuteOptions<DepsOf<A>, C>>
  /** An executor over some of the actions, with the same options. */
  readonly pick: <Name extends keyof A & string>(names: readonly Name[]) => ActionsExecutor<Pick<A, Name>, C, Strict>
}

/**
 * An executor of trees: calls nested in the parameters of calls. Its schema admits only well-typed ones.
 *
 * @example
 * const { execute, response_format } = createActionsExecutor({ findContact, sendEmail })
 */
export function createActionsExecutor<
  A extends Actions,
  C extends ContextSchemas = Record<never, never>,
  const Strict extends boolean = false,
>(actions: A, options: ExecutorOptions<C, Strict> = {}): ActionsExecutor<A, C, Strict> {
  return createExecutor(
    createEngine({ root: 'execution', name: 'action', params: 'params' }, callablesOf(actions), options),
  ) as never
}
