import { ActionError, amend } from '../action/error'
import { asActionError, Session } from '../action/session'
import type { Catalogue } from '../catalogue/catalogue'
import { type AnyExecutor, engineOf } from '../chain/executor'
import type { ChainOf, Checker, DataOf, ExecuteOptionsOf } from '../chain/executor.types'
import type { Raised } from '../check/findings'
import { type Format, formatFor } from '../format/format'
import type { Message, Model } from '../model/model'
import type { Program } from '../program/program'
import type { Repair } from '../reply/read-reply'
import { readContext } from '../run/context'
import { Execution, type UntypedOptions } from '../run/execution'
import { ModelView } from '../run/model-view'
import { hasSecret } from '../shape/inspect'
import { messageOf } from '../shape/values'
import type { AskOptions, AskResult } from './ask.types'
import { ModelClient } from './model-client'
import { briefing, correction, progress } from './prompts'
import { type Proposal, readProposal } from './proposal'

type Options = AskOptions<UntypedOptions> & { readonly dryRun?: boolean }

const NOTHING: Program = { isPlan: true, steps: [], result: [] }

/** Refuses, before any request is paid for, what could not be carried through. */
function assertSound(executor: Checker, { actions }: Catalogue, options: Options): void {
  const { model, prompt, messages, corrections = 2, rounds = 1, dryRun, journal, approve } = options
  const demand = (holds: unknown, message: string): void => {
    if (!holds) throw new ActionError({ code: 'invalid_input', message })
  }
  const isText = (text: unknown): boolean => typeof text === 'string' && text.trim() !== ''
  demand(typeof model?.generate === 'function', 'options.model must be a model, such as openaiModel(client, name)')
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
class AskRun {
  chain: unknown
  readonly repairs: Repair[] = []
  format?: Format
  client?: ModelClient
  private readonly view: ModelView
  private readonly raised: Raised = new Set()

  constructor(
    private readonly session: Session,
    private readonly catalogue: Catalogue,
    private readonly options: Options,
  ) {
    this.view = new ModelView(session.masker)
  }

  async run(executor: Checker): Promise<unknown> {
    const { session, catalogue, options, view } = this
    assertSound(executor, catalogue, options)
    await readContext(catalogue.context, NOTHING, options.context ?? {}, session.masker)
    await view.learn(catalogue, options.context)
    const rounds = options.dryRun ? 1 : (options.rounds ?? 1)
    const client = this.open(executor, rounds)
    const execution = new Execution(session, catalogue, options as UntypedOptions)
    let earlier: Program | undefined
    let data: unknown
    for (let left = rounds - 1; ; left--) {
      const proposal = await this.propose(client, earlier)
      if (!proposal) return data
      const { chain, program, repairs } = proposal
      this.chain = earlier?.isPlan ? joinPlans(this.chain, chain) : chain
      for (const repair of repairs) this.repairs.push(repair)
      if (options.dryRun) return chain
      data = await execution.run(program)
      if (left === 0 || program.steps.length === earlier?.steps.length) return data
      client.tell('user', progress(catalogue, program, execution.outputs, earlier?.steps.length ?? 0, left, view))
      earlier = program
    }
  }

  private open(executor: Checker, rounds: number): ModelClient {
    const { session, catalogue, options } = this
    const { model, prompt = '', messages = [{ role: 'user', content: prompt }], onEvent } = options
    const format = formatOf(catalogue, model)
    const suffices = model.showsSchema && format?.problems.length === 0
    const system = [
      options.system,
      ...messages.map(({ role, content }) => role === 'system' && content),
      briefing(catalogue, rounds),
      !suffices && executor.instructions,
    ]
    const request = {
      system: system.filter(Boolean).join('\n\n'),
      messages: messages.flatMap(({ role, content }): Message[] => (role === 'system' ? [] : [{ role, content }])),
      schema: format?.schema,
    }
    // A secret that the model types can't be masked in text that is not yet JSON.
    const stream = options.stream ?? ![...catalogue.actions.values()].some(({ input }) => hasSecret(input.accepts))
    this.format = format
    this.client = new ModelClient(session, catalogue, model, request, stream ? onEvent : undefined)
    return this.client
  }

  private async propose(client: ModelClient, earlier?: Program): Promise<Proposal | undefined> {
    let fault: ActionError | undefined
    for (let left = this.options.corrections ?? 2; ; left--) {
      const text = await client.hear().catch((thrown) => Promise.reject(afterFault(thrown, fault)))
      try {
        return await readProposal(this.catalogue, text, earlier, this.raised)
      } catch (thrown) {
        const error = asActionError(thrown)
        if (left === 0 || !(error.code === 'invalid_chain' || error.code === 'invalid_json')) throw error
        fault = error
        client.tell('user', correction(error, this.view))
      }
    }
  }
}

/** A request for a correction that fails would otherwise hide what was wrong in the first place. */
function afterFault(thrown: unknown, fault: ActionError | undefined): unknown {
  if (!fault || !(thrown instanceof ActionError) || thrown.code !== 'model_failed') return thrown
  return amend(thrown, {
    message: `${thrown.message}. It was asked to mend this: ${fault.message}`,
    issues: fault.issues,
  })
}

function formatOf(catalogue: Catalogue, { target }: Model): Format | undefined {
  try {
    return target === 'none' ? undefined : formatFor(catalogue, target, { decline: true })
  } catch (cause) {
    const code = cause instanceof RangeError ? 'limit_exceeded' : 'invalid_input'
    throw new ActionError({ code, message: messageOf(cause), cause })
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
  const envelope = await session.run(() => askRun.run(executor))
  const { chain, repairs, format, client } = askRun
  const { requests = 0, usage = { inputTokens: 0, outputTokens: 0 } } = client ?? {}
  return {
    ...envelope,
    metadata: { ...envelope.metadata, chain, repairs, requests, usage, problems: format?.problems ?? [] },
  }
}
