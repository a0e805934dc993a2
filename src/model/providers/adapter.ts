import { clip, toText } from '../../shape/text'
import type { ModelReply } from '../model'

type Stop = NonNullable<ModelReply['stop']>

/** The words with which providers, and the servers that imitate them, say why a reply ended. */
const FINISH_REASONS: readonly (readonly [Stop, RegExp])[] = [
  ['complete', /^(stop|stop_sequence|end|end_turn|eos|eos_token|completed?)$/i],
  ['truncated', /^((model_)?length|max_(output_)?tokens|model_context_window_exceeded)$/i],
  ['truncated', /^(incomplete|continuation|pause_turn|abort)$/i],
  ['refused', /content.filter|refusal|safety|sensitive|guardrail|recitation|prohibited|blocklist|spii|language/i],
]

/** What a provider's finish reason means, if it is a known one that is no failure. */
export const knownStop = (reason: string): Stop | undefined =>
  FINISH_REASONS.find(([, pattern]) => pattern.test(reason))?.[0]

/** What a provider's finish reason means. Any other reason throws, so that a reply runs only if it ended well. */
export function stopOf(reason: string, detail?: string): Stop {
  const stop = knownStop(reason)
  if (stop) return stop
  throw new Error(`The provider ended the reply with the reason "${clip(reason, 100)}"${detail ? `: ${detail}` : ''}`)
}

/** Throws the error that a response holds in spite of its status 200, as gateways send once they have begun to answer. */
export function assertNoError(body: unknown): void {
  const { error } = Object(body) as { error?: { message?: unknown } | string }
  if (!error) return
  const message = typeof error === 'string' ? error : error.message
  throw new Error(message && typeof message === 'string' ? message : clip(toText(error), 500), { cause: error })
}

/** Refuses, when a model is defined, a client of another kind or a missing name. */
export function assertClient(method: unknown, name: unknown, usage: string): void {
  if (typeof method !== 'function' || typeof name !== 'string' || name === '')
    throw new TypeError(`Expected a client and a model's name, as in ${usage}`)
}
