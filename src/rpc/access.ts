import { authFailure, type Guarded, unauthenticated } from '../action/auth'
import type { ActionError } from '../action/error'
import type { Identity } from '../action/types'
import { quote } from '../shape/text'

/** Who asks. With neither field, a stranger, who may use public actions only. */
export interface Caller {
  readonly identity?: Identity
  /**
   * The owner of this process, as on the command line or in a job of the program's own. They see errors in full, and
   * need no identity. If they give one, `auth` rules are asked about it as about any other. Never set it from a request.
   */
  readonly trusted?: boolean
}

/** @throws On an `auth` that is neither of its two forms. */
export function assertAuth({ name, auth }: Guarded): void {
  if (auth !== undefined && auth !== 'public' && typeof auth !== 'function')
    throw new TypeError(`The auth of ${quote(name)} must be 'public' or a function of the identity`)
}

export const SEND_CREDENTIALS = 'send your credentials'

/** Why this caller may not use this action. Only a rule makes it a promise, so that most calls wait for nothing. */
export function objection(
  { name, auth }: Guarded,
  { identity, trusted }: Caller,
  advice: string,
): ActionError | undefined | Promise<ActionError | undefined> {
  if (auth === 'public') return undefined
  if (!identity) return trusted ? undefined : unauthenticated(name, advice, name)
  return auth === undefined ? undefined : authFailure({ name, auth }, identity)
}
