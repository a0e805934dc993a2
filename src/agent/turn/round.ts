import type { ActionError } from '../../action/error'
import type { Session } from '../../action/session'
import type { Envelope } from '../../action/types'
import type { Catalogue } from '../../catalogue/catalogue'
import { callsOf, type Program } from '../../program/program'
import type { Evaluator } from '../../run/evaluate'
import { Execution, type UntypedOptions } from '../../run/execution'
import { ModelView } from '../../run/model-view'
import { flowsWithin } from '../../shape/inspect'
import { FROM_CONTEXT, UNTRUSTED } from '../../shape/shape'
import type { UntypedTurnOptions } from '../agent.types'
import type { Exchange, Turn } from '../conversation/conversation'
import type { RoundEntry } from '../conversation/entries'
import type { Reachable } from '../conversation/memory'
import type { OpenConversation } from '../conversation/open'
import { EarlierWrites } from './earlier-writes'
import { HeldSteps } from './held-steps'
import { hasUnsettledWrite } from './progress'
import { Reporter } from './report'
import { answerFrom } from './say'
import { StepRecorder } from './step-recorder'

export interface RoundSettings {
  /** The session of the `send` or `resume`. */
  readonly session: Session
  readonly open: OpenConversation
  readonly catalogue: Catalogue
  readonly options: UntypedTurnOptions
  /** The most characters of data that the model is shown. */
  readonly room: number
}

export type RoundOutcome =
  /** It succeeded or failed, and the model can be told. */
  | { readonly kind: 'over'; readonly entry: RoundEntry; readonly data?: unknown }
  /** It waits for decisions, or could not begin. `resume` can go on from here. */
  | { readonly kind: 'held'; readonly error: ActionError }
  /** The turn can't go on. `reason` is what the model may know of it. */
  | { readonly kind: 'fatal'; readonly error: ActionError; readonly reason: string }

/** Whether a failure leaves it unknown what has happened, so that no further plan may run in the turn. */
function isFatal({ error, metadata }: Envelope<unknown>, exchange: Exchange): boolean {
  const isOfWrite = [...exchange.writes.values()].some(({ action }) => action === error?.action)
  return (
    error?.code === 'outcome_unknown' ||
    (error?.code === 'invalid_output' && isOfWrite) ||
    metadata.steps.some(({ status }) => status === 'unknown') ||
    (error?.code !== 'approval_required' && hasUnsettledWrite(exchange))
  )
}

/** An error as the model may see it. A call that was given a value of the context may quote that in its message. */
async function withoutContext(error: ActionError, { steps }: Program, settings: RoundSettings): Promise<ActionError> {
  const given = callsOf(steps).flatMap(({ action, references }) => (action.name === error.action ? references : []))
  if (!given.some(({ shape }) => flowsWithin(shape) & FROM_CONTEXT)) return error
  const view = new ModelView(settings.session.masker, UNTRUSTED)
  await view.learn(settings.catalogue, settings.options.context)
  return view.error(error)
}

/** Runs the plan of the conversation's last reply, or what is left of it. */
export async function runRound(settings: RoundSettings, program: Program, earlier: Reachable): Promise<RoundOutcome> {
  const { session, open, catalogue, options, room } = settings
  const { log, conversation } = open
  const turn = conversation.turns.at(-1) as Turn
  const exchange = turn.exchanges.at(-1) as Exchange
  const { now, timeZone } = turn.opening.clock
  const roundOptions: UntypedOptions = {
    ...options,
    signal: undefined,
    authorize: true,
    now: new Date(now),
    timeZone,
    journal: callsOf(program.steps).length > 0 ? log.journalOf(exchange) : undefined,
  }
  const part = session.part(roundOptions)
  const writes = new EarlierWrites(open, turn, exchange)
  const steps = new StepRecorder(open, exchange, program, earlier, session.masker)
  const held = new HeldSteps(program.steps, earlier.values.length, (index) => {
    if (!exchange.isSettled && !turn.hasEnded) steps.finished(index, execution.evaluator as Evaluator)
  })
  const execution: Execution = new Execution(part, catalogue, roundOptions, {
    remembered: earlier.values,
    digest: `${conversation.id}/${conversation.turns.length}/${turn.exchanges.length}`,
    reuseFor: writes.reuseFor,
    onStep: (index) => held.finished(index),
    mayPause: options.journal !== undefined,
    hasWritten: writes.hasAny,
  })
  const envelope = await part.run(async () => {
    steps.begin()
    const data = await execution.run(program)
    return { data, answer: program.say && answerFrom(program.say, execution.evaluator as Evaluator, session.masker) }
  })

  const values = execution.evaluator
  const view = new ModelView(session.masker, UNTRUSTED)
  const reporter = new Reporter(exchange, program, earlier.values.length, view, room)
  if (envelope.ok) {
    const { data, answer } = envelope.data
    const report = answer === undefined ? reporter.succeeded(data, values as Evaluator) : reporter.answered(answer)
    return { kind: 'over', entry: { type: 'round', ok: true, report, ...steps.closing(data), answer }, data }
  }
  const { error, metadata } = envelope
  const culprit = reporter.culprit(error, metadata.steps)
  if (culprit && values) held.stoppedAt(culprit)
  if (!values && !session.failure) return { kind: 'held', error }
  const shown = session.failure ?? (await withoutContext(error, program, settings))
  if (!values || session.failure || isFatal(envelope, exchange)) {
    // The journal has only the last attempt at a call, and that may have failed in the ordinary way.
    const isUntold = metadata.steps.some(({ status }) => status === 'unknown') && !hasUnsettledWrite(exchange)
    const doubt = isUntold ? '\nAn earlier attempt at it was cut off, so it may or may not have happened.' : ''
    return { kind: 'fatal', error, reason: reporter.reason(shown, metadata.steps) + doubt }
  }
  if (error.code === 'approval_required') return { kind: 'held', error }
  const report = reporter.failed(shown, metadata.steps, values, options)
  return { kind: 'over', entry: { type: 'round', ok: false, report, reads: [] } }
}
