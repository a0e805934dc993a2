import { type ActionError, unavailable } from '../action/error'
import type { Visitor } from './gate'
import { overLimit, type ServerLimits } from './limits'

const keyOf = ({ identity, address }: Visitor): string => (identity ? `@${identity.account}` : (address ?? ''))

interface Usage {
  tokens: number
  at: number
  running: number
}

/** Counts what each caller has running, and keeps a token bucket for each. */
export class Throttle {
  private readonly callers = new Map<string, Usage>()
  private sweepAt = 1024
  private running = 0
  private draining: { readonly done: Promise<void>; readonly finish: () => void } | undefined

  constructor(private readonly limits: ServerLimits) {}

  /** Counts one request against the rate, or gives the reason to refuse it. */
  spend(visitor: Visitor): ActionError | undefined {
    return this.charge(this.usageOf(visitor))
  }

  /** Takes a place for a call, and gives the function that frees it, or else the reason to refuse the call. */
  enter(visitor: Visitor): (() => void) | ActionError {
    const { limits } = this
    const usage = this.usageOf(visitor)
    if (usage.running >= limits.inFlight) return overLimit('rate_limited', limits, 'inFlight', 'calls in flight')
    if (this.running >= limits.totalInFlight)
      return overLimit('unavailable', limits, 'totalInFlight', 'calls in flight on the server')
    const error = this.charge(usage)
    if (error) return error
    usage.running++
    this.running++
    return () => {
      usage.running--
      if (--this.running === 0) this.draining?.finish()
    }
  }

  /** Refuses all from now on, and resolves once nothing is running. */
  drain(): Promise<void> {
    if (!this.draining) {
      let finish = (): void => {}
      // The last answers are written in the turn in which their calls end.
      const done = new Promise<void>((resolve) => {
        finish = () => void setTimeout(resolve)
      })
      this.draining = { done, finish }
      if (this.running === 0) finish()
    }
    return this.draining.done
  }

  private charge(usage: Usage): ActionError | undefined {
    if (this.draining) return unavailable('The server is shutting down')
    if (this.refill(usage) < 1) return overLimit('rate_limited', this.limits, 'rate', 'requests in a second')
    usage.tokens--
    return undefined
  }

  private refill(usage: Usage): number {
    const { rate, burst } = this.limits
    const now = Date.now()
    if (now > usage.at) usage.tokens = Math.min(burst, usage.tokens + ((now - usage.at) * rate) / 1000)
    usage.at = now
    return usage.tokens
  }

  private usageOf(visitor: Visitor): Usage {
    const key = keyOf(visitor)
    let usage = this.callers.get(key)
    if (!usage) {
      if (this.callers.size >= this.sweepAt) this.sweep()
      usage = { tokens: this.limits.burst, at: Date.now(), running: 0 }
      this.callers.set(key, usage)
    }
    return usage
  }

  /** Forgets callers with nothing running and a full bucket, since a new entry would be the same. */
  private sweep(): void {
    for (const [key, usage] of this.callers)
      if (usage.running === 0 && this.refill(usage) >= this.limits.burst) this.callers.delete(key)
    this.sweepAt = Math.max(1024, this.callers.size * 2)
  }
}
