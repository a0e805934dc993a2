import type { IssueCode } from '../../action/error'
import type { Flows, Shape } from '../../shape/shape'
import type { Lambda, Node, Quotable } from '../syntax/tree'

/** The types that conditions have narrowed paths to, by `pathKey`. */
export type Facts = ReadonlyMap<string, Shape>

/** What the checker learns of a member, which decides how it is read at run time. */
export interface MemberNotes {
  /** The members whose key no type declares. A miss is then `NOT_FOUND`, where an optional field gives `undefined`. */
  readonly undeclared: Set<Node>
  /** The members that pick from a secret of unknown type, which must not turn out to be a text or a length. */
  readonly ofSecret: Set<Node>
}

/** What the rule for one kind of node may ask of the checker. */
export interface Checker {
  readonly notes: MemberNotes
  infer(node: Node, facts: Facts): Shape
  /** The type that a node was given when it was last checked. */
  typeOf(node: Node): Shape | undefined
  /** The type of a node that has been checked already, or nothing if it has a fault under these facts. */
  peek(node: Node, facts: Facts): Shape | undefined
  /** Checks a function's body for these arguments, and gives its type. Each use of a function is checked by itself. */
  apply(lambda: Lambda, args: readonly Shape[], facts: Facts, more?: Shape): Shape
  /**
   * Checks one thing in several ways, of which the run will take one, and gives the type of any. The faults of a way
   * count only if every way has some, or if one would look into a secret.
   */
  anyOf(ways: readonly (() => Shape)[]): Shape
  /** Runs `check` again until it says that it is done. Only the faults of the last time count. */
  repeat(check: () => boolean): void
  /** Notes a fault, and gives `NEVER`. The message follows the quoted part. */
  report(code: IssueCode, part: Quotable, message: () => string): Shape
  /** The value of the node in hand depends on what this part holds, which must be no secret. */
  inspect(flows: Flows, part: Quotable): void
  /** The value of the node in hand has these marks, since it holds or was picked from what has them. */
  carry(flows: Flows): void
  /** Gives a slot its type. */
  bind(slot: number, shape: Shape): void
  spend(work: number): void
}
