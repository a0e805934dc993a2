import { type Handler, Hono } from 'hono'
import type { Actions } from '../action/action'
import { ActionError } from '../action/error'
import { insideOf } from '../bus/bus'
import { readFilter } from '../bus/catalogue'
import { matcherOf } from '../bus/log'
import type { AnyBus, IdentityFilter } from '../bus/types'
import type { AnyExecutor } from '../chain/executor'
import type { McpOptions } from '../mcp/options'
import { createDispatcher, type DispatcherOptions } from '../rpc/dispatcher'
import { errorText } from '../rpc/message'
import { refusal } from '../rpc/public'
import { readJson } from '../rpc/read-json'
import type { ActionsIn, Serving } from '../rpc/served.types'
import { withOfferedCredentials } from '../rpc/socket'
import type { Journal } from '../run/journal'
import { quote } from '../shape/text'
import { isPlain, once } from '../shape/values'
import { type ConnectedClient, Connections } from './connections'
import { disclose } from './disclose'
import { challengeOf, Gate, type GateOptions, preflight, share } from './gate'
import { envelopeResponse, hangUpOf, jsonResponse, type Route, readBody, statusOf, TOO_LARGE } from './http'
import { type ServerLimits, serverLimits } from './limits'
import { mcpRoute } from './mcp-route'
import { type ApiInfo, openApi } from './openapi'
import { type MayApprove, PausedRuns } from './paused/paused-runs'
import { Revocations } from './revocations'
import { rpcRoutes } from './rpc-route'
import { createService } from './service'
import { Throttle } from './throttle'
import { inputOf, routesOf } from './web'

/** The options of `createServer`. */
export interface ServerOptions<A extends Actions = Actions, B extends AnyBus = AnyBus>
  extends Omit<DispatcherOptions, 'deps'>,
    GateOptions {
  /** What may be called one at a time. @default the executor's actions */
  readonly actions?: A
  /** Its events go out on `/events` and `/ws`. */
  readonly bus?: B
  /** Who may decide on a run that waits for approval. @default the account that began it */
  readonly mayApprove?: MayApprove
  /**
   * Keeps paused runs in journals, where they outlive this process and any process with the same journals can take the
   * decision. It must give the same journal for the same key, which has only letters, digits and dashes.
   * Context values that are secret or undeclared are not stored, and are read from `context` again on resuming. The
   * undeclared ones must not have changed.
   *
   * @default in this process's memory
   * @example (key) => redisJournal({ redis, id: key, prefix: 'paused', expiry: 2 * 86_400_000 })
   */
  readonly journalFor?: (key: string) => Journal
  /** Overrides some of the limits on what callers may cost. */
  readonly limits?: Partial<ServerLimits>
  /** Milliseconds between a stream's keep-alives, and between a socket's pings. @default 15_000 */
  readonly heartbeat?: number
  /** What `/openapi.json` says of the API. `false` leaves that route out. */
  readonly openapi?: ApiInfo | false
  /** What `/mcp` says of the server, and who decides on its approvals. `false` leaves that route out. */
  readonly mcp?: McpOptions | false
}

/** A Hono app, to which routes can be added. The members below are safe to destructure. */
export interface Server<A extends Actions = Actions, B = unknown> extends Hono {
  /**
   * Closes the sockets and streams of an account, a session or a token, in every process that shares the bus, and tells
   * how many there were. That cancels the calls which they carry. The identity's paused runs are dropped, and its
   * chains in this process begin no further call. Clients reconnect, so `authenticate` must refuse them. It rejects if
   * Redis or the store of paused runs is down.
   */
  readonly revoke: (who: IdentityFilter) => Promise<number>
  /** The clients that have a socket open to this process, typed by their own actions. */
  readonly clients: <Theirs extends Actions = Actions>(who?: IdentityFilter) => ConnectedClient<Theirs>[]
  /** Refuses new calls with `unavailable`, waits for those in flight, then closes every socket and stream. */
  readonly drain: () => Promise<void>
  /** For the compiler only. */
  readonly '~serves'?: { readonly actions: A; readonly bus: B }
}

const asEnvelope = (error: ActionError, status: number): Response => envelopeResponse(refusal('Request', error), status)
const asJsonRpc = (error: ActionError, status: number): Response => jsonResponse(errorText(null, error), status)

/**
 * Serves actions over JSON-RPC, plain HTTP, WebSocket and MCP, and a bus over server-sent events. An action needs an
 * identity from `authenticate` unless its `auth` is `'public'`.
 *
 * @example
 * const app = createServer({ actions, executor, bus, authenticate: (request) => sessions.find(request) })
 * const { url, close } = await serve(app, { port: 3000 })
 */
export function createServer<
  E extends AnyExecutor | undefined = undefined,
  A extends Actions = ActionsIn<E>,
  B extends AnyBus = AnyBus,
>(options: ServerOptions<A, B> & Serving<A, E>): Server<A, B> {
  const { bus, logger, mayApprove, journalFor, heartbeat = 15_000, openapi, mcp } = options
  const challenge = challengeOf(options, openapi ? openapi.securityScheme : undefined)
  const dispatcher = createDispatcher(options as DispatcherOptions, challenge.advice)
  const reserved = [...dispatcher.actions.keys()].find((name) => name.startsWith('rpc.'))
  if (reserved) throw new TypeError(`${quote(reserved)} cannot be served: JSON-RPC keeps names that start with "rpc."`)
  if (!(heartbeat > 0)) throw new TypeError('heartbeat must be a positive number of milliseconds')
  if (journalFor !== undefined && typeof journalFor !== 'function')
    throw new TypeError('journalFor must be a function that gives a journal for a key')
  if (bus) insideOf(bus)

  const limits = serverLimits(options.limits)
  const gate = new Gate(options)
  const throttle = new Throttle(limits)
  const revocations = new Revocations()
  const paused = new PausedRuns({ dispatcher, limits, revocations, mayApprove, journalFor })
  const service = createService(dispatcher, throttle, paused)
  const connections = new Connections({ service, throttle, limits, heartbeat, bus })
  const rpc = rpcRoutes(service, connections, limits)
  const routes = routesOf(dispatcher.actions.values())

  /** Puts a route behind the gate, and answers whatever it throws. */
  const gated =
    (route: Route, refuse = asEnvelope, read = (request: Request) => request): Handler =>
    async (c) => {
      let origin: string | undefined
      let response: Response
      try {
        const request = read(c.req.raw)
        origin = gate.originOf(request)
        if (request.method === 'OPTIONS') response = preflight(request)
        else {
          // An identity that was looked up during a revocation may be the revoked one.
          const known = revocations.count
          const first = await gate.visitorOf(request, c.env)
          const { identity, address } = known === revocations.count ? first : await gate.visitorOf(request, c.env)
          response = await revocations.watch(identity, (inFlight) => route(c, { identity, address, inFlight }))
        }
      } catch (thrown) {
        const error = disclose(thrown, logger)
        // The only limit that is exceeded before anything runs is that of the body.
        response = refuse(error, error.code === 'limit_exceeded' ? TOO_LARGE : statusOf(error))
      }
      if (response.status === 401) response.headers.set('www-authenticate', challenge.header)
      return origin ? share(response, origin) : response
    }

  const chain: Route = async (c, visitor) => {
    const body = readJson(await readBody(c.req.raw, limits), 'The body')
    const how = { ...visitor, signal: hangUpOf(c) }
    if (isPlain(body) && 'approvals' in body) return envelopeResponse(await service.resume(body.approvals, how))
    return envelopeResponse(await service.chain(isPlain(body) && 'chain' in body ? body.chain : body, how))
  }

  const nowhere: Route = ({ req }) => {
    throw new ActionError({ code: 'not_found', message: `Nothing is served at ${req.method} ${quote(req.path)}` })
  }

  const app = new Hono()
  app.post('/rpc', gated(rpc.post, asJsonRpc))
  app.get('/rpc', gated(rpc.get, asJsonRpc))
  app.get(
    '/ws',
    gated((c, visitor) => connections.socket(c, visitor), asEnvelope, withOfferedCredentials),
  )
  // Hono answers HEAD by dropping the body of a GET, which would leave a stream that nobody reads.
  app.get(
    '/events',
    gated((c, visitor) => (c.req.raw.method === 'HEAD' ? nowhere(c, visitor) : connections.events(c, visitor))),
  )
  app.post('/chain', gated(chain))
  if (mcp !== false)
    app.all('/mcp', gated(mcpRoute(service.dispatcher, connections, limits, challenge.advice, mcp), asJsonRpc))
  if (openapi !== false) {
    const document = once(() => JSON.stringify(openApi(routes, openapi)))
    app.get(
      '/openapi.json',
      gated(() => jsonResponse(document())),
    )
  }
  for (const route of routes) {
    const call: Route = async (c, visitor) => {
      const input = inputOf(c, route, await readBody(c.req.raw, limits))
      return envelopeResponse(await service.call(route.action.name, input, { ...visitor, signal: hangUpOf(c) }))
    }
    app.on(route.method, route.path, gated(call))
  }
  for (const path of new Set(['/rpc', '/events', '/chain', ...routes.map(({ path }) => path)]))
    app.options(path, gated(nowhere))
  app.notFound(gated(nowhere) as never)

  return Object.assign(app, {
    async revoke(who: IdentityFilter) {
      const filter = readFilter(who)
      revocations.revoke(matcherOf(filter))
      const here = connections.dismiss(matcherOf(filter))
      const [elsewhere = 0] = await Promise.all([bus?.closeSubscriptions(filter), paused.revoke(filter)])
      return here + elsewhere
    },
    clients: (who?: IdentityFilter) => connections.clients(matcherOf(who ? readFilter(who) : {})) as never,
    drain: () => throttle.drain().then(() => connections.closeAll()),
  })
}
