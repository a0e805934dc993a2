import type { ErrorCode } from '../../action/error'

/** A request that is not taken. Its message is written for the client. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message)
  }

  /** It is plain text, since `useChat` makes the body its error's message. */
  get response(): Response {
    const allow = this.status === 405 && { allow: 'GET, POST' }
    const headers = { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store', ...allow }
    return new Response(this.message, { status: this.status, headers })
  }
}

const UNEXPECTED = [500, 'The request failed unexpectedly'] as const
const UNUSABLE = [502, 'The model gave no reply that could be used'] as const

const FAILURES: Partial<Record<ErrorCode, readonly [status: number, message: string]>> = {
  aborted: [503, 'The turn was stopped'],
  approval_required: [409, "A call needs an approval that can't be asked for here"],
  conflict: [409, 'The conversation is busy with another turn, or is not open to this request'],
  forbidden: [403, 'You may not make one of these calls'],
  invalid_chain: UNUSABLE,
  invalid_input: [500, "One of the server's options is missing or invalid: its logger is told which"],
  invalid_json: UNUSABLE,
  limit_exceeded: [500, 'The turn reached a limit before it had an answer'],
  model_failed: [503, 'The request to the model failed'],
  model_refused: [422, 'The model refused to answer'],
  model_truncated: UNUSABLE,
  not_found: [404, 'There is nothing to go on with'],
  outcome_unknown: [409, 'A call was cut off, and may or may not have happened'],
  timeout: [503, 'The turn took too long'],
  unauthenticated: [401, 'You must sign in to make one of these calls'],
  unavailable: [503, 'The service is unavailable'],
}

/**
 * A turn's error as a browser may see it. Only the code is used: the message may name a journal's path, quote a
 * provider, or be what a handler threw.
 */
export function refusalOf({ code }: { readonly code: ErrorCode }): Refusal {
  const [status, message] = (Object.hasOwn(FAILURES, code) && FAILURES[code]) || UNEXPECTED
  return new Refusal(status, message)
}
