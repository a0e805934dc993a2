import { type ActionError, unavailable } from '../../action/error'
import type { Envelope } from '../../action/types'
import { abortion, type Outgoing, Peer, type PeerOptions, refuseAll, type SendOptions } from '../peer'
import { framesOf, SSE_TYPE } from '../sse'
import { type Endpoint, errorOfPost } from './endpoint'

/** Sends calls in one POST, which is a connection of its own: hanging up cancels them. */
export async function post(
  endpoint: Endpoint,
  open: Set<Peer>,
  calls: readonly Outgoing[],
  options: SendOptions,
): Promise<Envelope<unknown>[]> {
  const hangUp = new AbortController()
  const { signal } = hangUp
  let posting: Promise<ActionError | undefined> | undefined
  let finished = false

  async function exchange(body: string): Promise<ActionError | undefined> {
    const headers = { 'content-type': 'application/json', accept: options.onEvent ? SSE_TYPE : 'application/json' }
    const response = await endpoint.fetch('rpc', [], { method: 'POST', headers, body, signal })
    return read(response).catch((cause) => endpoint.loss(cause))
  }

  async function read(response: Response): Promise<ActionError | undefined> {
    if (response.body && response.headers.get('content-type')?.startsWith(SSE_TYPE)) {
      for await (const { data } of framesOf(response.body, signal)) if (data) peer.receive(data)
      return undefined
    }
    const text = await response.text()
    finished = true
    peer.receive(text)
    return response.status === 204 && options.notify ? undefined : errorOfPost(response.status, text)
  }

  const send = (text: string): void => {
    posting ??= exchange(text).catch((cause) => endpoint.failure(cause))
    posting.then((error) => peer.close(error))
  }
  const peer: Peer = new Peer({ send, cut: () => hangUp.abort() })
  const stop = (): void => (finished ? undefined : hangUp.abort())
  open.add(peer)
  options.signal?.addEventListener('abort', stop)
  const envelopes = await peer.send(calls, options)
  const error = options.notify ? await posting : undefined
  options.signal?.removeEventListener('abort', stop)
  open.delete(peer)
  stop()
  if (error && options.signal?.aborted) return refuseAll(calls, abortion(options.signal))
  return error ? refuseAll(calls, error) : envelopes
}

/** The one WebSocket that a client's calls share. It opens at first need. */
export class Line {
  private current: Promise<{ peer: Peer; closed: Promise<unknown> }> | undefined
  private kept = false

  /** @param stopped Aborts when the client closes. */
  constructor(
    private readonly endpoint: Endpoint,
    private readonly find: PeerOptions['find'],
    private readonly stopped: AbortSignal,
  ) {}

  async send(calls: readonly Outgoing[], options: SendOptions): Promise<Envelope<unknown>[]> {
    const { signal } = options
    let abort = (): void => {}
    try {
      const { peer } = await new Promise<{ peer: Peer }>((resolve, reject) => {
        abort = () => reject(abortion(signal as AbortSignal))
        if (signal?.aborted) return abort()
        signal?.addEventListener('abort', abort)
        this.open().then(resolve, reject)
      })
      return peer.send(calls, options)
    } catch (cause) {
      return refuseAll(calls, this.endpoint.failure(cause))
    } finally {
      signal?.removeEventListener('abort', abort)
    }
  }

  /** From now on, opens the socket again whenever it closes. */
  async keep(): Promise<void> {
    if (this.kept) return
    this.kept = true
    for (let failures = 0; !this.stopped.aborted; failures++) {
      const start = Date.now()
      await this.open().then(
        ({ closed }) => closed,
        () => {},
      )
      if (Date.now() - start > this.endpoint.heartbeat) failures = 0
      await this.endpoint.rest(failures, this.stopped)
    }
  }

  private open(): NonNullable<Line['current']> {
    if (this.stopped.aborted) return Promise.reject(unavailable('The client is closed'))
    this.current ??= this.connect()
    return this.current
  }

  private async connect(): NonNullable<Line['current']> {
    const hangUp = new AbortController()
    const cut = (): void => hangUp.abort()
    const dialling = this.endpoint.dial([['only', 'calls']], hangUp.signal, (text) => peer.receive(text))
    const send = (text: string): void => void dialling.then((socket) => socket.send(text)).catch(cut)
    const peer: Peer = new Peer({ send, cut }, { find: this.find, heartbeat: this.endpoint.heartbeat })
    const end = (reason?: ActionError): void => {
      this.current = undefined
      this.stopped.removeEventListener('abort', cut)
      peer.close(reason)
    }
    this.stopped.addEventListener('abort', cut)
    const closed = dialling.then(
      (socket) => socket.closed.then(end),
      () => end(),
    )
    await dialling
    return { peer, closed }
  }
}
