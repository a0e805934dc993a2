import { assertAuthorized } from '../../action/auth'
import { ActionError, demand } from '../../action/error'
import { Session } from '../../action/session'
import type { Catalogue } from '../../catalogue/catalogue'
import { type AnyExecutor, engineOf } from '../../chain/executor'
import type { ChainOf, Checker, DataOf, ExecuteOptionsOf } from '../../chain/executor.types'
import type { Raised } from '../../check/findings'
import type { Format } from '../../format/format'
import { untrustedNote } from '../../format/help'
import type { Message } from '../../model/model'
import { callsOf, NO_STEPS, type Program } from '../../program/program'
import type { Repair } from '../../reply/read-reply'
import { clockFrom, describeClock } from '../../run/clock'
import { readContext } from '../../run/context'
import type { Evaluator } from '../../run/evaluate'
import { Execution, type UntypedOptions } from '../../run/execution'
import { ModelView, WITHHELD } from '../../run/model-view'
import { hasSecret } from '../../shape/inspect'
import { UNTRUSTED } from '../../shape/shape'
import { correction } from '../correction'
import { CORRECTIONS, converse, type Dialogue } from '../dialogue'
import { withModelMetadata } from '../metadata'
import { isModel, ModelClient, type Prompt, quoted } from '../model-client'
import { offerTo, permittedTo } from '../offer'
import { type Proposal, readProposal } from '../proposal'
import { runAsAgent } from '../spans'
import type { AskOptions, AskResult } from './ask.types'
import { briefing, progress } from './prompts'

type Options = AskOptions<UntypedOptions> & { readonly dryRun?: boolean }

/** Refuses, before any request is paid for, what could not be carried through. */
function assertSound(executor: Checker, { actions }: Catalogue, options: Options): void {
  const { model, prompt, messages, corrections = CORRECTIONS, rounds = 1, dryRun, journal, approve } = options
  const isText = (text: unknown): boolean => typeof text === 'string' && text.trim() !== ''
  demand(isModel(model), 'options.model must be a model, such as openaiModel(client, name)')
  demand(
    messages === undefined
      ? isText(prompt)
      : prompt === undefined &&
          Array.isArray(messages) &&
          messages.every((message) => /^(system|user|assistant)$/.test(message?.role) && isText(message.content)) &&
          messages.some(({ role }) => role === 'user'),
    'Pass either options.prompt, a text, or options.messages, a list of { role, content } texts with one from the user',
  )
  demand(Number.isInteger(corrections) && corrections >= 0, 'options.corrections must be a whole number, 0 or more')
  demand(Number.isInteger(rounds) && rounds >= 1, 'options.rounds must be a whole number, 1 or more')
  if (dryRun) return
  demand('execute' in executor, 'These nodes have no handlers: ask with dryRun, and drill the chain that it gives')
  if (rounds === 1) return
  demand(!journal, 'A journal serves one chain, so it cannot go with options.rounds')
  const gated = !approve && [...actions.values()].find(({ needsApproval }) => needsApproval)
  if (gated) {
    const message = `${gated.name} may need approval, and rounds cannot pause: pass options.approve`
    throw new ActionError({ code: 'approval_required', message, action: gated.name, pending: [] })
  }
}

/** One `ask`: its requests, and the chains that come of them. */
class AskRun implements Dialogue<Proposal | undefined, unknown> {
  chain: unknown
  readonly repairs: Repair[] = []
  format?: Format
  private readonly view: ModelView
  private readonly client: ModelClient
  private readonly raised: Raised = new Set()
  /** The actions that the model is told of. */
  private offered: Catalogue
  private prompt: Prompt = { system: '', messages: [] }
  private execution?: Execution
  private earlier?: Program
  private data: unknown
  private requests = 0
  private roundsLeft: number

  constructor(
    private readonly session: Session,
    private readonly catalogue: Catalogue,
    private readonly options: Options,
  ) {
    this.view = new ModelView(session.masker, UNTRUSTED)
    this.client = new ModelClient(session, options.model, catalogue.limits)
    this.offered = catalogue
    this.roundsLeft = options.dryRun ? 1 : (options.rounds ?? 1)
  }

  async run(executor: Checker): Promise<unknown> {
    const { session, catalogue, options } = this
    if (options.authorize) this.offered = await permittedTo(options.identity, catalogue)
    if (this.offered.actions.size === 0) await assertAuthorized(catalogue.actions.values(), options.identity)
    assertSound(executor, this.offered, options)
    await readContext(catalogue.context, NO_STEPS, options.context ?? {}, session.masker)
    await this.view.learn(catalogue, options.context)
    this.prompt = this.opening()
    return converse(this, options.corrections ?? CORRECTIONS)
  }

  private opening(): Prompt {
    const { offered, options } = this
    const { model, prompt = '', messages = [{ role: 'user', content: prompt }], now, timeZone } = options
    const { format, instructions } = offerTo(model, offered)
    const system = [
      options.system,
      ...messages.map(({ role, content }) => role === 'system' && content),
      briefing(offered, this.roundsLeft),
      instructions,
      // Last, so that a provider can cache all that comes before it.
      (offered.language || now || timeZone) && `It is ${describeClock(clockFrom(options, this.session.start))}.`,
    ]
    this.format = format
    return {
      system: system.filter(Boolean).join('\n\n'),
      messages: messages.flatMap(({ role, content }): Message[] => (role === 'system' ? [] : [{ role, content }])),
      schema: format?.schema,
    }
  }

  private tell(role: Message['role'], content: string): void {
    this.prompt = { ...this.prompt, messages: [...this.prompt.messages, { role, content }] }
  }

  async nextReply(): Promise<string> {
    const { onEvent } = this.options
    // A secret that the model types can't be masked in text that is not yet JSON.
    const stream =
      this.options.stream ?? ![...this.offered.actions.values()].some(({ input }) => hasSecret(input.accepts))
    const request = ++this.requests
    const onText = stream && onEvent ? (delta: string) => onEvent({ type: 'text', delta, request }) : undefined
    const reply = await this.client.request(this.prompt, onText)
    this.tell('assistant', quoted(reply))
    return reply
  }

  async check(reply: string): Promise<Proposal | undefined> {
    const { catalogue, offered, earlier } = this
    const placeholders = earlier && untrustedNote(offered) ? [WITHHELD] : []
    try {
      return await readProposal(offered, reply, earlier, this.raised, placeholders)
    } catch (fault) {
      // A chain whose only fault is an action that the caller may not use is refused as that.
      const whole = offered !== catalogue && (await readProposal(catalogue, reply, earlier).catch(() => {}))
      const used = callsOf(whole ? whole.program.steps : []).map(({ action }) => action)
      await assertAuthorized(used, this.options.identity)
      throw fault
    }
  }

  correct(fault: ActionError): void {
    this.tell(
      'user',
      correction(fault, (text) => this.view.text(text)),
    )
  }

  async act(proposal: Proposal | undefined): Promise<{ result: unknown } | undefined> {
    if (!proposal) return { result: this.data }
    const { session, catalogue, options, earlier } = this
    const { chain, program, repairs } = proposal
    this.chain = earlier?.isPlan ? joinPlans(this.chain, chain) : chain
    for (const repair of repairs) this.repairs.push(repair)
    if (options.dryRun) return { result: chain }
    this.execution ??= new Execution(session, catalogue, options as UntypedOptions)
    this.data = await this.execution.run(program)
    const first = earlier?.steps.length ?? 0
    if (--this.roundsLeft === 0 || program.steps.length === first) return { result: this.data }
    const values = this.execution.evaluator as Evaluator
    this.tell('user', progress(catalogue, program, values, first, this.roundsLeft, this.view))
    this.earlier = program
    return undefined
  }
}

function joinPlans(first: unknown, next: unknown): unknown {
  const [before, after] = [first, next] as [{ steps: unknown[] }, { steps: unknown[] }]
  return { ...after, steps: [...before.steps, ...after.steps] }
}

/** Asks a model for a chain and checks it. `data` is the chain, and nothing runs. */
export function ask<E extends Checker>(
  executor: E,
  options: AskOptions<UntypedOptions> & { readonly dryRun: true },
): Promise<AskResult<ChainOf<E>, ChainOf<E>>>
/**
 * Asks a model for a chain, checks it and runs it. A faulty one goes back with its issues before anything has run.
 *
 * @example
 * const { ok, data, error } = await ask(executor, { model: openaiModel(new OpenAI(), 'gpt-4.1'), prompt, deps })
 */
export function ask<E extends AnyExecutor, const Dry extends boolean = false>(
  executor: E,
  options: AskOptions<ExecuteOptionsOf<NoInfer<E>>> & { readonly dryRun?: Dry },
): Promise<AskResult<Dry extends true ? ChainOf<E> : DataOf<E>, ChainOf<E>>>
export async function ask(executor: Checker, given: object): Promise<AskResult<unknown, unknown>> {
  const { catalogue, middleware } = engineOf(executor as AnyExecutor)
  const options = (given ?? {}) as Options
  const session = new Session('Ask', options, middleware)
  const askRun = new AskRun(session, catalogue, options)
  return withModelMetadata(await runAsAgent(session, options.model, () => askRun.run(executor)), askRun)
}
