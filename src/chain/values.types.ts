// What the compiler lets stand in a hand-written chain. It mirrors the checker, which has the last word.

import type { Seal } from '../shape/marks'
import type { Input, Output, Schema } from '../shape/standard'

type Brands = '~brands'
type Atom = string | number | boolean | bigint | symbol | null | undefined | Date

/** The input and output types of a set of actions, by name: the compiler's counterpart of the class `Catalogue`. */
export type Catalogue = Record<string, { readonly input: unknown; readonly output: unknown }>

/** `{ NAME: schema }`: values that a model may name as `{ "_ref": "$.NAME" }` and never sees. */
export type ContextSchemas = Readonly<Record<string, Schema>>

/** The values that `options.context` takes, for the context schemas `C`. */
export type ContextValues<C> = {
  readonly [Name in keyof C as undefined extends Input<C[Name]> ? never : Name]: Input<C[Name]>
} & {
  readonly [Name in keyof C]?: Input<C[Name]>
}

/** An input as an output must be to feed it: with its brands, which are optional to a handler, required. */
export type Needed<T> = unknown extends T
  ? T
  : T extends unknown
    ? Brands extends keyof T
      ? T & Required<Pick<T, Brands>>
      : T extends Atom
        ? T
        : T extends ReadonlyMap<infer K, infer V>
          ? ReadonlyMap<Needed<K>, Needed<V>>
          : T extends ReadonlySet<infer Item>
            ? ReadonlySet<Needed<Item>>
            : T extends readonly (infer Item)[]
              ? Item[] extends T
                ? readonly Needed<Item>[]
                : { readonly [K in keyof T]: Needed<T[K]> }
              : { [K in keyof T]: Needed<T[K]> }
    : never

type SealsOf<T> = Brands extends keyof T ? NonNullable<T[Brands]>[keyof NonNullable<T[Brands]>] & Seal : never

/** What may stand at places: what one builder's chains can link to, and its options. */
export interface Rules {
  /** `{ type, link }` for each value that a link can get. */
  readonly offers: unknown
  /** The links that may stand at any place, and those that may stand for any plain string. */
  readonly anywhere: unknown
  readonly text: unknown
  readonly strict: boolean
  /** `{ type, admits }` for each additional compatibility. */
  readonly extras: unknown
}

type Links<Offer, Need> = Offer extends { type: Need; link: infer Link } ? Link : never

/** What the additional compatibilities of `createChain` admit at a place of type `T`. */
type Extras<Extra, T> = Extra extends { type: infer Type; admits: infer Admits }
  ? [Type] extends [T]
    ? [NonNullable<T>] extends [Type]
      ? Admits
      : never
    : never
  : never

type Absent<T> = undefined extends T ? undefined | (null extends T ? { readonly _omit: true } : null) : never

type Scalar<T, R extends Rules> = R['strict'] extends true
  ? never
  :
      | T
      | (T extends Date | bigint ? string : never)
      | (T extends string ? (Brands extends keyof T ? never : R['text']) : never)

interface Entries<K, V, R extends Rules> {
  readonly _entries: readonly { readonly key: Value<K, R>; readonly value: Value<V, R> }[]
}

/** An object's fields, each as a value. */
export type Fields<T, R extends Rules> = T extends unknown
  ? { readonly [K in keyof T]: Value<T[K], R> } | (string extends keyof T ? Entries<string, T[keyof T], R> : never)
  : never

type Literal<T, R extends Rules> = T extends undefined
  ? never
  : 'sealed' extends SealsOf<T>
    ? never
    : T extends Atom
      ? Scalar<T, R>
      : T extends ReadonlyMap<infer K, infer V>
        ? ReadonlyMap<Value<K, R>, Value<V, R>> | Entries<K, V, R>
        : T extends ReadonlySet<infer Item>
          ? ReadonlySet<Value<Item, R>> | readonly Value<Item, R>[]
          : T extends readonly (infer Item)[]
            ? Item[] extends T
              ? readonly Value<Item, R>[]
              : { readonly [K in keyof T]: Value<T[K], R> }
            : Fields<T, R>

type Wrapped<T, Link> = T extends { action?: unknown } | { node?: unknown }
  ? Extract<keyof T, 'action' | 'node'> extends never
    ? never
    : { readonly _call: Link }
  : never

/** All that may be written where a `T` is wanted. */
export type Value<T, R extends Rules> = unknown extends T
  ? unknown
  :
      | Literal<T, R>
      | Links<R['offers'], Needed<T>>
      | Wrapped<T, Links<R['offers'], Needed<T>>>
      | R['anywhere']
      | Absent<T>
      | Extras<R['extras'], T>

type IsBrand<T> = T extends readonly (infer Item)[] ? IsBrand<Item> : Brands extends keyof T ? true : false

type Step<Path extends string, Key extends string> = Path extends '' ? Key : `${Path}.${Key}`

/** `{ path, type }` for each part of a value, down to four levels. */
export type Parts<T, Path extends string = '', Depth extends 0[] = [], Gap = never> = Depth['length'] extends 4
  ? never
  : unknown extends T
    ? never
    : [NonNullable<T>] extends [Atom | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>]
      ? never
      : [NonNullable<T>] extends [readonly (infer Item)[]]
        ? Gathered<Parts<Item, `${Path}[*]`, [...Depth, 0]>, Gap | GapIn<T>>
        : {
            [K in Exclude<keyof NonNullable<T>, Brands> & string]:
              | { path: Step<Path, K>; type: NonNullable<T>[K] | Gap | GapIn<T> }
              | Parts<NonNullable<T>[K], Step<Path, K>, [...Depth, 0], Gap | GapIn<T>>
          }[Exclude<keyof NonNullable<T>, Brands> & string]

type GapIn<T> = T extends null | undefined ? undefined : never

type Gathered<Part, Gap> = Part extends { path: infer Path; type: infer T }
  ? { path: Path; type: Exclude<T, undefined>[] | Gap }
  : never

export type Branded<Part> = Part extends { type: infer T }
  ? IsBrand<NonNullable<T>> extends true
    ? Part
    : never
  : never

type RefTo<Part> = Part extends { path: infer Path; type: infer T } ? { type: T; link: { readonly _ref: Path } } : never

export type ContextOffers<C> = {
  [Name in keyof C & string]: RefTo<{ path: `$.${Name}`; type: Output<C[Name]> } | Parts<Output<C[Name]>, `$.${Name}`>>
}[keyof C & string]
