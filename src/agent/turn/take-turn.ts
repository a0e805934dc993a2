import { ActionError, conflict, demand, type ErrorCode } from '../../action/error'
import { randomId, Session } from '../../action/session'
import type { Span } from '../../action/tracing'
import type { Envelope } from '../../action/types'
import { NO_STEPS } from '../../program/program'
import { clockFrom } from '../../run/clock'
import { readContext } from '../../run/context'
import { assertJournal, memoryJournal } from '../../run/journal'
import { lines } from '../../shape/text'
import type { AgentSettings, Answer, UntypedTurnOptions } from '../agent.types'
import type { Turn } from '../conversation/conversation'
import { type ConversationLog, openLog } from '../conversation/log'
import { OpenConversation } from '../conversation/open'
import { type AskMetadata, withModelMetadata } from '../metadata'
import { permittedTo } from '../offer'
import { runAsAgent } from '../spans'
import { AnswerStream } from './answer-stream'
import { describeProgress } from './progress'
import { TurnDialogue } from './turn-dialogue'

/** The user's message. With an `id`, one that the conversation has already is not taken again. */
export interface UserMessage {
  readonly text: string
  readonly id?: string
}

/** Is told which turn is to be taken or repeated, before any of it is. It may throw to refuse. */
export type OnTurn = (turn: Turn, log: ConversationLog) => void

/** The errors that end a turn wherever they arise. After any other, such as `model_failed`, `resume` can try again. */
const FINAL: readonly ErrorCode[] = [
  'aborted',
  'timeout',
  'limit_exceeded',
  'invalid_chain',
  'invalid_json',
  'model_refused',
]

/** Ends a turn that has no answer, with what the model is to learn of it. */
function closeTurn(log: ConversationLog, { unsettled }: Turn, reason: string, error?: ActionError): void {
  log.add({
    type: 'close',
    error: error && { code: error.code, message: error.message, action: error.action },
    report: lines(reason, unsettled && describeProgress(unsettled), 'Nothing else ran, and the user got no answer.'),
  })
}

/** One `send` or `resume`: it claims the conversation, has its last turn taken as far as it goes, and lets go. */
class TurnRun {
  dialogue?: TurnDialogue
  readonly answers: AnswerStream

  constructor(
    private readonly agent: AgentSettings,
    private readonly session: Session,
    private readonly options: UntypedTurnOptions,
  ) {
    this.answers = new AnswerStream(session.masker, options.onEvent)
  }

  async run(message?: UserMessage, onTurn?: OnTurn, span?: Span): Promise<Answer> {
    const { agent, session, options, answers } = this
    const { catalogue } = agent
    if (!message || options.journal !== undefined) assertJournal(options.journal)
    if (message) {
      demand(typeof message.text === 'string' && message.text.trim() !== '', "The user's message must be a text")
      demand(options.approvals === undefined, 'send takes no options.approvals: pass them to resume')
    }
    const clock = clockFrom(options, session.start)
    await readContext(catalogue.context, NO_STEPS, options.context ?? {}, session.masker)
    const permitted = await permittedTo(options.identity, catalogue)
    const log = await this.claim()
    const { conversation } = log
    const seen = conversation.turns.find(({ id }) => id === message?.id)
    if (message && !seen) this.begin(log, { type: 'turn', text: message.text, clock, message: message.id })
    span?.set({ 'gen_ai.conversation.id': conversation.id })
    const turn = seen ?? conversation.turns.at(-1)
    if (!turn) throw new ActionError({ code: 'not_found', message: 'This conversation has no turn to resume' })
    onTurn?.(turn, log)
    // These decisions have come too late, and the outcome of a later turn would pass for theirs.
    if (turn.hasEnded && turn.askedForNoneOf(options.approvals))
      throw conflict('The last turn asked for none of these approvals: a new message denies what was pending')

    const open = new OpenConversation(log, catalogue, session)
    if (!turn.hasEnded) this.dialogue = new TurnDialogue({ agent, session, options, open, permitted, answers })
    await log.flush()
    await open.recall()
    return this.dialogue ? this.dialogue.run() : this.repeat(open, turn)
  }

  private async claim(): Promise<ConversationLog> {
    const { session, options } = this
    session.assertRunning()
    const opening = openLog(options.journal ?? memoryJournal(), options.identity)
    session.cleanUp = async () => this.release(await opening)
    const log = await opening
    session.assertRunning()
    return log
  }

  private begin(log: ConversationLog, opening: Turn['opening']): void {
    const { id, turns } = log.conversation
    const last = turns.at(-1)
    if (!id) log.add({ type: 'conversation', id: randomId(), account: this.options.identity?.account ?? null })
    if (last && !last.hasEnded) {
      const waiting = new Set(log.conversation.pending.map(({ action }) => action))
      const denial = `The user wrote again instead of approving ${[...waiting].join(', ')}, so that was denied.`
      closeTurn(log, last, waiting.size > 0 ? denial : 'The turn was interrupted.')
    }
    log.add(opening)
  }

  /** The outcome of a turn that has ended already. */
  private async repeat(open: OpenConversation, turn: Turn): Promise<Answer> {
    const { answer, close } = turn
    if (answer === undefined)
      throw new ActionError(close?.error ?? { code: 'conflict', message: 'A later message has ended this turn' })
    this.answers.finish(answer)
    return { text: answer, value: await open.dataOf(turn) }
  }

  private async release(log: ConversationLog): Promise<void> {
    const { dialogue, session } = this
    await dialogue?.running?.catch(() => {})
    const [turn, error] = [log.conversation.turns.at(-1), session.failure]
    if (dialogue && error && turn && !turn.hasEnded && (dialogue.fatal || FINAL.includes(error.code)))
      closeTurn(log, turn, dialogue.fatal ?? `The turn ended with ${error.code}.`, session.masker.maskError(error))
    await log.close()
  }
}

/** Begins a turn with a message, or with none goes on with the last one. Never rejects. */
export async function takeTurn(
  agent: AgentSettings,
  options: UntypedTurnOptions,
  message?: UserMessage,
  onTurn?: OnTurn,
): Promise<Envelope<Answer, AskMetadata>> {
  const session = new Session('Agent', options, agent.middleware)
  const turnRun = new TurnRun(agent, session, options)
  const envelope = await runAsAgent(session, agent.model, (span) => turnRun.run(message, onTurn, span))
  if (!envelope.ok) turnRun.answers.withdraw()
  return withModelMetadata(envelope, turnRun.dialogue ?? { chain: undefined, repairs: [] })
}
