import { ActionError, type IssueCode } from '../action/error'
import { clip, oneLine } from '../shape/text'
import type { Quotable } from './syntax/tree'

/** A part of an expression, as messages show it. */
export const cite = ({ text }: Quotable): string => `\`${oneLine(clip(text.replace(/\s+/g, ' '), 120))}\``

/** Why an expression can't be read. Parsing stops at the first. */
export class Refusal {
  constructor(
    readonly message: string,
    readonly code: IssueCode = 'invalid_value',
  ) {}
}

/** Why an expression has no value. It quotes the source and never the data, which may be private. */
export class Fault {
  /** The arguments of the function that it last came out of, until the built-in that called that function has read them. */
  callbackArgs: readonly unknown[] | undefined
  /** The items that were being visited, innermost first: "index 3 of `rows`". */
  readonly positions: string[] = []

  /**
   * @param problem Goes on from the quoted part: "is null, where a number is needed".
   * @param part Absent inside a built-in, whose call then stands for it.
   */
  constructor(
    readonly problem: string,
    readonly part?: Quotable,
  ) {}
}

/** Leaves a function's arguments on a fault that comes out of it. */
export function withCallbackArgs(thrown: unknown, args: readonly unknown[]): unknown {
  if (thrown instanceof Fault) thrown.callbackArgs = args
  return thrown
}

/** Thrown by a computation that needs the value of a skipped step. */
export const NEEDS_SKIPPED: unique symbol = Symbol('needs a skipped step')

export const tooComplex = (what: string): ActionError =>
  new ActionError({ code: 'limit_exceeded', message: `${what}: split it into steps with "let"` })
