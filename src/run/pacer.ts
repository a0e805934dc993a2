import type { Session } from '../action/session'

/** How long a run may compute before timers and signals get their turn, in milliseconds. */
const SLICE = 20

/** Breaks up a run's own computing, so that a timeout or a signal can end it and other work goes on beside it. */
export class Pacer {
  private spent = 0
  private pausing: Promise<void> | undefined

  constructor(private readonly session: Session) {}

  /** Whether the run must `pause` before it computes more. */
  get isDue(): boolean {
    return this.spent >= SLICE
  }

  /** Does some work, and counts its time. Reading the clock is slow, so whoever has just done that passes `start`. */
  time<T>(work: () => T, start: number = Date.now()): T {
    const result = work()
    this.spent += Date.now() - start
    return result
  }

  /** Lets the event loop turn. Rejects if the run has ended by then. */
  async pause(): Promise<void> {
    this.pausing ??= new Promise((resolve) => setTimeout(resolve)).then(() => {
      this.spent = 0
      this.pausing = undefined
    })
    await this.pausing
    this.session.assertRunning()
  }
}
