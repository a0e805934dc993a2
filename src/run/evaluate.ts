import type { CallSecrets } from '../action/call-site'
import type { Callable } from '../action/callable'
import { ActionError } from '../action/error'
import type { SecretMasker } from '../action/secrets'
import {
  type CallStep,
  type Condition,
  type Deferred,
  type ExpressionTerm,
  into,
  isComputation,
  type LetStep,
  naturalValue,
  type Op,
  type Program,
  type Reference,
  type ReferenceTerm,
  referencesOf,
  type Term,
} from '../program/program'
import { conform, type Late, MISFIT } from '../shape/conform'
import { copyOf } from '../shape/copy'
import { hasBrand, hasSecret } from '../shape/inspect'
import { isNothing, SKIPPED } from '../shape/nothing'
import { itemsOf, missesIndex, valueAt } from '../shape/path'
import { typeName } from '../shape/print'
import { needsNoConforming, rebuilds } from '../shape/rebuilds'
import { clip, toText } from '../shape/text'
import { type Dictionary, put } from '../shape/values'
import type { Budget } from './budget'
import { substitute, Verbatim } from './compatibilities'
import { holds } from './conditions'
import type { Echoes } from './echoes'
import { type Position, refusal, type StepValues } from './step-values'

/** The ops that tell something of a text without being given all of it. */
const PROBING: readonly Op[] = ['contains', 'lt', 'le', 'gt', 'ge']

/** A value for the parameter that it fills: a copy, unless the input's validator will make one. */
function carry(value: unknown, term: ReferenceTerm | ExpressionTerm, action: Callable, late?: Late): unknown {
  if (value === undefined || value === SKIPPED) return value
  const { shape, at } = term
  const source = term.kind === 'reference' ? term.reference : term.computation
  if (typeof value === 'object' && rebuilds(action.input.accepts) && needsNoConforming(value, source.shape, shape))
    return value
  const guarded = hasBrand(action.input.accepts)
  const passed = guarded || typeof value === 'object' ? conform(value, source.shape, shape, late) : value
  if (passed !== MISFIT) return passed
  // With no brand at stake, the input's own schema has the last word, and says best what is wrong.
  if (!guarded) return copyOf(value)
  throw refusal(
    `Invalid input for ${action.name}: ${clip(source.text, 200) || 'an output'} turned out not to be ${typeName(shape)}`,
    at,
  )
}

/** What some work gives, or nothing if its data is faulty. The fault is met again where it counts. */
function unlessFaulty<T>(work: () => T): T | undefined {
  try {
    return work()
  } catch (thrown) {
    if (thrown instanceof ActionError && thrown.code === 'invalid_input') return undefined
    throw thrown
  }
}

/** Works out a program's terms from the values of its run. What it reads is data: nothing in it is ever a term. */
export class Evaluator {
  /** @param given The context as it was passed, which may have names that no schema declares. */
  constructor(
    private readonly values: StepValues,
    private readonly given: Readonly<Dictionary>,
    private readonly budget: Budget,
    private readonly masker: SecretMasker,
    private readonly echoes: Echoes,
  ) {}

  get outputs(): unknown[] {
    return this.values.outputs
  }

  private isSkipped({ from, segments }: Reference, position: Position): boolean {
    return valueAt(this.values.rootOf(from, position), segments) === SKIPPED
  }

  /** What a path finds, with `undefined` for every kind of nothing. */
  private look(reference: Reference, position: Position): unknown {
    const value = this.values.find(reference, position, 'result')
    return value === SKIPPED ? undefined : value
  }

  /** Whether a step's paths can't do without the value of a skipped step. An optional parameter can. */
  lacks(step: CallStep): boolean {
    const { params, each, skippable } = step
    if (!skippable) return false
    const isSkipped = (reference: Reference): boolean => this.isSkipped(reference, { step })
    if (each && !isComputation(each) && isSkipped(each)) return true
    const fill = (deferred: Deferred): unknown =>
      deferred.kind !== 'expression' && referencesOf(deferred).some(isSkipped) ? SKIPPED : undefined
    return naturalValue(params, fill) === SKIPPED
  }

  /** The same, for what is known only by working it out. An expression that needs a skipped step leaves nothing out. */
  computesWithSkipped(step: CallStep, item: unknown): boolean {
    let isNeeded = false
    const value = naturalValue(step.params, (deferred) => {
      const computes = deferred.kind === 'expression' || referencesOf(deferred).some(({ isComputed }) => isComputed)
      if (!computes || unlessFaulty(() => this.fill(deferred, { step, item }, true)) !== SKIPPED) return undefined
      isNeeded ||= deferred.kind === 'expression'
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
      const found = this.look(reference, position)
      // Searching or ordering a text would tell the secret in it, a character at a time.
      if (
        PROBING.includes(op) &&
        typeof found === 'string' &&
        this.echoes.mayEcho([reference], step) &&
        this.echoes.isEcho(found, reference.shape)
      )
        throw refusal(
          `${reference.text} turned out to hold a secret, which "${op}" can't compare`,
          into(step.at, 'when'),
        )
      return found
    }
    const fill = (deferred: Deferred): unknown => {
      if (deferred.kind !== 'expression')
        return referencesOf(deferred).some((reference) => read(reference) === undefined)
          ? SKIPPED
          : this.fill(deferred, position, false)
      for (const reference of deferred.computation.references) read(reference)
      return this.fill(deferred, position, false)
    }
    const operand = value && naturalValue(value, fill)
    return holds(read(subject), op, operand === SKIPPED ? undefined : operand)
  }

  /** The secrets that a call of step number `index` gets. */
  secretsOf(step: CallStep, index: number, item: unknown): CallSecrets | undefined {
    return this.echoes.secretsOf(step, index, (deferred) => {
      const position = { step, item }
      if (deferred.kind === 'expression')
        return this.echoes.isEcho(
          unlessFaulty(() => this.fill(deferred, position, true)),
          deferred.computation.shape,
          deferred.shape,
        )
      return referencesOf(deferred).some((reference) =>
        this.echoes.isEcho(this.look(reference, position), reference.shape, deferred.shape),
      )
    })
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
    throw refusal(
      `"each" needs a list, but ${clip(each.text, 200)} ${isNothing(list) ? 'found nothing' : 'is not one'}`,
      at,
    )
  }

  /** Works out a `let`. */
  name(step: LetStep, index: number): void {
    this.outputs[index] = this.values.compute(step.value, { step }, 'let', into(step.at, 'let'))
    if (this.echoes.mayEcho(step.references)) this.echoes.addSource(index)
  }

  /** A step's input or one part of it, and the size of what it takes from other steps. */
  input(step: CallStep, item: unknown, part: Term = step.params, late?: Late): { value: unknown; bytes: number } {
    const position = { step, item }
    let bytes = 0
    const value = naturalValue(part, (deferred) => {
      const found = this.fill(deferred, position, true)
      bytes += this.budget.sizeOf(found)
      this.budget.assertFits(bytes, "a call's input")
      return deferred.kind === 'reference' || deferred.kind === 'expression'
        ? carry(found, deferred, step.action, late)
        : found
    })
    return { value, bytes }
  }

  /** The value of a term that stands after the steps. What finds nothing is left out. */
  closing(term: Term): unknown {
    const value = naturalValue(term, (deferred) => {
      const found = this.fill(deferred, {}, false)
      return found === undefined ? SKIPPED : found
    })
    return value === SKIPPED ? undefined : value
  }

  /** A step's value as plain data. */
  valueOf({ steps }: Program, index: number): unknown {
    const [step, value] = [steps[index], this.outputs[index]]
    if (value === SKIPPED) return undefined
    return step?.kind === 'call' ? value : this.values.settle(value, 'result', step?.id ?? '', step?.at)
  }

  result(program: Program): unknown {
    if (program.result.length === 0) return this.valueOf(program, program.steps.length - 1)
    const data: Dictionary = {}
    for (const { name, value: term } of program.result) {
      const value = this.closing(term)
      if (value !== undefined) put(data, name, value)
    }
    this.budget.assertFits(this.budget.sizeOf(data), 'the result')
    return data
  }

  /** @param needed The value is for a parameter, where nothing found is a fault. */
  private fill(deferred: Deferred, position: Position, needed: boolean): unknown {
    if (deferred.kind === 'reference') return this.follow(deferred, position, needed)
    if (deferred.kind === 'expression') return this.compute(deferred, position, needed)
    if (deferred.kind === 'text') return this.text(deferred, position)
    if (deferred.kind !== 'compatible') return undefined
    const value = substitute(naturalValue(deferred.value), { ...this.given, ...this.values.context })
    this.masker.learn(value, deferred.shape)
    return needed ? new Verbatim(value) : value
  }

  private follow({ reference, shape, at }: ReferenceTerm, position: Position, needed: boolean): unknown {
    const value = this.values.find(reference, position, needed ? 'parameter' : 'result', at)
    if (reference.isComputed && value !== SKIPPED) this.masker.learn(value, reference.shape)
    if (value !== undefined || !needed) return value
    if (!shape.optional) throw refusal(`${reference.text} found nothing, and the parameter is required`, at)
    // Leaving out a filter because a search came back empty would widen the call to everything.
    if (missesIndex(this.values.rootOf(reference.from, position), reference.segments))
      throw refusal(
        `${reference.text} found nothing: the list has no such item. To go on without it, guard the step with "when"`,
        at,
      )
    return undefined
  }

  private compute({ computation, shape, at }: ExpressionTerm, position: Position, needed: boolean): unknown {
    const { values } = this
    const value = values.settle(
      values.compute(computation, position, 'value', at),
      needed ? 'parameter' : 'result',
      computation.text,
      at,
    )
    if (value === undefined && needed && !shape.optional)
      throw refusal(`${clip(computation.text, 200)} gave nothing, and the parameter is required`, at)
    if (value !== SKIPPED) this.masker.learn(value, computation.shape)
    return value
  }

  private text({ parts, at }: Deferred & { kind: 'text' }, position: Position): unknown {
    if (parts.some((part) => typeof part !== 'string' && this.isSkipped(part, position))) return SKIPPED
    let text = ''
    for (const part of parts) {
      const value = typeof part === 'string' ? part : this.values.find(part, position, 'parameter', at)
      if (value === SKIPPED) return value
      if (value === undefined) throw refusal(`${(part as Reference).text} found nothing to put into the text`, at)
      this.budget.assertFits(text.length + this.budget.sizeOf(value), 'a text')
      const piece =
        typeof value === 'string'
          ? value
          : value instanceof Date || typeof value === 'bigint'
            ? toText(value).replaceAll('"', '')
            : toText(value)
      if (typeof part !== 'string' && hasSecret(part.shape)) this.masker.add(piece)
      text += piece
    }
    this.budget.hold(text.length)
    return text
  }
}
