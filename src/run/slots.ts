/** The size of the running calls' inputs at which no further call starts. Each call has a copy of its own. */
const MOST_BYTES = 16 * 2 ** 20

/** Lets a number of calls run at once. The others wait, and start in the order in which they came. */
export class Slots {
  private readonly waiting: (() => void)[] = []
  private served = 0
  private bytes = 0
  /** A call has been given a slot and has not yet said how large its input is. */
  private starting = false

  constructor(private free: number) {}

  /** Takes a slot, or gives a promise of one. No other call gets a slot until this one has told `load` its size. */
  take(): Promise<void> | undefined {
    if (this.served === this.waiting.length && this.claim()) return undefined
    return new Promise((resolve) => this.waiting.push(resolve))
  }

  /** Counts the input of the call that has just taken its slot. */
  load(bytes: number): void {
    this.bytes += bytes
    this.starting = false
    this.serve()
  }

  release(bytes: number): void {
    this.bytes -= bytes
    this.free++
    this.serve()
  }

  private claim(): boolean {
    if (this.starting || this.free < 1 || this.bytes >= MOST_BYTES) return false
    this.starting = true
    this.free--
    return true
  }

  private serve(): void {
    if (this.served < this.waiting.length && this.claim()) this.waiting[this.served++]?.()
  }
}
