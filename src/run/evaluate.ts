import { ActionError } from '../action/error'
import type { SecretMasker } from '../action/secrets'
import {
  type At,
  type Condition,
  type Deferred,
  naturalValue,
  type Program,
  pathOf,
  type Reference,
  referencesOf,
  SKIPPED,
  type Step,
  type Term,
} from '../program/program'
import { conform, type Late, MISFIT } from '../shape/conform'
import { hasBrand, hasSecret } from '../shape/inspect'
import { itemsOf, valueAt } from '../shape/path'
import { typeName } from '../shape/print'
import { toText } from '../shape/text'
import { type Dictionary, put } from '../shape/values'
import type { Budget } from './budget'
import { substitute, Verbatim } from './compatibilities'
import { holds } from './conditions'

function refusal(message: string, at: At): ActionError {
  const path = pathOf(at)
  return new ActionError({ code: 'invalid_input', message, path, issues: [{ code: 'invalid_value', path, message }] })
}

/** The values of one run, and the working out of terms from them. What it reads is data: nothing in it is ever a term. */
export class Evaluator {
  /** @param given The context as it was passed, which may have names that no schema declares. */
  constructor(
    readonly outputs: unknown[],
    private readonly context: Readonly<Dictionary>,
    private readonly given: Readonly<Dictionary>,
    private readonly budget: Budget,
    private readonly masker: SecretMasker,
  ) {}

  readonly isSkipped = ({ from }: Reference): boolean => typeof from === 'number' && this.outputs[from] === SKIPPED

  private find(reference: Reference, item: unknown): unknown {
    const { from, segments } = reference
    const root = from === 'item' ? item : from === 'context' ? this.context : this.outputs[from]
    return root === SKIPPED ? undefined : valueAt(root, segments)
  }

  has(reference: Reference): boolean {
    return this.find(reference, undefined) !== undefined
  }

  /** Whether a step can't do without the value of a skipped one. */
  lacks({ params, each, references }: Step): boolean {
    if (!references.some(this.isSkipped)) return false
    if (each && this.isSkipped(each)) return true
    return (
      naturalValue(params, (deferred) => (referencesOf(deferred).some(this.isSkipped) ? SKIPPED : undefined)) ===
      SKIPPED
    )
  }

  holds({ subject, op, value }: Condition, item: unknown): boolean {
    const fill = (deferred: Deferred): unknown => {
      const absent = referencesOf(deferred).some((reference) => this.find(reference, item) === undefined)
      return absent ? SKIPPED : this.fill(deferred, item, false)
    }
    const operand = value && naturalValue(value, fill)
    return holds(this.find(subject, item), op, operand === SKIPPED ? undefined : operand)
  }

  items(each: Reference, at: At): readonly unknown[] {
    const list = this.find(each, undefined)
    const items = itemsOf(list)
    if (!items)
      throw refusal(`"each" needs a list, but ${each.text} ${list === undefined ? 'found nothing' : 'is not one'}`, at)
    return items
  }

  /** A step's input, or one part of it. */
  input({ params, action }: Step, item: unknown, part: Term = params, late?: Late): unknown {
    let bytes = 0
    return naturalValue(part, (deferred) => {
      const value = this.fill(deferred, item, true)
      bytes += this.budget.sizeOf(value)
      this.budget.assertFits(bytes, "a call's input")
      if (deferred.kind !== 'reference' || value === undefined || value === SKIPPED) return value
      const guarded = hasBrand(action.input.accepts)
      const passed =
        guarded || typeof value === 'object' ? conform(value, deferred.reference.shape, deferred.shape, late) : value
      if (passed !== MISFIT) return passed
      // With no brand at stake, the input's own schema has the last word, and says best what is wrong.
      if (!guarded) return value
      throw refusal(
        `Invalid input for ${action.name}: ${deferred.reference.text || 'an output'} turned out not to be ${typeName(deferred.shape)}`,
        deferred.at,
      )
    })
  }

  result({ steps, result }: Program): unknown {
    const last = this.outputs[steps.length - 1]
    if (result.length === 0) return last === SKIPPED ? undefined : last
    const data: Dictionary = {}
    for (const { name, value: term } of result) {
      const value = naturalValue(term, (deferred) => {
        const found = this.fill(deferred, undefined, false)
        return found === undefined ? SKIPPED : found
      })
      if (value !== undefined) put(data, name, value)
    }
    this.budget.assertFits(this.budget.sizeOf(data), 'the result')
    return data
  }

  private fill(deferred: Deferred, item: unknown, needed: boolean): unknown {
    if (deferred.kind === 'reference') {
      if (this.isSkipped(deferred.reference)) return SKIPPED
      const value = this.find(deferred.reference, item)
      if (value === undefined && needed && !deferred.shape.optional)
        throw refusal(`${deferred.reference.text} found nothing, and the parameter is required`, deferred.at)
      return value
    }
    if (deferred.kind === 'text')
      return referencesOf(deferred).some(this.isSkipped) ? SKIPPED : this.text(deferred, item)
    if (deferred.kind !== 'compatible') return undefined
    const value = substitute(naturalValue(deferred.value), { ...this.given, ...this.context })
    this.masker.learn(value, deferred.shape)
    return needed ? new Verbatim(value) : value
  }

  private text({ parts, at }: Deferred & { kind: 'text' }, item: unknown): string {
    let text = ''
    for (const part of parts) {
      const value = typeof part === 'string' ? part : this.find(part, item)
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
