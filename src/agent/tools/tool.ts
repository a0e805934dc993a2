import { type ActionError, type ActionErrorJson, amend } from '../../action/error'
import { Session } from '../../action/session'
import type { Envelope, Metadata, StepStatus } from '../../action/types'
import { type AnyExecutor, engineOf } from '../../chain/executor'
import type { ChainOf, DataOf, ExecuteOptionsOf } from '../../chain/executor.types'
import { formatFor } from '../../format/format'
import type { ModelTarget } from '../../model/model'
import { Execution, type UntypedOptions } from '../../run/execution'
import { ModelView } from '../../run/model-view'
import { wellFormedJson } from '../../shape/text'
import { type Proposal, readProposal } from '../proposal'

interface ToolSettings<Data, Chain> {
  /** Says what the tool is for. The rules of the format are added to it. */
  readonly description?: string
  /**
   * Whose rules the tool's schema must follow.
   *
   * @default `openai` in `chaindrill/openai`. In `chaindrill/ai-sdk`, a schema that is not strict and suits any provider.
   */
  readonly target?: Exclude<ModelTarget, 'none'>
  /** Gets each call's envelope, with nothing hidden in its `data`, and the chain if it was sound. */
  readonly onResult?: (envelope: Envelope<Data, Metadata & { readonly chain?: Chain }>) => unknown
}

/** The options of `execute`, less those that serve one chain only. */
export type ToolOptions<E extends AnyExecutor> = ToolSettings<DataOf<E>, ChainOf<E>> &
  Omit<ExecuteOptionsOf<E>, 'journal' | 'approvals'>

/** What the model is told of a chain, with secrets and the context hidden. A failure lists the calls that were made. */
export type ToolResult =
  | { readonly ok: true; readonly data: unknown }
  | {
      readonly ok: false
      readonly error: Pick<ActionErrorJson, 'code' | 'message' | 'action' | 'issues'>
      readonly steps: readonly { readonly id: string; readonly action: string; readonly status: StepStatus }[]
    }

/** An executor as one tool, in no SDK's terms. */
export interface ChainTool {
  readonly description: string
  readonly schema: Record<string, unknown>
  readonly strict: boolean
  /** @param read Gives the call's arguments as JSON text. What it throws is reported as a fault of the call. */
  run(read: () => string, signal?: AbortSignal): Promise<ToolResult>
}

/** The advice of `execute` names options that a tool does not have. */
function withToolAdvice(error: ActionError): ActionError {
  if (error.code !== 'approval_required') return error
  const need = error.pending?.length ? 'needs approval' : 'may need approval after a write has run'
  const message = `${error.action ?? 'A call'} ${need}, and only the application can give it: pass options.approve to asTool`
  return amend(error, { message })
}

export function chainTool(executor: AnyExecutor, given: object = {}): ChainTool {
  const { catalogue, middleware } = engineOf(executor)
  const options = given as ToolSettings<unknown, unknown> & UntypedOptions
  const { description = 'Runs several actions in one call, passing the outputs of some into others.' } = options
  const { target = 'openai', onResult } = options
  if (!('execute' in (executor as object))) throw new TypeError('asTool needs actions: these nodes have no handlers')
  if (options.journal) throw new TypeError('A journal serves one chain, and a tool runs many: resume from onResult')
  const { schema, problems } = formatFor(catalogue, target)

  async function run(read: () => string, outer?: AbortSignal): Promise<ToolResult> {
    const signal = outer && options.signal ? AbortSignal.any([outer, options.signal]) : (outer ?? options.signal)
    const session = new Session(catalogue.isPlan ? 'Plan' : 'Chain', { ...options, signal }, middleware)
    const view = new ModelView(session.masker)
    let proposal: Proposal | undefined
    const outcome = await session.run(async () => {
      await view.learn(catalogue, options.context)
      proposal = (await readProposal(catalogue, read())) as Proposal
      return new Execution(session, catalogue, options).run(proposal.program)
    })
    const envelope = outcome.ok ? outcome : { ...outcome, error: withToolAdvice(outcome.error) }
    // Were the observer's failure the tool's, the model would take it that the writes had not run.
    try {
      await onResult?.({ ...envelope, metadata: { ...envelope.metadata, chain: proposal?.chain } })
    } catch {}
    if (envelope.ok) return { ok: true, data: view.data(envelope.data, (proposal as Proposal).program) }
    const { code, message, action, issues } = view.error(envelope.error)
    return {
      ok: false,
      error: { code, message, ...(action && { action }), ...(issues && { issues }) },
      steps: envelope.metadata.steps.map(({ id, action, status }) => ({ id, action, status })),
    }
  }

  return {
    ...wellFormedJson({
      description: problems.length > 0 ? `${description}\n\n${executor.instructions}` : description,
      schema,
    }),
    strict: target === 'openai' || target === 'anthropic',
    run: (read, signal) => run(read, signal).then(wellFormedJson),
  }
}
