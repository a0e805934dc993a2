import type { Callable } from '../action/callable'
import { ActionError } from '../action/error'
import type { SecretMasker } from '../action/secrets'
import {
  type At,
  type Condition,
  type Deferred,
  into,
  naturalValue,
  type Op,
  type Program,
  pathOf,
  type Reference,
  type ReferenceTerm,
  referencesOf,
  SKIPPED,
  type Step,
  type Term,
} from '../program/program'
import { conform, type Late, MISFIT } from '../shape/conform'
import { copyOf } from '../shape/copy'
import { hasBrand, hasSecret } from '../shape/inspect'
import { itemsOf, missesIndex, valueAt } from '../shape/path'
import { typeName } from '../shape/print'
import { needsNoConforming, rebuilds } from '../shape/rebuilds'
import { toText } from '../shape/text'
import { type Dictionary, put } from '../shape/values'
import type { Budget } from './budget'
import { substitute, Verbatim } from './compatibilities'
import { holds } from './conditions'
import type { Echoes } from './echoes'

function refusal(message: string, at: At): ActionError {
  const path = pathOf(at)
  return new ActionError({ code: 'invalid_input', message, path, issues: [{ code: 'invalid_value', path, message }] })
}

/** The ops that tell something of a text without being given all of it. */
const PROBING: readonly Op[] = ['contains', 'lt', 'le', 'gt', 'ge']

/** What a reference found, for the parameter that it fills: a copy, unless the input's validator will make one. */
function carry(value: unknown, { reference, shape, at }: ReferenceTerm, action: Callable, late?: Late): unknown {
  if (value === undefined || value === SKIPPED) return value
  if (typeof value === 'object' && rebuilds(action.input.accepts) && needsNoConforming(value, reference.shape, shape))
    return value
  const guarded = hasBrand(action.input.accepts)
  const passed = guarded || typeof value === 'object' ? conform(value, reference.shape, shape, late) : value
  if (passed !== MISFIT) return passed
  // With no brand at stake, the input's own schema has the last word, and says best what is wrong.
  if (!guarded) return copyOf(value)
  throw refusal(
    `Invalid input for ${action.name}: ${reference.text || 'an output'} turned out not to be ${typeName(shape)}`,
    at,
  )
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
    private readonly echoes: Echoes,
  ) {}

  readonly isSkipped = ({ from }: Reference): boolean => typeof from === 'number' && this.outputs[from] === SKIPPED

  private rootOf({ from }: Reference, item: unknown): unknown {
    const root = from === 'item' ? item : from === 'context' ? this.context : this.outputs[from]
    return root === SKIPPED ? undefined : root
  }

  private find(reference: Reference, item: unknown): unknown {
    return valueAt(this.rootOf(reference, item), reference.segments)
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

  /** Whether a step's `when` holds. */
  holds(step: Step, { subject, op, value }: Condition, item: unknown): boolean {
    const read = (reference: Reference): unknown => {
      const found = this.find(reference, item)
      // Searching or ordering a text would tell the secret in it, a character at a time.
      if (PROBING.includes(op) && typeof found === 'string' && this.echoes.isEcho(reference, step, found))
        throw refusal(
          `${reference.text} turned out to hold a secret, which "${op}" can't compare`,
          into(step.at, 'when'),
        )
      return found
    }
    const fill = (deferred: Deferred): unknown =>
      referencesOf(deferred).some((reference) => read(reference) === undefined)
        ? SKIPPED
        : this.fill(deferred, item, false)
    const operand = value && naturalValue(value, fill)
    return holds(read(subject), op, operand === SKIPPED ? undefined : operand)
  }

  /** The secrets that a call of step number `index` gets. */
  secretsOf(step: Step, index: number, item: unknown): Step['secrets'] {
    return this.echoes.secretsOf(step, index, (reference) => this.find(reference, item))
  }

  items(each: Reference, at: At): readonly unknown[] {
    const list = this.find(each, undefined)
    const items = itemsOf(list)
    if (!items)
      throw refusal(`"each" needs a list, but ${each.text} ${list === undefined ? 'found nothing' : 'is not one'}`, at)
    return items
  }

  /** A step's input or one part of it, and the size of what it takes from other steps. */
  input({ params, action }: Step, item: unknown, part: Term = params, late?: Late): { value: unknown; bytes: number } {
    let bytes = 0
    const value = naturalValue(part, (deferred) => {
      const found = this.fill(deferred, item, true)
      bytes += this.budget.sizeOf(found)
      this.budget.assertFits(bytes, "a call's input")
      return deferred.kind === 'reference' ? carry(found, deferred, action, late) : found
    })
    return { value, bytes }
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
      const { reference, shape, at } = deferred
      if (this.isSkipped(reference)) return SKIPPED
      const value = this.find(reference, item)
      if (value !== undefined || !needed) return value
      if (!shape.optional) throw refusal(`${reference.text} found nothing, and the parameter is required`, at)
      // Leaving out a filter because a search came back empty would widen the call to everything.
      if (missesIndex(this.rootOf(reference, item), reference.segments))
        throw refusal(
          `${reference.text} found nothing: the list has no such item. To go on without it, guard the step with "when"`,
          at,
        )
      return undefined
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
