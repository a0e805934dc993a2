import { ActionError } from '../action/error'
import type { Envelope } from '../action/types'
import { fromPlainJson } from '../check/read-plain-json'
import { asOneObject } from '../format/plain-json-schema'
import { keepingSecrets } from '../rpc/context-secrets'
import type { Dispatcher, DispatchOptions, Served } from '../rpc/dispatcher'
import { METHOD } from '../rpc/message'
import { bareMetadata, refusal } from '../rpc/public'
import type { Method } from '../rpc/respond'
import { casesWithin } from '../shape/inspect'
import { quote } from '../shape/text'
import { memoize } from '../shape/values'
import { disclose } from './disclose'
import type { Visitor } from './gate'
import type { PausedRuns } from './paused/paused-runs'
import { revokedError } from './revocations'
import type { Throttle } from './throttle'

type Options = DispatchOptions & Visitor

/**
 * The dispatcher as a server offers it: it applies the limits, guards the context's secrets, and stores paused runs.
 */
export interface Service {
  /** The same, but keeps no run: for MCP, whose caller is a model and has no way to go on. */
  readonly dispatcher: Dispatcher
  call(name: string, input: unknown, options: Options): Promise<Envelope<unknown>>
  chain(chain: unknown, options: Options): Promise<Envelope<unknown>>
  resume(approvals: unknown, options: Options): Promise<Envelope<unknown>>
  pending(visitor: Visitor): Promise<Envelope<unknown>>
}

export function createService(dispatcher: Dispatcher, throttle: Throttle, paused: PausedRuns): Service {
  const { actions, chainsMayPause, logger } = dispatcher

  async function limited(
    name: string,
    visitor: Visitor,
    run: () => Promise<Envelope<unknown>>,
  ): Promise<Envelope<unknown>> {
    if (visitor.inFlight?.revoked) return refusal(name, revokedError())
    const leave = throttle.enter(visitor)
    if (typeof leave !== 'function') return refusal(name, leave)
    try {
      return await run()
    } catch (thrown) {
      return refusal(name, disclose(thrown, logger))
    } finally {
      leave()
    }
  }

  return {
    dispatcher: {
      ...dispatcher,
      call: (name, input, options = {}) => limited(name, options, () => dispatcher.call(name, input, options)),
      chain: (chain, options = {}, prepare = (program) => program) =>
        limited('Chain', options, () =>
          dispatcher.chain(chain, options, (program, ...rest) => prepare(keepingSecrets(program), ...rest)),
        ),
    },
    call: (name, input, options) =>
      limited(name, options, () =>
        actions.get(name)?.needsApproval
          ? paused.begin({ action: name, input, identity: options.identity }, options, options.inFlight)
          : dispatcher.call(name, input, { ...options, guard: options.inFlight?.guard }),
      ),
    chain: (chain, options) =>
      limited('Chain', options, () =>
        chainsMayPause
          ? paused.begin({ input: chain, identity: options.identity }, options, options.inFlight)
          : dispatcher.chain(chain, { ...options, guard: options.inFlight?.guard }, keepingSecrets),
      ),
    resume: (approvals, options) =>
      limited('Resume', options, () => paused.resume(approvals, options, options.inFlight)),
    pending: (visitor) =>
      limited('Pending', visitor, async () => {
        if (!visitor.identity) throw new ActionError({ code: 'unauthenticated', message: 'This needs an identity' })
        return { ok: true, data: await paused.list(visitor.identity), metadata: bareMetadata('Pending') }
      }),
  }
}

const exceedsJson = memoize(({ input }: Served) =>
  [...casesWithin(input.accepts.cases)].some(({ kind }) => ['date', 'bigint', 'map', 'set'].includes(kind)),
)

/** Parameters by position are the input's fields, in the order of its schema. A list that is too long stays a list. */
function byName({ input }: Served, params: readonly unknown[]): unknown {
  const names = [...asOneObject(input.accepts).fields.keys()]
  return params.length > names.length ? params : Object.fromEntries(params.map((value, at) => [names[at], value]))
}

/** A caller with no codec may write dates, bigints, maps and sets as a web route takes them. */
function inputFrom(action: Served, params: unknown): unknown {
  const named = Array.isArray(params) ? byName(action, params) : params
  return exceedsJson(action) ? fromPlainJson(named, action.input.accepts) : named
}

/** The JSON-RPC method of that name for one visitor: an action, or one of the server's own. */
export function methodOf(
  service: Service,
  { identity, address, inFlight }: Visitor,
  name: string,
): Method | ActionError {
  const action = service.dispatcher.actions.get(name)
  if (action)
    return (params, { signal, onEvent }) =>
      service.call(name, inputFrom(action, params), { identity, address, inFlight, signal, onEvent })
  if (name === METHOD.chain)
    return (params, exchange) => service.chain(Object(params).chain, { identity, address, inFlight, ...exchange })
  if (name === METHOD.resume)
    return (params, exchange) => service.resume(Object(params).approvals, { identity, address, inFlight, ...exchange })
  if (name === METHOD.pending) return () => service.pending({ identity, address })
  return new ActionError({ code: 'not_found', message: `There is no action ${quote(name)}` })
}
