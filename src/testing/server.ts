import type { ActionParams, Actions, AnyAction } from '../action/action'
import { callableOf } from '../action/action'
import type { ActionError, ErrorCode } from '../action/error'
import type { Envelope, Identity } from '../action/types'
import { asOneObject } from '../format/plain-json-schema'
import { type Client, createClient } from '../rpc/client/create-client'
import { errorIn } from '../rpc/client/endpoint'
import type { ClientOptions } from '../rpc/client/options'
import { type Id, isResponse, readResponse, requestText } from '../rpc/message'
import { CALLING_AS } from '../server/gate'
import { routeOf, takesCommas } from '../server/web'
import { toPlainJson } from '../shape/plain-json'
import { clip, parseJson, toText } from '../shape/text'
import { type Dictionary, isPlain } from '../shape/values'

const ORIGIN = 'http://localhost'

/** An app from `createServer`, or one that mounts it. */
interface TestedApp<A, B> {
  fetch(request: Request, env?: object): Response | Promise<Response>
  readonly '~serves'?: { readonly actions: A; readonly bus: B }
}

/** The options of `testClient`. */
export interface TestClientOptions extends Pick<ClientOptions, 'headers' | 'onCall'> {
  /** Whom to call as. With it, `authenticate` is not asked. */
  readonly identity?: Identity
  /** Where the server is mounted in the app. @default '/' */
  readonly path?: string
}

/**
 * A client that calls an app in this process, with no socket, and is typed by the app's actions and its bus.
 *
 * @example
 * const { api, safe } = testClient(app, { identity: { account: 'alice' } })
 */
export function testClient<A extends Actions = Actions, B = unknown>(
  app: TestedApp<A, B>,
  { identity, path = '/', ...options }: TestClientOptions = {},
): Omit<Client<A, B>, 'connect'> & { readonly send: (request: Request) => Promise<Response> } {
  const send = async (request: Request): Promise<Response> => app.fetch(request, { [CALLING_AS]: identity })
  const fetch = (url: string, init: RequestInit): Promise<Response> => send(new Request(url, init))
  return { ...createClient<A, B>({ ...options, url: new URL(path, ORIGIN), fetch }), send }
}

interface RequestOptions {
  readonly headers?: Record<string, string>
}

type RpcArguments<A extends Actions> = {
  [Name in keyof A & string]: [
    method: Name,
    params?: ActionParams<A[Name]>,
    options?: RequestOptions & { readonly id?: Id },
  ]
}[keyof A & string]

/**
 * A JSON-RPC call as a request to `/rpc`, for `app.fetch` or a test client's `send`.
 *
 * @example
 * await assertError(app.fetch(rpcRequest<typeof actions>('getOrder', { id: 7 })), 'unauthenticated')
 */
export function rpcRequest<A extends Actions = Actions>(...[method, params, options = {}]: RpcArguments<A>): Request {
  const { id = 1, headers } = options
  const body = requestText({ method, params: params as object, id })
  return new Request(`${ORIGIN}/rpc`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body,
  })
}

const asText = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value))

/**
 * The request to an action's `web` route that carries this input: in the path, and in the query or the body.
 *
 * @example
 * await assertOk(send(webRequest(actions.getOrder, { id: 7 })))
 */
export function webRequest<A extends AnyAction>(
  action: A,
  input: ActionParams<A>,
  { headers }: RequestOptions = {},
): Request {
  const served = callableOf(action, action.name ?? 'the action')
  const { method, path, params } = routeOf(served)
  const fields = toPlainJson(input) as Dictionary
  const inPath = (_: string, name: string): string => {
    const items = takesCommas(asOneObject(served.input.accepts).fields.get(name))
      ? [fields[name]].flat()
      : [fields[name]]
    return items.length > 0 ? items.map((item) => encodeURIComponent(asText(item))).join(',') : '[]'
  }
  const url = new URL(path.replace(/:(\w+)/g, inPath), ORIGIN)
  const rest = Object.entries(fields).filter(([name]) => !params.includes(name))
  if (method !== 'GET') {
    const body = JSON.stringify(Object.fromEntries(rest))
    return new Request(url, { method, headers: { 'content-type': 'application/json', ...headers }, body })
  }
  for (const [name, value] of rest) {
    if (Array.isArray(value) && value.length === 0) throw new TypeError(`A query cannot carry the empty list ${name}`)
    for (const item of [value].flat()) url.searchParams.append(name, asText(item))
  }
  return new Request(url, { headers })
}

type Reply<Data> = Envelope<Data> | Response | Promise<Envelope<Data> | Response>

async function outcomeOf<Data>(pending: Reply<Data>): Promise<{ data?: Data; error?: ActionError }> {
  const reply = await pending
  if (!('headers' in reply)) return reply
  const text = await reply.text()
  const json = parseJson(text)
  if (isPlain(json) && 'jsonrpc' in json && isResponse(json)) return readResponse(json, 'the call') as Envelope<Data>
  if (isPlain(json) && typeof json.ok === 'boolean')
    return json.ok ? { data: json.data as Data } : { error: errorIn(reply.status, text) }
  throw new Error(`Expected an envelope or a JSON-RPC response, but got status ${reply.status}: ${clip(text, 200)}`)
}

/**
 * The data of a reply: an envelope, or the response of any route. Throws, with the error, if it failed.
 *
 * @example
 * const order = await assertOk(safe.getOrder({ id: 7 }))
 */
export async function assertOk<Data = unknown>(reply: Reply<Data>): Promise<Data> {
  const { data, error } = await outcomeOf(reply)
  if (error) throw new Error(`Expected success, but got ${error.code}: ${error.message}`, { cause: error })
  return data as Data
}

/**
 * The error of a reply. Throws if it succeeded, or failed with another code than `code`.
 *
 * @example
 * await assertError(safe.refund({ id: 7, amount: 5 }), 'forbidden')
 */
export async function assertError(reply: Reply<unknown>, code?: ErrorCode): Promise<ActionError> {
  const { data, error } = await outcomeOf(reply)
  if (!error) throw new Error(`Expected ${code ?? 'an error'}, but got success: ${clip(toText(data), 200)}`)
  if (code && error.code !== code)
    throw new Error(`Expected ${code}, but got ${error.code}: ${error.message}`, { cause: error })
  return error
}
