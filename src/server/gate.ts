import type { Context } from 'hono'
import { ActionError } from '../action/error'
import type { Identity } from '../action/types'
import { SEND_CREDENTIALS } from '../rpc/access'
import { quote } from '../shape/text'
import type { Dictionary } from '../shape/values'
import type { InFlight } from './revocations'

/** Who sent a request. */
export interface Visitor {
  readonly identity?: Identity
  readonly address?: string
  /** Tells whether the identity has been revoked since the request came. */
  readonly inFlight?: InFlight
}

export interface GateOptions {
  /**
   * Who sent a request, or nothing for a stranger. Throw an `ActionError` to refuse the request outright.
   * A socket or a stream is asked about once, when it opens.
   */
  readonly authenticate?: (request: Request) => Identity | null | undefined | Promise<Identity | null | undefined>
  /**
   * The pages that may send requests and open sockets. The server's own pages need listing too, unless it is reached
   * at a loopback address.
   *
   * @example ['https://app.example.com']
   */
  readonly origins?: readonly string[] | ((origin: string) => boolean)
  /** From `daemonToken` in `chaindrill/node`. A request that has its header is judged by that alone. */
  readonly daemonToken?: { readonly header: string; verify(token: string): Identity | undefined }
}

/** Under this key of its `env`, a request made in this process says whom it is from. */
export const CALLING_AS: unique symbol = Symbol.for('chaindrill.callingAs')

const LOOPBACK = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/

const forbidden = (message: string): ActionError => new ActionError({ code: 'forbidden', message })

function readOrigin(text: string): string {
  const [, scheme] = /^([a-z][\w+.-]*):\/\/[^/*\s]+\/?$/i.exec(text) ?? []
  if (!scheme)
    throw new TypeError(`origins must hold origins such as https://app.example.com, not ${quote(String(text))}`)
  return /^https?$/i.test(scheme) ? new URL(text).origin : text.replace(/\/$/, '')
}

/** Lets a request in: by where it comes from, and by whom. */
export class Gate {
  private readonly isListed: (origin: string) => boolean

  constructor(private readonly options: GateOptions) {
    const { origins = [] } = options
    const listed = typeof origins === 'function' ? [] : [origins].flat().map(readOrigin)
    this.isListed = typeof origins === 'function' ? origins : (origin) => listed.includes(origin)
  }

  /** The origin of the page that sent a request, if one did. Throws if that page may not. */
  originOf({ headers, url }: Request): string | undefined {
    const origin = headers.get('origin')
    if (origin === null) {
      // A link or an image names no origin, but still carries cookies.
      if (!headers.get('sec-fetch-site')?.endsWith('-site')) return undefined
      throw forbidden('A request from another site must name its origin')
    }
    // Only a loopback name counts as the server's own: an attacker can point any other at it (DNS rebinding).
    if (this.isListed(origin) === true || (LOOPBACK.test(origin) && url.startsWith(`${origin}/`))) return origin
    throw forbidden(`The origin ${quote(origin)} is not allowed: list it in the server's origins`)
  }

  async visitorOf(request: Request, env: Context['env']): Promise<Visitor> {
    const { authenticate, daemonToken } = this.options
    const token = daemonToken ? request.headers.get(daemonToken.header) : null
    const identity: Identity | null | undefined =
      token === null ? (env?.[CALLING_AS] ?? (await authenticate?.(request))) : daemonToken?.verify(token)
    if (token !== null && !identity)
      throw new ActionError({ code: 'unauthenticated', message: 'The daemon token is wrong or has expired' })
    if (!identity) return { address: env?.incoming?.socket?.remoteAddress }
    if (typeof identity.account === 'string' && identity.account !== '') return { identity }
    throw new TypeError('authenticate must give { account } with a text that is not empty, or nothing')
  }
}

/** How a server asks for an identity: in the `WWW-Authenticate` header of a 401, and in its message. */
export function challengeOf(
  { authenticate, daemonToken }: GateOptions,
  { type = 'http', scheme = 'bearer' }: Readonly<Dictionary> = {},
): { header: string; advice: string } {
  if (!authenticate && daemonToken)
    return { header: 'DaemonToken', advice: `send the daemon token in ${daemonToken.header}` }
  // HTTP demands a challenge with every 401, so this one names no scheme that a client would try.
  if (!authenticate)
    return { header: 'None', advice: 'the server has no authenticate option, so it serves only public actions' }
  const name = type === 'http' ? String(scheme) : type === 'apiKey' ? 'apiKey' : 'bearer'
  return { header: `${name.charAt(0).toUpperCase()}${name.slice(1)} realm="api"`, advice: SEND_CREDENTIALS }
}

/** Lets an admitted page read the response. */
export function share(response: Response, origin: string): Response {
  const { headers } = response
  headers.set('access-control-allow-origin', origin)
  headers.set('access-control-allow-credentials', 'true')
  headers.set('access-control-expose-headers', 'retry-after, www-authenticate, mcp-session-id')
  headers.append('vary', 'Origin')
  return response
}

export function preflight({ headers }: Request): Response {
  const allowed = {
    'access-control-allow-methods': 'GET, POST, PUT, PATCH, DELETE',
    'access-control-allow-headers': headers.get('access-control-request-headers') ?? '',
    'access-control-max-age': '600',
  }
  return new Response(null, { status: 204, headers: allowed })
}
