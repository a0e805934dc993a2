import type { ActionParams, ActionResponse, Actions, AnyAction } from '../action/action'
import { ActionError, amend } from '../action/error'
import { after } from '../action/session'
import type { CallEvent, Envelope } from '../action/types'
import { outcomeUnknown } from './delivery'
import type { Outgoing, SendOptions } from './peer'

export interface CallOptions {
  /** Ends the call at once with `aborted`, and cancels it at the other end. */
  readonly signal?: AbortSignal
  /** Milliseconds, after which the call ends with `timeout` and is cancelled. */
  readonly timeout?: number
  /** Gets what the handler passes to `ctx.progress`. */
  readonly onProgress?: (value: unknown) => unknown
  /** Gets each `start`, `progress`, `retry` and `end` of the run, as it happens. */
  readonly onEvent?: (event: CallEvent) => unknown
}

/** The input may be left out when nothing in it is required. */
type Arguments<A extends AnyAction, Options> =
  Record<never, never> extends ActionParams<A>
    ? [input?: ActionParams<A>, options?: Options]
    : [input: ActionParams<A>, options?: Options]

type BatchCall<A extends Actions> = { [Name in keyof A]: readonly [Name, ActionParams<A[Name]>] }[keyof A]

/** The actions at the other end of a connection. Each member is safe to destructure. */
export interface Remote<A extends Actions, Options = CallOptions> {
  /**
   * Each action as a function that resolves to its data, or throws an `ActionError`. An action named `then` or `toJSON`
   * can be called only through `batch`.
   */
  readonly api: {
    readonly [Name in keyof A]: (...args: Arguments<A[Name], Options>) => Promise<ActionResponse<A[Name]>>
  }
  /** Each action as a function that resolves to its envelope, and never rejects. */
  readonly safe: {
    readonly [Name in keyof A]: (...args: Arguments<A[Name], Options>) => Promise<Envelope<ActionResponse<A[Name]>>>
  }
  /** Sends a call that gets no answer. The envelope says only whether it was sent. */
  readonly notify: <Name extends keyof A & string>(
    name: Name,
    ...args: Arguments<A[Name], Options>
  ) => Promise<Envelope<undefined>>
  /** Sends calls in one message, and gives their envelopes in the same order. They may run at the same time. */
  readonly batch: <const Calls extends readonly BatchCall<A>[]>(
    calls: Calls,
    options?: Options,
  ) => Promise<{ -readonly [At in keyof Calls]: Envelope<ActionResponse<A[Calls[At][0]]>> }>
}

export type Send<Options> = (calls: readonly Outgoing[], options: Options & SendOptions) => Promise<Envelope<unknown>[]>

/**
 * A call that timed out, here or at the other end, may have run. This gives its error an `outcome_unknown` as the
 * cause, so that a write whose handler throws that error is not retried.
 */
function withDoubt(envelope: Envelope<unknown>): Envelope<unknown> {
  if (envelope.error?.code !== 'timeout') return envelope
  const { error } = envelope
  return {
    ok: false,
    metadata: envelope.metadata,
    error: amend(error, { cause: outcomeUnknown(error.message, error.cause) }),
  }
}

/** Sends calls with a caller's options turned into one signal and one observer. */
async function sendWith<Options extends CallOptions>(
  send: Send<Options>,
  calls: readonly Outgoing[],
  options: Options & SendOptions,
): Promise<Envelope<unknown>[]> {
  const { signal, timeout, onProgress, onEvent } = options
  const observe = (event: CallEvent): unknown =>
    Promise.all([onEvent?.(event), event.type === 'progress' && onProgress?.(event.value)])
  const observed = { ...options, events: onEvent && true, onEvent: (onEvent ?? onProgress) && observe }
  if (timeout === undefined) return (await send(calls, observed)).map(withDoubt)
  const controller = new AbortController()
  const abort = (): void => controller.abort(signal?.reason)
  const message = `No answer came within ${timeout} ms`
  const timer = after(timeout, () => controller.abort(new ActionError({ code: 'timeout', message })))
  if (signal?.aborted) abort()
  signal?.addEventListener('abort', abort)
  try {
    return (await send(calls, { ...observed, signal: controller.signal })).map(withDoubt)
  } finally {
    clearTimeout(timer)
    signal?.removeEventListener('abort', abort)
  }
}

export const sendOne = async <Options extends CallOptions>(
  send: Send<Options>,
  method: string,
  params: unknown,
  options?: Options & SendOptions,
): Promise<Envelope<unknown>> =>
  (await sendWith(send, [{ method, params: params ?? {} }], options ?? ({} as Options)))[0] as Envelope<unknown>

/** An object with a function for every name except `then` and `toJSON`, so that it can be awaited and logged. */
function everyName(make: (name: string) => unknown): never {
  const get = (_: object, name: string | symbol): unknown =>
    typeof name === 'symbol' || name === 'then' || name === 'toJSON' ? undefined : make(name)
  return new Proxy({}, { get }) as never
}

export function remoteOver<A extends Actions, Options extends CallOptions>(send: Send<Options>): Remote<A, Options> {
  const safe = (name: string) => (input?: unknown, options?: Options) => sendOne(send, name, input, options)
  return {
    safe: everyName(safe),
    api: everyName((name) => async (input?: unknown, options?: Options) => {
      const { ok, data, error } = await safe(name)(input, options)
      if (!ok) throw error
      return data
    }),
    notify: (name, ...[input, options]) =>
      sendOne(send, name, input, { ...(options as Options), notify: true }) as never,
    batch: (calls, options) => {
      const outgoing = calls.map(([method, params]) => ({ method: method as string, params }))
      return sendWith(send, outgoing, { ...(options as Options), batch: true }) as never
    },
  }
}
