import { digest, unencodablePartsOf } from '../shape/codec'
import { copyOf } from '../shape/copy'
import { builtInOf, own } from '../shape/values'
import type { CallSite, HeldCall, Inputs } from './call-site'
import type { Callable } from './callable'
import { ActionError } from './error'
import type { Session } from './session'

/** The classes beside bytes whose instances a digest sees whole. */
const TRANSPARENT = /^(view|ArrayBuffer|Blob|File|URL|URLSearchParams|RegExp)$/

const isOpaque = (part: unknown): boolean => !TRANSPARENT.test(builtInOf(Object(part)) ?? '')

/**
 * What goes into the digest of an input, and whether that tells it from all others (`exact`). A class's instance may
 * keep its contents private, so the raw input counts too: that is enough if a transform made it from plain values.
 */
export function identify({ raw, input }: Inputs): { identity: unknown; exact: boolean } {
  const odd = unencodablePartsOf(input)
  if (odd.length === 0) return { identity: input, exact: true }
  return { identity: [raw, input], exact: !(odd.some(isOpaque) && unencodablePartsOf(raw).some(isOpaque)) }
}

/** The request for a call with this validated input, if it needs one. */
async function heldCallFor(
  session: Session,
  callable: Callable,
  site: CallSite,
  inputs: Inputs,
): Promise<HeldCall | undefined> {
  const { input } = inputs
  const { needsApproval, name } = callable
  const { untrusted } = site
  const caller = { identity: session.options.identity }
  const needed =
    untrusted ||
    (typeof needsApproval === 'function' ? await needsApproval(copyOf(input) as never, caller) : needsApproval)
  if (!needed && !session.hasDenials) return undefined
  const { identity, exact } = identify(inputs)
  const bound = [await site.program?.(), site.key, name, session.options.identity?.account, identity]
  const id = (await digest(bound)).slice(0, 32)
  const decisionOn = (request: string): unknown => own(session.options.approvals ?? {}, request) ?? undefined
  // An approval holds for one exact input. A denial holds for the call, even after its input has changed.
  const ids = [id, ...(session.denials?.idsOf(site.key) ?? [])]
  const decision = decisionOn(id) ?? ids.map(decisionOn).find((earlier) => (earlier ?? true) !== true)
  if (!needed && (decision ?? true) === true && !ids.some((one) => session.denials?.ids.has(one))) return undefined
  const shown = copyOf(session.masker.show(input, callable.input.yields, site.secrets?.params))
  return {
    call: site.key,
    request: {
      id,
      action: name,
      input: shown,
      ...(untrusted && { untrusted: [...untrusted.names], reasons: [...untrusted.reasons] }),
    },
    exact,
    decision: decision === true && !exact ? undefined : decision,
  }
}

const noteRequests = async ({ denials }: Session, held: readonly HeldCall[]): Promise<void> =>
  denials?.ask(held.map(({ call, request }) => [call, request.id]))

/** Resolves if the call may go ahead, and otherwise throws `approval_denied` or `approval_required`. */
export async function getApproval(session: Session, callable: Callable, site: CallSite, inputs: Inputs): Promise<void> {
  const held = await heldCallFor(session, callable, site, inputs)
  if (!held) return
  const { request, exact } = held
  const { approve, approvals = {} } = session.options
  session.assertRunning()
  const decision = held.decision ?? (approve && ((await approve({ ...request })) ?? false))
  if (decision === true) return
  if (decision !== undefined) {
    await noteRequests(session, [held])
    await session.denials?.add(request.id)
    throw new ActionError({ code: 'approval_denied', message: `The call to ${request.action} was not approved` })
  }
  if (!exact) {
    const message = `${request.action} needs approval, but its input holds a function or an instance of a class, which can't be told apart from another later: pass options.approve to decide on the spot`
    throw new ActionError({ code: 'approval_required', message, pending: [] })
  }
  const waiting = [held, ...((await site.alsoPending?.()) ?? [])]
  await noteRequests(session, waiting)
  const stale = Object.keys(approvals).length > 0 ? '. None of the ids given is for this call with this input' : ''
  throw new ActionError({
    code: 'approval_required',
    message: `${request.action} needs approval: run again with options.approvals, which maps each id in error.pending to true or false${stale}`,
    pending: waiting.map((one) => one.request),
  })
}

/** The request that a call not yet made would pause on: one for which `options.approvals` has no decision. */
export async function undecidedCall(
  session: Session,
  callable: Callable,
  site: CallSite,
  raw: unknown,
): Promise<HeldCall | undefined> {
  session.masker.learn(raw, callable.input.accepts)
  const { value, problems } = await (site.validate ?? callable.input.validate)(raw)
  if (site.secrets?.exposed) session.masker.learnTransformed(raw, value, callable.input.accepts)
  const inputs = { raw, input: value }
  const held =
    problems || (await site.reuse?.has(inputs)) ? undefined : await heldCallFor(session, callable, site, inputs)
  return held?.exact && held.decision === undefined ? held : undefined
}
