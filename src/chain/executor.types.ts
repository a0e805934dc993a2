import type { AnyExecutor } from './executor'

/** An executor of any builder, also one whose nodes have no handlers. */
export type Checker = Omit<AnyExecutor, 'execute'>

/** The options of this executor's `execute`, with the `deps` and `context` that it demands. */
export type ExecuteOptionsOf<E extends AnyExecutor> = NonNullable<Parameters<E['execute']>[1]>

/** The output of any action that could be the root, or a plan's data. */
export type DataOf<E extends AnyExecutor> = Extract<Awaited<ReturnType<E['execute']>>, { ok: true }>['data']

/** A tree or plan that this executor takes. */
export type ChainOf<E extends Checker> = NonNullable<ReturnType<E['parse']>['data']>
