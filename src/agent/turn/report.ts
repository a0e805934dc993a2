import type { ActionError } from '../../action/error'
import type { StepRecord } from '../../action/types'
import { closingTerms, type Program, referencesIn, type Step, sourcesIn } from '../../program/program'
import { itemOf, stepOf } from '../../run/entries'
import type { Evaluator } from '../../run/evaluate'
import { type ModelView, WITHHELD } from '../../run/model-view'
import { hasUntrusted } from '../../shape/inspect'
import { typeName } from '../../shape/print'
import { clip, lines, oneLine, toText } from '../../shape/text'
import type { UntypedTurnOptions } from '../agent.types'
import type { Exchange } from '../conversation/conversation'
import type { Report } from '../conversation/entries'
import { runOf } from '../conversation/stored-values'
import { excerpt, MOST_SHOWN, showStep } from '../excerpt'
import { describeProgress, sentence } from './progress'

const LONGEST_MESSAGE = 1000
const LEAST_SHOWN = 60

/** Whether the message of a step's failure may quote an untrusted value, or tell of one. */
function mayQuoteUntrusted(step: Step, { code }: ActionError): boolean {
  if (hasUntrusted(step.shape)) return true
  // A call that gets such a value gives one too. Any other can meet one only while its input is worked out.
  return (step.kind !== 'call' || code === 'invalid_input' || code === 'limit_exceeded') && takes(step)
}

const takes = (step: Step): boolean =>
  step.references.some(
    (reference) => hasUntrusted(reference.shape) && !(step.kind === 'call' && reference === step.each),
  )

type Decisions = Pick<UntypedTurnOptions, 'approvals' | 'denialReasons'>

/** Words what came of a round, for the model. */
export class Reporter {
  /**
   * @param first The index of the first step that is not remembered.
   * @param room The most characters of data that one report shows.
   */
  constructor(
    private readonly exchange: Exchange,
    private readonly program: Program,
    private readonly first: number,
    private readonly view: ModelView,
    private readonly room: number,
  ) {}

  /** The indexes of the plan's finished steps. */
  private get finished(): number[] {
    return this.exchange.stepsInOrder.map(({ index }) => this.first + index)
  }

  private share(count: number): number {
    return Math.max(LEAST_SHOWN, Math.min(MOST_SHOWN, Math.floor(this.room / count) - LEAST_SHOWN))
  }

  private stepLines(show: (index: number, step: Step) => string): string {
    const { steps } = this.program
    return lines(...this.finished.map((index) => `${steps[index]?.id}: ${show(index, steps[index] as Step)}`))
  }

  private outputs(values: Evaluator): string {
    const most = this.share(this.exchange.steps.size)
    return this.stepLines((index) => showStep(this.program, index, values, this.view, most))
  }

  private get types(): string {
    const types = this.stepLines((_, { shape }) => typeName(shape))
    return types && `Their types, without the data:\n${types}`
  }

  /** The plan has run, and has no `say`. */
  succeeded(data: unknown, values: Evaluator): Report {
    const { program, view } = this
    const progress = describeProgress(this.exchange)
    const most = this.share(program.result.length)
    const shown =
      program.result.length === 0
        ? this.outputs(values)
        : lines(
            ...Object.entries(Object(view.data(data, program))).map(
              ([name, value]) => `${oneLine(name)}: ${excerpt(value, most)}`,
            ),
          )
    return {
      full: lines(progress, `Results:\n${shown || '(none)'}`),
      brief: lines(progress, this.types) || 'The results are no longer shown.',
    }
  }

  /** The turn has its answer. The model knows a plain one already. */
  answered(text: string): Report {
    const { program, view } = this
    const brief = describeProgress(this.exchange)
    if (!program.say || program.say.kind === 'scalar') return { full: brief, brief }
    const shown = view.term(text, program.say)
    const told = `The user was told: ${shown === WITHHELD ? shown : excerpt(shown, this.share(1))}`
    return { full: lines(brief, told), brief }
  }

  private get own(): readonly Step[] {
    return this.program.steps.slice(this.first)
  }

  /** The calls that may have given this error, the likeliest first. Others were only cut off by it. */
  private suspects(error: ActionError, records: readonly StepRecord[]): { id: string; step: Step }[] {
    const { own } = this
    const [key, index] = error.path ?? []
    const placed = key === 'steps' ? own[index as number] : undefined
    const failed = records.flatMap(({ id, action, status }) => {
      const isFailed = action === error.action && (status === 'failed' || status === 'unknown')
      const step = isFailed && own.find((step) => step.id === id.replace(/\[\d+\]$/, ''))
      return step ? [{ id, step }] : []
    })
    if (failed.length === 0) return placed ? [{ id: placed.id, step: placed }] : []
    return [...failed.filter(({ step }) => step === placed), ...failed.filter(({ step }) => step !== placed)]
  }

  /** The step that the plan stopped at, or else the write that was cut off. */
  culprit(error: ActionError, records: readonly StepRecord[]): Step | undefined {
    const { writes, steps } = this.exchange
    const cutOff = [...writes.keys()].map(stepOf).find((index) => !steps.has(index))
    return this.suspects(error, records)[0]?.step ?? this.own[cutOff ?? -1]
  }

  /** Why the plan stopped. Where an untrusted value is involved, the message might quote it, and is left out. */
  reason(error: ActionError, records: readonly StepRecord[]): string {
    const { program, own } = this
    const suspects = this.suspects(error, records)
    const [key] = error.path ?? []
    const isClosing = this.exchange.steps.size === own.length
    const terms = closingTerms(program)
    const sources = [...terms.flatMap(referencesIn), ...terms.flatMap(sourcesIn)]
    const isHidden = isClosing
      ? [...sources, ...(program.result.length === 0 ? own.slice(-1) : [])].some(({ shape }) => hasUntrusted(shape))
      : (suspects.length > 0 ? suspects.map(({ step }) => step) : own).some((step) => mayQuoteUntrusted(step, error))
    const place = isClosing ? `"${key === 'say' ? key : 'result'}"` : isHidden ? suspects[0]?.step.id : suspects[0]?.id
    const message = isHidden ? '' : `: ${toText(clip(this.view.text(error.message), LONGEST_MESSAGE))}`
    return `The plan stopped${place ? ` at ${place}` : ''} with ${oneLine(clip(String(error.code), 40))}${message}`
  }

  /**
   * What the user decided on items that did not run. A plan stops at the first denial, and a model that knew only of
   * that one would ask for the other denied items again. No item is named that an outsider had a say in.
   */
  private decidedItems(error: ActionError, { approvals }: Decisions): string {
    const { exchange, own } = this
    const [refused, approved]: [string[], string[]] = [[], []]
    for (const [call, ids] of runOf(exchange).asked) {
      const [step, item] = [own[stepOf(call)], itemOf(call)]
      if (!step || item === undefined || exchange.calls.has(call) || mayQuoteUntrusted(step, error)) continue
      if (ids.some((id) => exchange.denied.has(id))) refused.push(`${step.id}[${item}]`)
      else if (ids.some((id) => approvals?.[id] === true)) approved.push(`${step.id}[${item}]`)
    }
    return lines(
      refused.length > 1 && sentence('The user refused all of these', refused),
      sentence('The user approved these, which did not run and may be sent again', approved),
    )
  }

  private denial(error: ActionError, decisions: Decisions): string {
    const given = new Set(this.exchange.requests.flatMap(({ id }) => decisions.denialReasons?.get(id) ?? []))
    const reasons = clip(this.view.text([...given].join('\n')), LONGEST_MESSAGE)
    return lines(
      'The user refused that call: do not try it again unless they ask.',
      this.decidedItems(error, decisions),
      reasons && `Their reason for refusing: ${toText(reasons)}`,
    )
  }

  /** The plan has stopped, and the model is to go on. */
  failed(error: ActionError, records: readonly StepRecord[], values: Evaluator, decisions: Decisions): Report {
    const { result, say } = this.program
    const advice = error.code === 'approval_denied' && this.denial(error, decisions)
    const story = lines(
      this.reason(error, records),
      describeProgress(this.exchange),
      `Nothing else ran${say ? ', and "say" was dropped' : ''}.`,
      advice,
    )
    const outputs = !say && result.length === 0 && this.outputs(values)
    return { full: lines(story, outputs && `Results:\n${outputs}`), brief: lines(story, outputs && this.types) }
  }
}
