import { type IncomingMessage, type Server, STATUS_CODES } from 'node:http'
import type { Duplex } from 'node:stream'
import type { WebSocket } from 'ws'
import { PROTOCOL, type Upgrade } from '../rpc/socket'
import { once } from '../shape/values'

export interface App {
  fetch(request: Request, env?: object): Response | Promise<Response>
}

/** Milliseconds that a client gets to answer a closing frame. */
const CLOSING = 1000

function requestOf({ url, method, headers, rawHeaders }: IncomingMessage): Request {
  const pairs = rawHeaders.flatMap((name, at) => (at % 2 ? [] : [[name, rawHeaders[at + 1]] as [string, string]]))
  return new Request(new URL(url ?? '/', `http://${headers.host}`), { method, headers: pairs })
}

function refuse(
  socket: Duplex,
  status: number,
  body: string,
  headers = new Headers({ 'content-type': 'text/plain' }),
): void {
  const kept = [...headers].filter(([name]) => !/^(connection|content-length|transfer-encoding)$/.test(name))
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    'Connection: close',
    ...kept.map(([name, value]) => `${name}: ${value}`),
    `Content-Length: ${Buffer.byteLength(body)}`,
  ]
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy())
}

function attach(ws: WebSocket, open: Parameters<Upgrade>[1]): void {
  // `ws` closes the socket itself after an error, such as a message that is too large.
  ws.on('error', () => {})
  const listener = open({
    send: (text) => ws.send(text),
    buffered: () => ws.bufferedAmount,
    ping: () => ws.ping(),
    cut: () => ws.terminate(),
    close(code, reason) {
      ws.close(code, reason)
      setTimeout(() => ws.terminate(), CLOSING).unref()
    },
  })
  ws.on('message', (data) => listener.message(String(data)))
  ws.on('pong', listener.pong).on('close', listener.close)
}

/** Sends upgrade requests through the app, as any other. Gives the function that drops all the sockets. */
export function acceptUpgrades(server: Server, app: App): () => void {
  const sockets = new Set<Duplex>()
  const load = once(() => import('ws').catch(() => undefined))

  async function answer(incoming: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const library = await load()
    if (!library) return refuse(socket, 501, 'WebSockets need the package ws on the server')
    let accepted = false
    const upgrade: Upgrade = (mostBytes, open) => {
      accepted = true
      const handleProtocols = (offered: Set<string>): string | false => offered.has(PROTOCOL) && PROTOCOL
      const options = {
        noServer: true,
        clientTracking: false,
        maxPayload: Math.min(mostBytes, 2 ** 31 - 1),
        handleProtocols,
      }
      new library.WebSocketServer(options).handleUpgrade(incoming, socket, head, (ws) => attach(ws, open))
    }
    const response = await app.fetch(requestOf(incoming), { incoming, upgrade })
    if (accepted) return
    // Another route has answered. Only an error's body is read, since any other may be an endless stream.
    if (!response.ok) return refuse(socket, response.status, await response.text(), response.headers)
    await response.body?.cancel()
    refuse(socket, 400, 'This path takes no WebSocket')
  }

  server.on('upgrade', (incoming, socket, head) => {
    sockets.add(socket)
    socket.on('error', () => {}).once('close', () => sockets.delete(socket))
    answer(incoming, socket, head).catch(() => refuse(socket, 400, 'The upgrade request could not be read'))
  })
  return () => {
    for (const socket of sockets) socket.destroy()
  }
}
