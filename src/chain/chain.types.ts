import type { Actions } from '../action/action'
import type { Op } from '../program/program'
import type { Input, Output } from '../shape/standard'
import type { Branded, Catalogue, ContextOffers, Fields, Parts, Rules } from './values.types'

export type CatalogueOf<A extends Actions> = {
  [Name in keyof A & string]: { input: Input<A[Name]['schema']['input']>; output: Output<A[Name]['schema']['output']> }
}

/** All that decides which trees are well typed. */
export interface Setup {
  readonly catalogue: Catalogue
  readonly style: 'action' | 'node'
  readonly context: unknown
  readonly strict: boolean
  readonly extras: unknown
}

/** The names of the actions or nodes that a tree may call. */
export type NameIn<S extends Setup> = keyof S['catalogue'] & string

// Calls recurse through these named interfaces, which the compiler expands only as deep as a chain goes.

/** A call in a tree of `createActionsExecutor`, written `{ action, params }`. */
export interface ActionCall<S extends Setup, Name extends NameIn<S>> {
  readonly action: Name
  readonly params: Params<S['catalogue'][Name]['input'], TreeRules<S>>
}

/** A call in a tree of `createChain`, written `{ node, input }`. */
export interface NodeCall<S extends Setup, Name extends NameIn<S>> {
  readonly node: Name
  readonly input: Params<S['catalogue'][Name]['input'], TreeRules<S>>
}

type Params<T, R extends Rules> = unknown extends T
  ? Readonly<Record<string, unknown>>
  : [keyof T] extends [never]
    ? Fields<T, R> & (Record<never, never> extends T ? Readonly<Record<string, never>> : unknown)
    : Fields<T, R>

export type CallTo<S extends Setup, Name extends NameIn<S>> = S['style'] extends 'action'
  ? ActionCall<S, Name>
  : NodeCall<S, Name>

type Selecting<Call, Part> = Part extends { path: infer Path; type: infer T }
  ? { type: T; link: Call & { readonly select: Path } }
  : never

/** Built once for each executor, and filtered for each parameter. */
type Offers<S extends Setup> = {
  [Name in NameIn<S>]:
    | { type: S['catalogue'][Name]['output']; link: CallTo<S, Name> & { readonly select?: null } }
    | Selecting<CallTo<S, Name>, Branded<Parts<S['catalogue'][Name]['output']>>>
}[NameIn<S>]

interface TreeRules<S extends Setup> {
  readonly offers: Offers<S> | ContextOffers<S['context']>
  readonly anywhere: never
  readonly text: never
  readonly strict: S['strict']
  readonly extras: S['extras']
}

/** A bare tree whose root is one of these actions. */
export type Tree<S extends Setup, Name extends NameIn<S> = NameIn<S>> = { [K in Name]: CallTo<S, K> }[Name]

export type Rooted<S extends Setup, T> = S['style'] extends 'action' ? { readonly execution: T } : { readonly chain: T }

type Naming<S extends Setup, Name> = S['style'] extends 'action' ? { readonly action: Name } : { readonly node: Name }

/** A tree or its root. Only the root action's name is inferred: a fully generic chain would accept extra parameters. */
export type TreeArgument<S extends Setup, Name extends NameIn<S>> =
  (Naming<S, Name> & NoInfer<Tree<S, Name>>) | Rooted<S, Naming<S, Name> & NoInfer<Tree<S, Name>>>

/** `T`, where plans may compute. */
type Computing<Strict extends boolean, Expressions extends boolean, T> = Strict extends true
  ? never
  : Expressions extends false
    ? never
    : T

type PlanLink<Strict extends boolean, Expressions extends boolean> =
  { readonly _ref: string } | Computing<Strict, Expressions, { readonly _expr: string }>

interface PlanRules<Strict extends boolean, Expressions extends boolean> {
  readonly offers: never
  readonly anywhere: PlanLink<Strict, Expressions> | { readonly _call: PlanLink<Strict, Expressions> }
  readonly text: { readonly _text: string }
  readonly strict: Strict
  readonly extras: never
}

/** A step of a plan that calls an action: once, or for `each` item of a list, and only `when` a condition holds. */
export interface PlanStep<C extends Catalogue, Strict extends boolean, Expressions extends boolean = true> {
  readonly id: string
  readonly each?: string | null
  readonly when?:
    | { readonly path: string; readonly op: Op; readonly value?: unknown }
    | Computing<Strict, Expressions, string>
    | null
  readonly let?: null
  readonly call: {
    [Name in keyof C]: {
      readonly action: Name
      readonly params: Params<C[Name]['input'], PlanRules<Strict, Expressions>>
    }
  }[keyof C]
}

/** A step that names the value of an expression. */
export interface PlanLet {
  readonly id: string
  readonly let: string
  readonly each?: null
  readonly when?: null
  readonly call?: null
}

/** The compiler holds a plan to its actions' names, parameters and literals. Its paths and expressions are text, and left to the checker. */
export interface PlanOver<C extends Catalogue, Strict extends boolean, Expressions extends boolean = true> {
  readonly steps: readonly (PlanStep<C, Strict, Expressions> | Computing<Strict, Expressions, PlanLet>)[]
  readonly result?: readonly { readonly name: string; readonly value: unknown }[] | null
}

/** A hand-written plan over these actions. `Plan<A, false>` is one for an executor with `expressions: false`. */
export type Plan<A extends Actions, Expressions extends boolean = true> = PlanOver<CatalogueOf<A>, false, Expressions>
