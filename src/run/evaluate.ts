import type { CallSecrets } from '../action/call-site'
import type { SecretMasker } from '../action/secrets'
import {
  type CallStep,
  type Deferred,
  type ExpressionTerm,
  into,
  type LetStep,
  naturalValue,
  type Program,
  type Reference,
  type ReferenceTerm,
  referencesOf,
  type Term,
} from '../program/program'
import type { PendingVerdicts } from '../shape/conform'
import { hasSecret } from '../shape/inspect'
import { SKIPPED } from '../shape/nothing'
import { missesIndex } from '../shape/path'
import { clip, toText } from '../shape/text'
import { type Dictionary, put } from '../shape/values'
import type { Budget } from './budget'
import { carry } from './carry'
import { substitute, Verbatim } from './compatibilities'
import type { Echoes } from './echoes'
import { invalidAt, type Position, type StepValues, unlessFaulty } from './step-values'

/** Works out a program's terms from the values of its run. An output that looks like `{ _ref }` stays plain data. */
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
        this.echoes.isEcho(this.values.findOrUndefined(reference, position), reference.shape, deferred.shape),
      )
    })
  }

  /** Works out a `let`. */
  evaluateLet(step: LetStep, index: number): void {
    this.outputs[index] = this.values.compute(step.value, { step }, 'let', into(step.at, 'let'))
    if (this.echoes.mayEcho(step.references)) this.echoes.addSource(index)
  }

  /** A step's input or one part of it, and the size of what it takes from other steps. */
  input(
    step: CallStep,
    item: unknown,
    part: Term = step.params,
    late?: PendingVerdicts,
  ): { value: unknown; bytes: number } {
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

  /** The value of a term in `result` or `say`. There, a path that finds nothing is left out, and is no fault. */
  closing(term: Term): unknown {
    const value = naturalValue(term, (deferred) => {
      const found = this.fill(deferred, {}, false)
      return found === undefined ? SKIPPED : found
    })
    return value === SKIPPED ? undefined : value
  }

  /** Holds a step's value to the limit on size. */
  assertStorable(index: number): void {
    this.budget.assertFits(this.budget.sizeOf(this.outputs[index]), 'a stored value')
  }

  /** A step's value as plain data. @param value That value with parts of it hidden, which then can't be faulty. */
  valueOf({ steps }: Program, index: number, value: unknown = this.outputs[index]): unknown {
    const step = steps[index]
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

  /** The value of one deferred term. It is `needed` if it is for a parameter, where finding nothing is a fault. */
  fill(deferred: Deferred, position: Position, needed: boolean): unknown {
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
    if (!shape.optional) throw invalidAt(`${reference.text} found nothing, and the parameter is required`, at)
    // Leaving out a filter because a search came back empty would widen the call to everything.
    if (missesIndex(this.values.rootOf(reference.from, position), reference.segments))
      throw invalidAt(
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
      throw invalidAt(`${clip(computation.text, 200)} gave nothing, and the parameter is required`, at)
    if (value !== SKIPPED) this.masker.learn(value, computation.shape)
    return value
  }

  private text({ parts, at }: Deferred & { kind: 'text' }, position: Position): unknown {
    if (parts.some((part) => typeof part !== 'string' && this.values.isSkipped(part, position))) return SKIPPED
    let text = ''
    for (const part of parts) {
      const value = typeof part === 'string' ? part : this.values.find(part, position, 'parameter', at)
      if (value === SKIPPED) return value
      if (value === undefined) throw invalidAt(`${(part as Reference).text} found nothing to put into the text`, at)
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
    this.budget.spendBytes(text.length)
    return text
  }
}
