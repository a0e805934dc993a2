import { ActionError, amend } from '../../action/error'
import { asActionError, quietly, type Session } from '../../action/session'
import type { Catalogue } from '../../catalogue/catalogue'
import type { Raised } from '../../check/findings'
import type { Format } from '../../format/format'
import type { CallStep } from '../../program/program'
import type { Repair } from '../../reply/read-reply'
import { stepOf } from '../../run/entries'
import { encodeValue, type Json } from '../../shape/codec'
import { lines, toText } from '../../shape/text'
import { tried } from '../../shape/values'
import type { AgentSettings, Answer, UntypedTurnOptions } from '../agent.types'
import type { Exchange, Turn } from '../conversation/conversation'
import type { RoundEntry } from '../conversation/entries'
import { historyOf } from '../conversation/history'
import type { Reachable } from '../conversation/memory'
import type { OpenConversation } from '../conversation/open'
import { isCurrent } from '../conversation/stored-values'
import { correction } from '../correction'
import { converse, type Dialogue, isFaultyReply } from '../dialogue'
import { ModelClient, type Prompt } from '../model-client'
import { offerTo, selection } from '../offer'
import { faultyReply, type Proposal } from '../proposal'
import { type AgentReply, readAgentReply } from './agent-reply'
import type { AnswerStream } from './answer-stream'
import { briefing, LAST_ROUND, loadingHelp } from './briefing'
import { maskedChain } from './masked-chain'
import { FREE_LOADS, withSources } from './on-demand'
import { describeProgress, hasUnsettledWrite } from './progress'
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

  private get roundsLeft(): number {
    const { rounds, exchanges } = this.turn
    const loads = exchanges.filter(({ load }) => load?.alone).length
    return this.parts.agent.rounds - rounds.length - Math.max(0, loads - FREE_LOADS)
  }

  private prompt(): Prompt {
    const { agent, session, open, permitted } = this.parts
    const { loaded, turns } = open.conversation
    const offered = agent.onDemand ? selection(permitted, withSources(permitted, loaded)) : permitted
    const { format, instructions } = offerTo(agent.model, offered)
    const system = [
      agent.system,
      briefing(permitted, agent.rounds),
      agent.onDemand && loadingHelp(permitted),
      offered.actions.size > 0 || !agent.onDemand ? instructions : undefined,
    ]
    const note = this.roundsLeft === 1 ? LAST_ROUND : undefined
    this.format = format
    return {
      system: system.filter(Boolean).join('\n\n'),
      messages: historyOf(turns, {
        length: agent.historyLength,
        outdated: open.memory.outdated,
        masker: session.masker,
        note,
      }),
      schema: format?.schema,
    }
  }

  async nextReply(): Promise<string> {
    const { agent, session, open, answers } = this.parts
    const { unsettled, rounds } = this.turn
    if (unsettled) return unsettled.reply
    if (this.roundsLeft <= 0) {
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
    if (this.exchange.hasBegun) return this.checkBegun(text, earlier)
    const loaded = agent.onDemand ? open.conversation.loaded : undefined
    const settings = { catalogue: permitted, loaded, earlier: earlier.program, raised: this.raised }
    return { ...(await readAgentReply(text, settings)), earlier }
  }

  /** Checks a plan that was sound when it began. Whether the caller may still use its actions is judged when it runs. */
  private async checkBegun(text: string, earlier: Reachable): Promise<Checked> {
    const { exchange } = this
    const { catalogue } = this.parts.agent
    const loaded = new Set(catalogue.actions.keys())
    try {
      const reply = await readAgentReply(text, { catalogue, loaded, earlier: earlier.program })
      const steps = reply.proposal?.program.steps.slice(earlier.values.length) ?? []
      for (const [call, last] of exchange.calls) {
        const { id, action } = steps[stepOf(call)] as CallStep
        if (last === 'end' && !(await isCurrent(this.parts.open.types, exchange, call, action)))
          throw faultyReply(`The output of ${id} is not of the type that ${action.name} gives now.`)
      }
      return { ...reply, earlier }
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
    if (session.failure) throw session.failure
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
    const settings = { session, open, catalogue: agent.catalogue, options: { ...options, approvals: this.decisions() } }
    const outcome = await runRound({ ...settings, room: agent.historyLength / 2 }, program, earlier)
    if (outcome.kind !== 'over') return this.stop(outcome)
    if (isPlan) this.data = { value: outcome.data }
    await this.settle(outcome.entry)
  }

  /** The decisions that hold for the running plan. Those of `resume` are for the paused one alone, and undo no denial. */
  private decisions(): UntypedTurnOptions['approvals'] {
    const { exchange } = this
    if (exchange !== this.resumed) return undefined
    return { ...this.parts.options.approvals, ...Object.fromEntries([...exchange.denied].map((id) => [id, false])) }
  }

  private async settle(entry: RoundEntry): Promise<void> {
    const { log, memory } = this.parts.open
    await log.record(entry)
    await memory.add(this.turn, this.exchange)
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
    const stray = this.turn.askedForNoneOf(options.approvals) ? '. None of the ids given is of this turn' : ''
    throw amend(error, { message: `${error.action} needs approval: ${advice}${stray}` })
  }

  /** Ends a round whose plan can't go on, since the actions have changed under it. */
  private async abandon(fault: ActionError): Promise<void> {
    const reason = `The plan stopped, since the actions have changed: ${this.parts.session.masker.maskText(fault.message)}`
    if (hasUnsettledWrite(this.exchange)) {
      this.fatal = reason
      const message = `A write began in an earlier run, and its outcome is not known. ${describeProgress(this.exchange)}`
      throw new ActionError({ code: 'outcome_unknown', message })
    }
    const told = lines(reason, describeProgress(this.exchange), 'Nothing else ran.')
    await this.settle({ type: 'round', ok: false, report: { full: told, brief: told }, reads: [] })
  }
}
