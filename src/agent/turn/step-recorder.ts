import type { SecretMasker } from '../../action/secrets'
import {
  callsOf,
  closingTerms,
  type Program,
  type Reference,
  referencesIn,
  type Step,
  sourcesIn,
} from '../../program/program'
import type { Evaluator } from '../../run/evaluate'
import { encodeExactly, type Json } from '../../shape/codec'
import { holdsContextSecret } from '../../shape/inspect'
import { isNothing, SKIPPED } from '../../shape/nothing'
import type { Shape } from '../../shape/shape'
import { tried } from '../../shape/values'
import type { Exchange } from '../conversation/conversation'
import type { Read, RoundEntry } from '../conversation/entries'
import type { Reachable } from '../conversation/memory'
import type { OpenConversation } from '../conversation/open'

/** Notes each step of a round as it finishes, so that later rounds and turns can build on it whatever happens next. */
export class StepRecorder {
  constructor(
    private readonly open: OpenConversation,
    private readonly exchange: Exchange,
    private readonly program: Program,
    private readonly earlier: Reachable,
    private readonly masker: SecretMasker,
  ) {}

  private readsOf(references: readonly Pick<Reference, 'from'>[]): Read[] {
    const { types } = this.open
    const { numbers } = this.earlier
    return [...new Set(references.map(({ from }) => from))].flatMap((from): Read[] => {
      if (from === 'item') return []
      if (from === 'context') return [[from, types.store(this.open.memory.shapeOf(from) as Shape)]]
      const number = numbers[from] ?? this.exchange.steps.get(from - numbers.length)?.number
      return number === undefined ? [] : [[number, types.store((this.program.steps[from] as Step).shape)]]
    })
  }

  /** A `let`'s value, if it may be stored. A `NaN` may be, or being out of reach would tell of an untrusted value. */
  private encoded(index: number, values: Evaluator): Json | undefined {
    if (holdsContextSecret((this.program.steps[index] as Step).shape)) return undefined
    return tried(() => {
      values.assertStorable(index)
      return encodeExactly(values.outputs[index])
    })
  }

  private note(at: number, values: Evaluator): void {
    const { log, types } = this.open
    const step = this.program.steps[at] as Step
    const value = values.outputs[at]
    const skipped = value === SKIPPED
    log.add({
      type: 'step',
      index: at - this.earlier.numbers.length,
      id: step.id,
      shape: types.store(step.shape),
      reads: this.readsOf(step.references),
      call:
        step.kind === 'call'
          ? { action: step.action.name, output: types.store(step.action.output.yields), each: step.each && true }
          : undefined,
      let: step.kind === 'let' ? { text: step.value.text, value: this.encoded(at, values) } : undefined,
      skipped: skipped || undefined,
      steered: step.skippable === 'untrusted' || undefined,
      echoes: (!this.masker.isEmpty && !isNothing(value) && this.masker.isExposedIn(value, step.shape)) || undefined,
    })
  }

  /** Notes the types of the plan's calls. By them a later process sees whether their outputs still hold. */
  begin(): void {
    const { log, types } = this.open
    const actions = new Set(callsOf(this.program.steps).map(({ action }) => action))
    const outputs = [...actions]
      .map(({ name, output }) => [name, types.store(output.yields)] as const)
      .filter(([name, type]) => !this.exchange.outputs.get(name)?.includes(type))
    if (outputs.length > 0) log.add({ type: 'plan', outputs })
  }

  /** @param at The step's index in the program. */
  finished(at: number, values: Evaluator): void {
    const index = at - this.earlier.numbers.length
    if (!this.exchange.steps.has(index)) this.note(at, values)
    const number = this.exchange.steps.get(index)?.number
    if (number !== undefined) this.open.memory.keep(number, (this.program.steps[at] as Step).shape, values.outputs[at])
  }

  /** What the round's entry keeps of its `result` and `say`. A call's output is not stored a second time as its data. */
  closing(data: unknown): Pick<RoundEntry, 'reads' | 'result'> {
    const { steps, result } = this.program
    const reads = this.readsOf(closingTerms(this.program).flatMap(referencesIn))
    const last = steps.at(-1)
    if (result.length === 0 && last?.kind !== 'let') return { reads }
    const sources = result.length > 0 ? result.flatMap(({ value }) => sourcesIn(value)) : [last]
    const isSecret = sources.some((source) => source && holdsContextSecret(source.shape))
    return { reads, result: { value: isSecret ? undefined : tried(() => encodeExactly(data)) } }
  }
}
