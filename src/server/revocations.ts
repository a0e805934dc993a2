import { ActionError } from '../action/error'
import type { Identity, Middleware } from '../action/types'
import type { Matcher } from '../bus/log'

export const revokedError = (): ActionError =>
  new ActionError({ code: 'forbidden', message: 'The identity behind this request has been revoked' })

/** A request or a resumed run in flight, which learns when its identity is revoked. */
export class InFlight {
  revoked = false

  constructor(readonly identity: Identity | undefined) {}

  /** Lets a running call end, which may be the very one that logs out, but lets no other begin. */
  readonly guard: Middleware = (_, next) => (this.revoked ? Promise.reject(revokedError()) : next())
}

/** Brings revocations to what is in flight in this process. */
export class Revocations {
  /** How many there have been. */
  count = 0
  private readonly watched = new Set<InFlight>()

  async watch<T>(identity: Identity | undefined, run: (inFlight: InFlight) => T | Promise<T>): Promise<T> {
    const inFlight = new InFlight(identity)
    this.watched.add(inFlight)
    try {
      return await run(inFlight)
    } finally {
      this.watched.delete(inFlight)
    }
  }

  revoke(matches: Matcher): void {
    this.count++
    for (const inFlight of this.watched) inFlight.revoked ||= matches(inFlight.identity)
  }
}
