import { ActionError } from '../action/error'
import type { Interpreter, Use } from '../catalogue/language'
import { type At, type Computation, pathOf, type Reference, type Step } from '../program/program'
import { SKIPPED } from '../shape/nothing'
import { valueAt } from '../shape/path'
import type { Dictionary } from '../shape/values'
import type { Echoes } from './echoes'

/** The step that a value is worked out for, and its item if it has `each`. A plan's result has neither. */
export interface Position {
  readonly step?: Step
  readonly item?: unknown
}

/** The `invalid_input` error for a value that turns out to be faulty at run time, with its place in the chain. */
export function invalidAt(message: string, at: At): ActionError {
  const path = pathOf(at)
  return new ActionError({ code: 'invalid_input', message, path, issues: [{ code: 'invalid_value', path, message }] })
}

/** Gives an expression's fault its place in the plan. */
function placed<T>(at: At, work: () => T): T {
  try {
    return work()
  } catch (thrown) {
    throw thrown instanceof ActionError && thrown.code === 'invalid_input' ? invalidAt(thrown.message, at) : thrown
  }
}

/** Runs `work` for a look ahead, and gives nothing on `invalid_input`. That fault is thrown later, at the real use. */
export function unlessFaulty<T>(work: () => T): T | undefined {
  try {
    return work()
  } catch (thrown) {
    if (thrown instanceof ActionError && thrown.code === 'invalid_input') return undefined
    throw thrown
  }
}

/** The values that a run has so far, and the reading of them by paths and by expressions. */
export class StepValues {
  /** @param interpreter Gives the run's interpreter, if its plans may compute. */
  constructor(
    readonly outputs: unknown[],
    readonly context: Readonly<Dictionary>,
    private readonly echoes: Echoes,
    private readonly interpreter: () => Interpreter | undefined,
  ) {}

  rootOf(from: Reference['from'], { item }: Position): unknown {
    return from === 'item' ? item : from === 'context' ? this.context : this.outputs[from]
  }

  /** What a path finds. It is `SKIPPED` if it needs a skipped step, and for a result `undefined` if it finds nothing. */
  find(reference: Reference, position: Position, purpose: 'parameter' | 'result', at?: At): unknown {
    const value = valueAt(this.rootOf(reference.from, position), reference.segments)
    return reference.isComputed ? this.settle(value, purpose, reference.text, at) : value
  }

  isSkipped({ from, segments }: Reference, position: Position): boolean {
    return valueAt(this.rootOf(from, position), segments) === SKIPPED
  }

  /** What a path finds, with `undefined` for every kind of nothing. */
  findOrUndefined(reference: Reference, position: Position, at?: At): unknown {
    const value = this.find(reference, position, 'result', at)
    return value === SKIPPED ? undefined : value
  }

  /** What an expression gives, which may hold kinds of nothing until it is settled. */
  compute({ expression, inputs, references }: Computation, position: Position, use: Use, at: At): unknown {
    const values = inputs.map((from) => this.rootOf(from, position))
    const holdsSecret = this.echoes.mayEcho(references, position.step) ? this.echoes.detector() : undefined
    return placed(at, () => this.interpreter()?.evaluate(expression, values, use, holdsSecret))
  }

  settle(value: unknown, purpose: 'parameter' | 'result', source: string, at: At): unknown {
    const interpreter = value === SKIPPED ? undefined : this.interpreter()
    return interpreter ? placed(at, () => interpreter.settle(value, purpose, source)) : value
  }
}
