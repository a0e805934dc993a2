import type { IssueCode } from '../action/error'
import type { Flows, Shape } from '../shape/shape'
import type { Key } from '../shape/values'
import type { Limits } from './limits'

// The checker and the runtime know expressions only through these interfaces. A plan executor hands them the
// `expression` folder, so a program that builds only trees bundles neither it nor its parser.

export interface ExpressionLanguage {
  /** What a model is taught. */
  readonly guide: string
  /** The same, with an example that ends in `say`. */
  readonly agentGuide: string
  /** Gives a checker for the expressions of one plan, whose work is bounded in all. */
  checker(limits: Limits): ExpressionChecker
  /** Gives an interpreter for the expressions of one run. */
  interpreter(settings: InterpreterSettings): Interpreter
}

/** What an expression is for: a `let`, a `when`, or a value that leaves the plan as a parameter or a result. */
export type Use = 'let' | 'condition' | 'value'

/** The names that an expression can see. */
export interface Names {
  typeOf(name: string): Shape | undefined
  /** Says why a name is neither among them nor a built-in. */
  explainMissing(name: string): string
  isAction(name: string): boolean
}

export interface ExpressionIssue {
  readonly code: IssueCode
  readonly message: string
}

/** Gives the checked expression, or its issues. */
export type ExpressionChecker = (text: string, names: Names, use: Use) => Expression | ExpressionIssue[]

export interface Read {
  readonly name: string
  readonly segments: Key[]
  /** If the name is nothing, `??` replaces it. */
  hasFallback?: boolean
}

export interface Expression {
  readonly text: string
  readonly shape: Shape
  /** The names that it uses, in the order in which `evaluate` takes their values. */
  readonly inputs: readonly string[]
  /** The paths that it reads from them, as far as they are spelled out: `mails[0].body`. */
  readonly reads: readonly Read[]
  /** For a condition, the types that its inputs have once it holds. */
  readonly narrowed: ReadonlyMap<string, Shape>
  /** The marks of all that decides which of its parts are worked out. */
  readonly branchFlows: Flows
}

/** The clock and the zone that expressions see. */
export interface Clock {
  readonly now: number
  readonly timeZone: string
}

export interface InterpreterSettings {
  readonly limits: Limits
  clock(): Clock
  /** Called now and then during long work. It throws if the run's time is up. */
  poll(): void
}

/** Its methods throw an `ActionError` with the code `invalid_input` or `limit_exceeded`. */
export interface Interpreter {
  /**
   * Gives `SKIPPED` if the value needs a skipped step. It may hold kinds of nothing, until it is settled.
   *
   * @param holdsSecret Given if an input may hold a secret that its type knows nothing of. No such text is looked into.
   */
  evaluate(
    expression: Expression,
    inputs: readonly unknown[],
    use: Use,
    holdsSecret?: (text: string) => boolean,
  ): unknown
  /**
   * Makes plain data of a value that an expression gave, or `SKIPPED` if it holds a skipped step.
   *
   * @param source The text that gave the value, for messages.
   */
  settle(value: unknown, purpose: 'parameter' | 'result', source: string): unknown
}
