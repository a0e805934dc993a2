/**
 * A light stand-in for an `AbortController` and its signal. In Node a real one costs more than a whole call, and warns
 * of a leak when the calls of a batch share it. Handlers never see this one: `ctx.signal` is their own.
 */
export class Cancellation {
  aborted = false
  private listeners: (() => void)[] = []

  get signal(): AbortSignal {
    return this as unknown as AbortSignal
  }

  addEventListener(_: 'abort', listener: () => void): void {
    this.listeners.push(listener)
  }

  removeEventListener(_: 'abort', listener: () => void): void {
    this.listeners = this.listeners.filter((other) => other !== listener)
  }

  abort(): void {
    if (this.aborted) return
    this.aborted = true
    for (const listener of this.listeners) listener()
  }
}
