import { ActionError } from './error'
import type { Identity } from './types'

/** Who may call an action from outside: anyone, or those whom the rule admits. */
export type Auth = 'public' | ((identity: Identity) => boolean | Promise<boolean>)

export interface Guarded {
  readonly name: string
  readonly auth?: Auth
}

/** @param advice What the caller can do about it. */
export const unauthenticated = (what: string, advice: string, action?: string): ActionError =>
  new ActionError({ code: 'unauthenticated', message: `${what} needs an identity: ${advice}`, action })

/** Why an action's `auth` rule keeps this identity out, if it does. A rule that throws admits nobody. */
export async function authFailure({ name, auth }: Guarded, identity?: Identity): Promise<ActionError | undefined> {
  if (auth === undefined || auth === 'public') return undefined
  if (!identity) return unauthenticated(name, 'pass options.identity', name)
  let cause: unknown
  try {
    if ((await auth(identity)) === true) return undefined
  } catch (thrown) {
    cause = thrown
  }
  return new ActionError({ code: 'forbidden', message: `This account may not use ${name}`, action: name, cause })
}

/** Rejects if the rule of any of these actions keeps the identity out. */
export async function assertAuthorized(actions: Iterable<Guarded>, identity?: Identity): Promise<void> {
  for (const action of new Set(actions)) {
    const failure = await authFailure(action, identity)
    if (failure) throw failure
  }
}
