import type { Shape } from '../../shape/shape'
import type { Quotable } from '../syntax/tree'
import type { Checker } from '../types/checker'
import { isIterable, isNumeric, isPrintable, NUMBER_ADVICE } from '../types/mistakes'
import { mayBe, type Type } from '../types/types'
import { toItems, toNumber, toText } from '../values/coerce'
import { isRecordValue } from '../values/collections'
import { unfit } from '../values/kinds'
import type { Runtime } from '../values/runtime'

/** One parameter of a built-in. The checker and the interpreter both judge an argument by it. */
export interface Param {
  /** What it takes, for messages. */
  readonly needs: string
  readonly advice?: string
  /** Absent where any value will do, even nothing. */
  readonly admits?: (type: Type) => boolean
  /** Gives the argument as the built-in gets it. */
  readonly read: (runtime: Runtime, value: unknown, part?: Quotable) => unknown
  /** The built-in only passes the argument on, so it may be a secret. */
  readonly moves?: boolean
  readonly isCallback?: boolean
  /** Which argument of a callback is the index of the item that it visits. */
  readonly indexAt?: number
  readonly optional?: boolean
  readonly rest?: boolean
}

/** A callback at run time. */
export type Callback = (a?: unknown, b?: unknown, c?: unknown, d?: unknown) => unknown

/** A call of a built-in, as the checker sees it. */
export interface TypedCall {
  readonly checker: Checker
  readonly part: Quotable
  /** The members of the receiver's type that have this method. */
  readonly self: Shape
  /** The type of the receiver's items. */
  readonly item: Shape
  /** What a callback gets after an item and its index: the list, or from an iterator nothing. */
  readonly whole: Shape
  /** The types of the arguments. A spread one stands once, as the type of its items. */
  readonly args: readonly Shape[]
  readonly hasCallback: boolean
  /** The type of a position in the receiver. */
  readonly index: Shape
  /** A type with the marks of the receiver and the arguments, for what a callback is given of them. */
  readonly derived: (shape: Shape) => Shape
  /** The type of an argument, which is nothing if it is not given. */
  arg(index: number): Shape
  /** An argument that is a number written out. */
  constant(index: number): number | undefined
  /** Checks the callback for these arguments, and gives the type that it returns. */
  callback(...args: Shape[]): Shape
  /** Checks the callback as a condition on each item, and gives the type of the items that pass. */
  select(): Shape
}

/** All that there is to one built-in: what it takes, the type that it gives, and its work with the cost of that. */
export interface Builtin {
  readonly params: readonly Param[]
  readonly type: Shape | ((call: TypedCall) => Shape)
  /** A method gets its receiver before its arguments. It pays `runtime` before it works or builds. */
  readonly run: (runtime: Runtime, ...args: never[]) => unknown
  /** A method that only picks from its receiver or passes it on, and so may be used on a secret. */
  readonly moves?: boolean
  /** A function that ignores all but its first argument, and so may stand as a callback: `map(Number)`. */
  readonly isCallback?: boolean
  /** It gets its arguments as one list, since there may be more of them than the stack holds. */
  readonly takesList?: boolean
  /** A method that changes its receiver in JavaScript, and so is admitted only on a value made on the spot. */
  readonly insteadOfChanging?: string
}

export type Builtins = Readonly<Record<string, Builtin>>

export const optional = (param: Param): Param => ({ ...param, optional: true })
export const rest = (param: Param): Param => ({ ...param, optional: true, rest: true })

export const anyValue: Param = { needs: 'a value', moves: true, read: (_, value) => value }

/** Any value, of which the built-in tells something. */
export const inspected: Param = { ...anyValue, moves: false }

export const callback: Param = { ...anyValue, needs: 'a function', isCallback: true }

/** A callback that gets an item and its index. */
export const itemCallback: Param = { ...callback, indexAt: 1 }

export const aNumber: Param = { needs: 'a number', advice: NUMBER_ADVICE, admits: isNumeric, read: toNumber }

export const aText: Param = {
  needs: 'a text',
  admits: (type) => mayBe(type, 'string', 'number', 'boolean', 'bigint'),
  read: (runtime, value, part) =>
    typeof value === 'object' ? unfit(value, 'a text', part) : runtime.read(toText(runtime, value, part), 64, part),
}

/** What is put into a text whole. The built-in's type calls `expectText` on it. */
export const printable: Param = {
  needs: 'a text or a number',
  admits: (type) => isPrintable(type),
  moves: true,
  read: toText,
}

export const iterable: Param = {
  needs: 'a list',
  advice: ' For an object, use Object.entries or Object.values.',
  admits: isIterable,
  read: toItems,
}

export const anObject: Param = {
  needs: 'an object',
  advice: ' A set or a map has keys(), values() and entries() of its own.',
  admits: (type) => mayBe(type, 'object', 'list', 'string'),
  read: (_, value, part) =>
    isRecordValue(value) || Array.isArray(value) || typeof value === 'string' ? value : unfit(value, 'an object', part),
}
