import { ActionError, amend } from '../../action/error'
import { asActionError, quietly, type Session } from '../../action/session'
import type { Catalogue } from '../../catalogue/catalogue'
import type { Raised } from '../../check/findings'
import type { Format } from '../../format/format'
import type { Repair } from '../../reply/read-reply'
import { encodeValue, type Json } from '../../shape/codec'
import { toText } from '../../shape/text'
import { tried } from '../../shape/values'
import type { AgentSettings, Answer, UntypedTurnOptions } from '../agent.types'
import type { Exchange, Turn } from '../conversation/conversation'
import type { RoundEntry } from '../conversation/entries'
import { historyOf } from '../conversation/history'
import type { Reachable } from '../conversation/memory'
import type { OpenConversation } from '../conversation/open'
import { correction } from '../correction'
import { converse, type Dialogue, isFaultyReply } from '../dialogue'
import { ModelClient, type Prompt } from '../model-client'
import { offerTo, selection } from '../offer'
import type { Proposal } from '../proposal'
import type { AnswerStream } from './answer-stream'
import { briefing, LAST_ROUND, loadingHelp } from './briefing'
import { maskedChain } from './masked-chain'
import { withSources } from './on-demand'
import { describeProgress, hasUnsettledWrite } from './progress'
import { type AgentReply, readAgentReply } from './read-reply'
import { type RoundOutcome, runRound } from './round'

export interface TurnParts {
  readonly agent: AgentSettings
  readonly session: Session
  readonly options: UntypedTurnOptions
  readonly open: OpenConversation
  /** The actions that the caller may use. */
  readonly permitted: Catalogue
  readonly answers: AnswerStream
}

/** A reply, and the steps that it was checked against. It has a `fault` if its plan has begun and is no longer sound. */
type Checked = AgentReply & { readonly earlier: Reachable; readonly fault?: ActionError }

/** Takes the conversation's last turn from where its entries end to its answer. */
export class TurnDialogue implements Dialogue<Checked, Answer> {
  chain: unknown
  readonly repairs: Repair[] = []
  format?: Format
  /** Set once a round has ended the turn. It is what the model may know of why. */
  fatal?: string
  /** The round that is running. The turn's last entry must wait for it. */
  running?: Promise<unknown>
  private readonly turn: Turn
  private readonly raised: Raised = new Set()
  /** The exchange that an earlier `send` or `resume` left unsettled. */
  private readonly resumed?: Exchange
  private data?: { readonly value: unknown }

  constructor(private readonly parts: TurnParts) {
    this.turn = parts.open.conversation.turns.at(-1) as Turn
    this.resumed = this.turn.unsettled
  }

  run(): Promise<Answer> {
    const settled = this.turn.exchanges.filter(({ isSettled }) => isSettled).reverse()
    const lastSound = settled.findIndex(({ correction }) => correction === undefined)
    return converse(this, this.parts.agent.corrections, lastSound < 0 ? settled.length : lastSound)
  }

  private get exchange(): Exchange {
    return this.turn.exchanges.at(-1) as Exchange
  }

  private prompt(): Prompt {
    const { agent, open, permitted } = this.parts
    const { loaded, turns } = open.conversation
    const offered = agent.onDemand ? selection(permitted, withSources(permitted, loaded)) : permitted
    const { format, instructions } = offerTo(agent.model, offered)
    const system = [
      agent.system,
      briefing(permitted, agent.rounds),
      agent.onDemand && loadingHelp(permitted),
      offered.actions.size > 0 || !agent.onDemand ? instructions : undefined,
    ]
    const note = this.turn.rounds.length === agent.rounds - 1 ? LAST_ROUND : undefined
    this.format = format
    return {
      system: system.filter(Boolean).join('\n\n'),
      messages: historyOf(turns, { length: agent.historyLength, outdated: open.memory.outdated, note }),
      schema: format?.schema,
    }
  }

  async nextReply(): Promise<string> {
    const { agent, session, open, answers } = this.parts
    const { unsettled, rounds } = this.turn
    if (unsettled) return unsettled.reply
    if (rounds.length >= agent.rounds) {
      const last = rounds.at(-1)?.round
      const why = last?.ok === false ? `. ${last.report.brief.split('\n')[0]}` : ''
      const message = `The model gave no answer in ${agent.rounds} ${agent.rounds === 1 ? 'round' : 'rounds'} (the agent's option rounds)${why}`
      throw new ActionError({ code: 'limit_exceeded', message })
    }
    const client = new ModelClient(session, agent.model, agent.catalogue.limits)
    const text = await client.request(this.prompt(), answers.listen())
    await open.log.record({ type: 'reply', text })
    return text
  }

  async check(text: string): Promise<Checked> {
    const { agent, open, permitted } = this.parts
    const earlier = await open.memory.reachable()
    const { lines, steps, load } = this.exchange
    if (lines.length === 0 && steps.size === 0 && !load) {
      const count = this.turn.exchanges.filter((exchange) => exchange.load).length
      const loading = agent.onDemand ? { loaded: open.conversation.loaded, count } : undefined
      const settings = { catalogue: permitted, loading, earlier: earlier.program, raised: this.raised }
      return { ...(await readAgentReply(text, settings)), earlier }
    }
    // This plan was sound when it began. Whether the caller may still use its actions is judged when it runs.
    const loading = { loaded: new Set(agent.catalogue.actions.keys()), count: 0 }
    try {
      return {
        ...(await readAgentReply(text, { catalogue: agent.catalogue, loading, earlier: earlier.program })),
        earlier,
      }
    } catch (thrown) {
      if (!isFaultyReply(asActionError(thrown))) throw thrown
      return { load: [], earlier, fault: asActionError(thrown) }
    }
  }

  correct(fault: ActionError): Promise<void> {
    const { session, open } = this.parts
    return open.log.record({ type: 'correction', text: correction(fault, (text) => session.masker.maskText(text)) })
  }

  async act({ load, proposal, earlier, fault }: Checked): Promise<{ result: Answer } | undefined> {
    const { session, open, answers, permitted } = this.parts
    session.assertRunning()
    if (load.length > 0) {
      const actions = [...withSources(permitted, [...open.conversation.loaded, ...load])]
      const added = actions.filter((name) => !open.conversation.loaded.has(name))
      await open.log.record({ type: 'load', actions: added, alone: !proposal || undefined })
    }
    if (!proposal && !fault) return undefined
    const running = proposal ? this.runPlan(proposal, earlier) : this.abandon(fault as ActionError)
    this.running = running
    await running
    const { answer } = this.turn
    if (answer === undefined) return undefined
    answers.finish(answer)
    return { result: { text: answer, value: this.data ? this.data.value : await open.dataOf(this.turn) } }
  }

  private async runPlan({ chain, program, repairs }: Proposal, earlier: Reachable): Promise<void> {
    const { agent, session, options, open, answers } = this.parts
    const isPlan = program.steps.length > earlier.values.length || program.result.length > 0
    for (const repair of repairs) this.repairs.push(repair)
    if (isPlan) {
      this.chain = chain
      answers.withdraw()
      quietly(() => options.onEvent?.({ type: 'plan', chain: maskedChain(chain, program, session.masker) }))
    }
    const approvals = this.exchange === this.resumed ? options.approvals : undefined
    const settings = { session, open, catalogue: agent.catalogue, options: { ...options, approvals } }
    const outcome = await runRound({ ...settings, room: agent.historyLength / 2 }, program, earlier)
    if (outcome.kind !== 'over') return this.stop(outcome)
    if (isPlan) this.data = { value: outcome.data }
    await this.settle(outcome.entry)
  }

  private async settle(entry: RoundEntry): Promise<void> {
    const { log, memory } = this.parts.open
    await log.record(entry)
    await memory.add(this.exchange)
  }

  private async stop(outcome: Exclude<RoundOutcome, { kind: 'over' }>): Promise<never> {
    const { options, open } = this.parts
    const { error } = outcome
    if (outcome.kind === 'fatal') this.fatal = outcome.reason
    if (outcome.kind === 'fatal' || !error.pending?.length) throw error
    const pending: Json = tried(() => encodeValue(error.pending)) ?? JSON.parse(toText(error.pending))
    if (toText(pending) !== toText(this.exchange.pending)) await open.log.record({ type: 'pause', pending })
    const advice = options.journal
      ? 'call resume with options.approvals, which maps each id in error.pending to true or false'
      : 'pass options.approve to decide on the spot, or options.journal to resume later'
    throw amend(error, { message: `${error.action} needs approval: ${advice}` })
  }

  /** Ends a round whose plan can't go on, since the actions have changed under it. */
  private async abandon(fault: ActionError): Promise<void> {
    const reason = `The plan stopped, since the actions have changed: ${this.parts.session.masker.maskText(fault.message)}`
    if (hasUnsettledWrite(this.exchange)) {
      this.fatal = reason
      const message = `A write began in an earlier run, and its outcome is not known. ${describeProgress(this.exchange)}`
      throw new ActionError({ code: 'outcome_unknown', message })
    }
    const told = [reason, describeProgress(this.exchange), 'Nothing else ran.'].filter(Boolean).join('\n')
    await this.settle({ type: 'round', ok: false, report: { full: told, brief: told }, reads: [] })
  }
}
