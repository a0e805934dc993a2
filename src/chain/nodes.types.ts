import type * as z from 'zod/v4'
import type { AnyAction, DepsOf } from '../action/action'
import type { Context, Envelope, OptionsArgument } from '../action/types'
import type { Input, Output, Schema } from '../shape/standard'
import type { ExecuteTree, TreeMembers } from './actions-executor'
import type { NameIn, Setup, Tree, TreeArgument } from './chain.types'
import type { Compatibility } from './definitions'
import type { ExecuteOptions, ExecutorOptions } from './executor'
import type { ContextSchemas, ContextValues } from './values.types'

/** A function's description without its implementation, which `drill` supplies. */
export interface ChainNode {
  readonly input: Readonly<Record<string, Schema>>
  /** Without one, the node gives nothing that another could use. */
  readonly output?: Schema
  readonly description?: string
  /** @default true */
  readonly sideEffects?: boolean
}

export type Nodes = Readonly<Record<string, AnyAction | ChainNode>>

/** Admits `compatibility` wherever an input has the structure of `type`, in strict mode too. */
export type AdditionalCompatibility =
  | { readonly type: Schema; readonly compatibility: Schema }
  | {
      readonly type: Schema
      /** @deprecated Write `compatibility`. */
      readonly compatability: Schema
    }

export interface ChainOptions<C extends ContextSchemas, Strict extends boolean, X> extends ExecutorOptions<C, Strict> {
  /**
   * Each admits `compatibility` wherever an input has the structure of `type`. Where both `type` and the input have
   * refinements, they must be the same ones.
   *
   * Such a value is validated against `compatibility` alone. The handler gets it as written, except that `"$.NAME"` is
   * replaced where the run's `context` has `NAME`. That value is validated only if the executor's `context` declares
   * it. If the result would not pass the input's own schema, the refinements and transforms of the objects around it
   * are not run. A compatibility that involves a sealed brand throws: use `context` for that.
   *
   * @example [{ type: z.uuid(), compatibility: z.literal('$.USER') }]
   */
  readonly additionalCompatibilities?: readonly X[]
  /** @deprecated Write `additionalCompatibilities`. */
  readonly additionalCompatabilities?: readonly X[]
}

type WithOptionals<T> = { [K in keyof T as undefined extends T[K] ? never : K]: T[K] } & {
  [K in keyof T as undefined extends T[K] ? K : never]?: T[K]
} extends infer Both
  ? { [K in keyof Both]: Both[K] }
  : never

/** A node as a chain writes it (`input`), as its handler gets it, as the handler returns it, and as it comes out. */
type Sides<N> = N extends AnyAction
  ? {
      input: Input<N['schema']['input']>
      gets: Output<N['schema']['input']>
      returns: Input<N['schema']['output']>
      output: Output<N['schema']['output']>
    }
  : N extends ChainNode
    ? {
        input: WithOptionals<{ [K in keyof N['input']]: Input<N['input'][K]> }>
        gets: WithOptionals<{ [K in keyof N['input']]: Output<N['input'][K]> }>
        returns: N extends { output: Schema } ? Input<N['output']> : unknown
        output: N extends { output: Schema } ? Output<N['output']> : unknown
      }
    : never

type ExtraOf<X> = X extends { type: infer Type } & ({ compatibility: infer Admits } | { compatability: infer Admits })
  ? { type: Input<Type>; admits: Input<Admits> }
  : never

/** For the compiler: the nodes, context, strictness and compatibilities from which `createChain` types its trees. */
export interface ChainSetup<N extends Nodes, C, Strict extends boolean, X> {
  readonly catalogue: { [Name in keyof N & string]: Sides<N[Name]> }
  readonly style: 'node'
  readonly context: C
  readonly strict: Strict
  readonly extras: ExtraOf<X>
}

/** What the node of this name gets. With additional compatibilities, a field may also be one of those, as written. */
export type NodeInput<N extends Nodes, Name extends keyof N> = Sides<N[Name]>['gets']

type Admitting<T, Extra> = [Extra] extends [never]
  ? T
  : {
      [K in keyof T]:
        | T[K]
        | (Extra extends { type: infer Type; admits: infer Admits } ? ([Type] extends [T[K]] ? Admits : never) : never)
    }

type Handler<N extends Nodes, Name extends keyof N, Extra> = (
  input: Admitting<NodeInput<N, Name>, Extra>,
  ctx: Context,
) => Sides<N[Name]>['returns'] | PromiseLike<Sides<N[Name]>['returns']>

type Given<N extends Nodes, Extra> = { [Name in keyof N]: Admitting<NodeInput<N, Name>, Extra> }[keyof N]

/** An action needs no handler: without one, its own runs. */
type NoHandler<Node> = Node extends AnyAction ? undefined : never

/**
 * A function that gives a node's handler by its name, or a record of them. Only the record lets the compiler tie each
 * handler's input and output to its node.
 */
export type Handlers<N extends Nodes, Extra = never> =
  | ((
      key: keyof N & string,
    ) => ((input: Given<N, Extra>, ctx: Context) => ReturnType<Handler<N, keyof N, Extra>>) | NoHandler<N[keyof N]>)
  | ({ readonly [Name in keyof N as N[Name] extends AnyAction ? never : Name]: Handler<N, Name, Extra> } & {
      readonly [Name in keyof N as N[Name] extends AnyAction ? Name : never]?: Handler<N, Name, Extra>
    })

type DrillOptions<Deps, C> = ExecuteOptions<Deps, C> & {
  readonly context?: ContextValues<C> & Readonly<Record<string, unknown>>
}

/** The type of `drill`. Its `data` is the output of the tree's root node. */
export type Drill<S extends Setup, N extends Nodes, C> = <Name extends NameIn<S> = NameIn<S>>(
  chain: TreeArgument<S, Name> | null | undefined,
  ...rest: N[keyof N] extends AnyAction
    ?
        | [handlers: Handlers<N, S['extras']>, ...OptionsArgument<DrillOptions<Partial<DepsOf<N>>, C>>]
        | [handlers?: undefined, ...OptionsArgument<DrillOptions<DepsOf<N>, C>>]
    : [handlers: Handlers<N, S['extras']>, ...OptionsArgument<DrillOptions<unknown, C>>]
) => Promise<Envelope<S['catalogue'][Name]['output']>>

/** The members that `createChain` returns whether or not its nodes are actions. */
export interface Drillable<N extends Nodes, C, Strict extends boolean, X>
  extends TreeMembers<ChainSetup<N, C, Strict, X>> {
  /** Checks a chain and runs it with these handlers. Never rejects. */
  readonly drill: Drill<ChainSetup<N, C, Strict, X>, N, C>
  /** One Zod object for each node, in order. */
  readonly definitions: z.ZodObject<{ node: z.ZodLiteral<keyof N & string>; input: z.ZodType }>[]
  /** One Zod schema for each type of input. */
  readonly compatibilities: Compatibility[]
  /** @deprecated Write `compatibilities`. */
  readonly compatabilities: Compatibility[]
  /** For `type Chain = typeof __Chain`: the bare chain. It has no value. */
  readonly __Chain: Tree<ChainSetup<N, C, Strict, X>>
  /** The same over some of the nodes. */
  readonly pick: <Name extends keyof N & string>(names: readonly Name[]) => ChainExecutor<Pick<N, Name>, C, Strict, X>
}

/** `execute` is offered only when every node is an action. */
export type ChainExecutor<
  N extends Nodes,
  C = Record<never, never>,
  Strict extends boolean = false,
  X = never,
> = Drillable<N, C, Strict, X> &
  (N[keyof N] extends AnyAction
    ? { readonly execute: ExecuteTree<ChainSetup<N, C, Strict, X>, DrillOptions<DepsOf<N>, C>> }
    : unknown)
