import type { ActionError } from '../../action/error'
import type { StepRecord } from '../../action/types'
import { closingTerms, deferredIn, type Program, referencesIn, type Step, sourcesOf } from '../../program/program'
import type { Evaluator } from '../../run/evaluate'
import { type ModelView, WITHHELD } from '../../run/model-view'
import { hasUntrusted } from '../../shape/inspect'
import { typeName } from '../../shape/print'
import { clip, oneLine, toText } from '../../shape/text'
import type { Exchange } from '../conversation/conversation'
import type { Report } from '../conversation/entries'
import { excerpt, MOST_SHOWN, showStep } from '../excerpt'
import { describeProgress } from './progress'

const LONGEST_MESSAGE = 1000
const LEAST_SHOWN = 60

const lines = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join('\n')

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
    return [...this.exchange.steps.keys()].sort((a, b) => a - b).map((index) => this.first + index)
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

  /** Why the plan stopped. Where an untrusted value is involved, the message might quote it, and is left out. */
  reason(error: ActionError, records: readonly StepRecord[]): string {
    const { program, first } = this
    const own = program.steps.slice(first)
    const stepOf = ({ id }: StepRecord): Step | undefined => own.find((step) => step.id === id.replace(/\[\d+\]$/, ''))
    const stopped = records.filter(({ status }) => status === 'failed' || status === 'unknown')
    const [key, index] = error.path ?? []
    const placed = key === 'steps' ? own[index as number] : undefined
    const culprits = stopped.filter(({ action }) => action === error.action)
    const record = culprits.find((culprit) => stepOf(culprit) === placed) ?? culprits[0]
    const step = record ? stepOf(record) : placed
    const isClosing = this.exchange.steps.size === own.length
    const terms = closingTerms(program)
    const sources = [...terms.flatMap(referencesIn), ...terms.flatMap((term) => deferredIn(term)).flatMap(sourcesOf)]
    const isHidden = isClosing
      ? [...sources, ...(program.result.length === 0 ? own.slice(-1) : [])].some(({ shape }) => hasUntrusted(shape))
      : (step ? [step, ...culprits.flatMap((culprit) => stepOf(culprit) ?? [])] : own).some((suspect) =>
          mayQuoteUntrusted(suspect, error),
        )
    const place = isClosing ? `"${key === 'say' ? key : 'result'}"` : (!isHidden && record?.id) || step?.id
    const message = isHidden ? '' : `: ${toText(clip(this.view.text(error.message), LONGEST_MESSAGE))}`
    return `The plan stopped${place ? ` at ${place}` : ''} with ${oneLine(clip(String(error.code), 40))}${message}`
  }

  /** The plan has stopped, and the model is to go on. */
  failed(error: ActionError, records: readonly StepRecord[], values: Evaluator): Report {
    const { result, say } = this.program
    const advice =
      error.code === 'approval_denied' && 'The user refused that call: do not try it again unless they ask.'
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
