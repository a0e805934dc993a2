import {
  type CallStep,
  type Condition,
  type Deferred,
  into,
  isComputation,
  naturalValue,
  type Op,
  type Reference,
  referencesOf,
} from '../program/program'
import { isNothing, SKIPPED } from '../shape/nothing'
import { itemsOf, valueAt } from '../shape/path'
import { clip } from '../shape/text'
import { holds } from './conditions'
import type { Echoes } from './echoes'
import type { Evaluator } from './evaluate'
import { invalidAt, type Position, type StepValues, unlessFaulty } from './step-values'

/** The ops by which a plan could find out a secret text piece by piece. */
const PROBING: readonly Op[] = ['contains', 'lt', 'le', 'gt', 'ge']

/** Decides whether a step runs, and for which items: by its `each`, its `when` and the skipped steps that it needs. */
export class Guards {
  constructor(
    private readonly values: StepValues,
    private readonly evaluator: Evaluator,
    private readonly echoes: Echoes,
  ) {}

  /** Whether a step's paths can't do without the value of a skipped step. An optional parameter can. */
  needsSkippedStep(step: CallStep): boolean {
    const { params, each, skippable } = step
    if (!skippable) return false
    const isSkipped = (reference: Reference): boolean => this.values.isSkipped(reference, { step })
    if (each && !isComputation(each) && isSkipped(each)) return true
    const fill = (deferred: Deferred): unknown =>
      deferred.kind !== 'expression' && referencesOf(deferred).some(isSkipped) ? SKIPPED : undefined
    return naturalValue(params, fill) === SKIPPED
  }

  /** Whether a step's expressions need a skipped step. That skips this step too, even at an optional parameter. */
  computesWithSkipped(step: CallStep, item: unknown): boolean {
    let isNeeded = false
    const value = naturalValue(step.params, (deferred) => {
      const computes = deferred.kind === 'expression' || referencesOf(deferred).some(({ isComputed }) => isComputed)
      if (!computes || unlessFaulty(() => this.evaluator.fill(deferred, { step, item }, true)) !== SKIPPED)
        return undefined
      // Only an expression can have put a skipped step among the items.
      isNeeded ||= deferred.kind === 'expression' || referencesOf(deferred).some(({ from }) => from === 'item')
      return SKIPPED
    })
    return isNeeded || value === SKIPPED
  }

  /** Whether a step's `when` holds. */
  holds(step: CallStep, when: NonNullable<CallStep['when']>, item: unknown): boolean {
    const position = { step, item }
    if (!isComputation(when)) return this.meets(step, when, position)
    return this.values.compute(when, position, 'condition', into(step.at, 'when')) === true
  }

  private meets(step: CallStep, { subject, op, value }: Condition, position: Position): boolean {
    const read = (reference: Reference): unknown => {
      const found = this.values.findOrUndefined(reference, position, into(step.at, 'when'))
      // Searching or ordering a text would tell the secret in it, a character at a time.
      if (
        PROBING.includes(op) &&
        typeof found === 'string' &&
        this.echoes.mayEcho([reference], step) &&
        this.echoes.isEcho(found, reference.shape)
      )
        throw invalidAt(
          `${reference.text} turned out to hold a secret, which "${op}" can't compare`,
          into(step.at, 'when'),
        )
      return found
    }
    const fill = (deferred: Deferred): unknown => {
      if (deferred.kind !== 'expression')
        return referencesOf(deferred).some((reference) => read(reference) === undefined)
          ? SKIPPED
          : this.evaluator.fill(deferred, position, false)
      for (const reference of deferred.computation.references) read(reference)
      return this.evaluator.fill(deferred, position, false)
    }
    const operand = value && naturalValue(value, fill)
    return holds(read(subject), op, operand === SKIPPED ? undefined : operand)
  }

  /** The list of a step's `each`, or `SKIPPED`. With `mayLack`, finding no list counts as that too. */
  items(step: CallStep, each: NonNullable<CallStep['each']>, mayLack: boolean): readonly unknown[] | typeof SKIPPED {
    const at = into(step.at, 'each')
    const find = (): unknown =>
      isComputation(each)
        ? this.values.compute(each, { step }, 'let', at)
        : valueAt(this.values.rootOf(each.from, { step }), each.segments)
    const list = mayLack ? unlessFaulty(find) : find()
    if (list === SKIPPED || (mayLack && isNothing(list))) return SKIPPED
    const items = itemsOf(list) ?? (mayLack && isComputation(each) ? SKIPPED : undefined)
    if (items) return items
    throw invalidAt(
      `"each" needs a list, but ${clip(each.text, 200)} ${isNothing(list) ? 'found nothing' : 'is not one'}`,
      at,
    )
  }
}
