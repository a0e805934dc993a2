import { digest, encodeValue } from '../shape/codec'
import { own } from '../shape/values'
import type { CallSite } from './call-site'
import type { Callable } from './callable'
import { ActionError, type ApprovalRequest } from './error'
import type { Session } from './session'

/** A call's input as it was given, and as its handler gets it. */
interface Inputs {
  readonly raw: unknown
  readonly input: unknown
}

/** What identifies an input. An instance that a transform made may keep its contents private, so its source counts too. */
function identify({ raw, input }: Inputs): unknown {
  try {
    encodeValue(input)
    return input
  } catch {
    return [raw, input]
  }
}

/** The request for a call with this validated input, if it needs one. */
async function requestFor(
  session: Session,
  callable: Callable,
  site: CallSite,
  inputs: Inputs,
): Promise<ApprovalRequest | undefined> {
  const { input } = inputs
  const { needsApproval, name } = callable
  if (!(typeof needsApproval === 'function' ? await needsApproval(input as never) : needsApproval)) return undefined
  const bound = [await site.program?.(), site.key, name, session.options.identity?.account, identify(inputs)]
  const shown = session.masker.show(input, callable.input.yields, site.secrets?.params)
  return { id: (await digest(bound)).slice(0, 32), action: name, input: shown }
}

const decisionOn = ({ options }: Session, { id }: ApprovalRequest): unknown => own(options.approvals ?? {}, id)

/** Resolves if the call may go ahead, and otherwise throws `approval_denied` or `approval_required`. */
export async function getApproval(session: Session, callable: Callable, site: CallSite, inputs: Inputs): Promise<void> {
  const request = await requestFor(session, callable, site, inputs)
  if (!request) return
  const { approve, approvals = {} } = session.options
  session.assertRunning()
  const decision = decisionOn(session, request) ?? (approve && ((await approve(request)) ?? false))
  if (decision === true) return
  if (decision !== undefined)
    throw new ActionError({ code: 'approval_denied', message: `The call to ${request.action} was not approved` })
  const stale = Object.keys(approvals).length > 0 ? '. None of the ids given is for this call with this input' : ''
  throw new ActionError({
    code: 'approval_required',
    message: `${request.action} needs approval: run again with options.approvals, which maps each id in error.pending to true or false${stale}`,
    pending: [request, ...((await site.alsoPending?.()) ?? [])],
  })
}

/** The request that a call not yet made would pause on: one for which `options.approvals` has no decision. */
export async function undecided(
  session: Session,
  callable: Callable,
  site: CallSite,
  raw: unknown,
): Promise<ApprovalRequest | undefined> {
  session.masker.learn(raw, callable.input.accepts)
  const { value, problems } = await (site.validate ?? callable.input.validate)(raw)
  if (site.secrets?.exposed) session.masker.follow(raw, value, callable.input.accepts)
  const request = problems ? undefined : await requestFor(session, callable, site, { raw, input: value })
  return request && decisionOn(session, request) === undefined ? request : undefined
}
