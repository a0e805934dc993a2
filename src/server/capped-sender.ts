import type { Context } from 'hono'
import { after, quietly } from '../action/session'
import { SSE_TYPE } from '../rpc/sse'
import { hangUpOf } from './http'

/** Where text goes to one client: a socket or a stream. */
export interface Pipe<Chunk> {
  send(chunk: Chunk): void
  /** The bytes that were sent and have not yet left. */
  buffered(): number
  /** Ends after what is buffered. */
  close(): void
  /** Ends now, and drops what is buffered. */
  cut(): void
}

/** A client over its cap is checked every `CHECK_MS`, and cut off after `MOST_STALLS` checks without progress. */
const [CHECK_MS, MOST_STALLS] = [20, 50]

/** A pipe with a byte cap. A burst may pass the cap; a client that then takes nothing for a second is cut off. */
export class CappedSender<Chunk> {
  /** Set while the client is over its cap. A sender that can wait should wait for it. */
  congestion: Promise<void> | undefined
  private readonly cleanUps: (() => void)[] = []
  private open = true

  constructor(
    private readonly pipe: Pipe<Chunk>,
    private readonly cap: number,
  ) {}

  send(chunk: Chunk): void {
    if (!this.open) return
    try {
      this.pipe.send(chunk)
    } catch {
      this.end('cut')
    }
    if (!this.congestion && this.pipe.buffered() > this.cap) this.congestion = this.watch()
  }

  /** Calls `cleanUp` when the connection ends, however it does. */
  onEnd(cleanUp: () => void): void {
    if (this.open) this.cleanUps.push(cleanUp)
    else cleanUp()
  }

  /** `left` is for a client that has gone. */
  end(how: 'close' | 'cut' | 'left'): void {
    if (!this.open) return
    this.open = false
    if (how !== 'left') quietly(() => this.pipe[how]())
    for (const cleanUp of this.cleanUps.splice(0)) quietly(cleanUp)
  }

  /** Ends so that nothing which is still buffered reaches the client. */
  dismiss(): void {
    if (this.open) this.end(this.pipe.buffered() > 0 ? 'cut' : 'close')
  }

  private async watch(): Promise<void> {
    let [least, stalled] = [Number.POSITIVE_INFINITY, 0]
    while (this.open && least > this.cap) {
      await new Promise((resolve) => setTimeout(resolve, CHECK_MS))
      const buffered = this.pipe.buffered()
      stalled = buffered < least ? 0 : stalled + 1
      least = Math.min(least, buffered)
      if (stalled >= MOST_STALLS) this.end('cut')
    }
    this.congestion = undefined
  }
}

const encoder = new TextEncoder()

export const bytesOf = (text: string): Uint8Array => encoder.encode(text)

const KEEP_ALIVE = bytesOf(': keep-alive\n\n')

const BY_BYTES = { highWaterMark: 0, size: (chunk: Uint8Array) => chunk.length }

/** A response of server-sent events, kept alive by comments, and the sender that writes to it. */
export function eventStream(
  c: Context,
  cap: number,
  heartbeat: number,
): { response: Response; sender: CappedSender<Uint8Array> } {
  let controller!: ReadableStreamDefaultController<Uint8Array>
  const start = (given: typeof controller): void => {
    controller = given
  }
  const body = new ReadableStream({ start, cancel: () => sender.end('left') }, BY_BYTES)
  const pipe: Pipe<Uint8Array> = {
    send: (chunk) => controller.enqueue(chunk),
    buffered: () => -(controller.desiredSize ?? 0),
    close: () => controller.close(),
    // Node's adapter would print a stream's error, and wait for the stalled client all the same.
    cut: () => (c.env?.outgoing ? c.env.outgoing.destroy() : controller.error(new Error('The client was cut off'))),
  }
  const sender: CappedSender<Uint8Array> = new CappedSender(pipe, cap)

  const beat = (): void => {
    sender.send(KEEP_ALIVE)
    timer = after(heartbeat, beat)
  }
  let timer = after(heartbeat, beat)
  sender.onEnd(() => clearTimeout(timer))
  const left = hangUpOf(c)
  left.addEventListener('abort', () => sender.end('close'))
  if (left.aborted) sender.end('close')

  const headers = { 'content-type': SSE_TYPE, 'cache-control': 'no-store, no-transform', 'x-accel-buffering': 'no' }
  return { response: new Response(body, { headers }), sender }
}
