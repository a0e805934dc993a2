import { createServer, IncomingMessage } from 'node:http'
import type { AddressInfo } from 'node:net'
import { messageOf } from '../shape/values'
import { type App, acceptUpgrades } from './serve-sockets'

/** The options of `serve`. */
export interface ServeOptions {
  /** `0` takes a free one. @default 3000 */
  readonly port?: number
  /** `'0.0.0.0'` or `'::'` opens the server to other machines. @default '127.0.0.1' */
  readonly hostname?: string
  /** `false` leaves the global `Request` and `Response` alone, at a cost to each request. @default true */
  readonly replaceGlobals?: boolean
}

/** A server that is listening, from `serve`. */
export interface Listening {
  /** Such as `http://127.0.0.1:3000`. */
  readonly url: string
  /** Stops listening and drops every connection, which cancels the calls in flight. `app.drain()` lets them end first. */
  readonly close: () => Promise<void>
}

/** Node takes any `Upgrade` header for an upgrade, but some HTTP clients offer `h2c` with their ordinary requests. */
class Incoming extends IncomingMessage {
  declare private asked: boolean

  get upgrade(): boolean {
    return this.asked && this.headers.upgrade?.toLowerCase() === 'websocket'
  }

  set upgrade(asked: boolean) {
    this.asked = asked
  }
}

/**
 * Serves an app from `createServer`, or a Hono app that mounts one, over HTTP and WebSocket. It needs the packages
 * `@hono/node-server` and, for `/ws`, `ws`. The first replaces the global `Request` and `Response` for the whole
 * process, unless `replaceGlobals` is `false`.
 *
 * @example
 * const { url, close } = await serve(createServer({ actions, authenticate }), { port: 0 })
 */
export async function serve(app: App, options: ServeOptions = {}): Promise<Listening> {
  const { port = 3000, hostname = '127.0.0.1', replaceGlobals = true } = options
  if (typeof app?.fetch !== 'function') throw new TypeError('serve takes an app, such as createServer({ actions })')
  // Node would read an empty name as every interface.
  if (!hostname) throw new TypeError("hostname must not be empty: '0.0.0.0' means every interface")
  const { getRequestListener } = await import('@hono/node-server').catch((cause) => {
    throw new Error(`serve needs the packages @hono/node-server and hono: ${messageOf(cause)}`, { cause })
  })
  const listener = getRequestListener((request, env) => app.fetch(request, env), {
    hostname,
    overrideGlobalObjects: replaceGlobals,
  })
  const server = createServer({ IncomingMessage: Incoming }, listener)
  const closeSockets = acceptUpgrades(server, app)
  await new Promise<void>((resolve, reject) => {
    // The listener stays: a later error, such as running out of descriptors, must not end the process.
    server.on('error', reject).listen({ port, host: hostname, backlog: 4096 }, resolve)
  })

  const bound = server.address() as AddressInfo
  const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[bound.address] ?? bound.address
  let closing: Promise<void> | undefined
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${bound.port}`,
    close() {
      closing ??= new Promise((resolve) => {
        server.close(() => resolve())
        server.closeAllConnections()
        closeSockets()
      })
      return closing
    },
  }
}
