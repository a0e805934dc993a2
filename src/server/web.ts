import type { Context } from 'hono'
import { invalidInput } from '../action/error'
import { fromPlainJson } from '../check/read-plain-json'
import { asOneObject } from '../format/plain-json-schema'
import type { Served } from '../rpc/dispatcher'
import { readJson } from '../rpc/read-json'
import { readTextFields } from '../rpc/text-fields'
import { childrenOf } from '../shape/inspect'
import { isContainer, isKeyed, isList, type Shape } from '../shape/shape'
import { parseJson, quote } from '../shape/text'
import { type Dictionary, isPlain, tried } from '../shape/values'

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE']

export interface WebRoute {
  readonly action: Served
  readonly method: string
  /** From `/api` on. */
  readonly path: string
  readonly params: readonly string[]
}

/** Where an action with a `web` is served. By default a read takes GET, and a write POST. */
export function routeOf(action: Served): WebRoute {
  const { name, web, input } = action
  const fault = (what: string): TypeError => new TypeError(`The web route of ${quote(name)} ${what}`)
  const method = web?.method?.toUpperCase() ?? (action.sideEffects === false ? 'GET' : 'POST')
  if (!METHODS.includes(method)) throw fault(`must have one of the methods ${METHODS.join(', ')}`)
  const segments = typeof web?.route === 'string' ? web.route.split('/').filter(Boolean) : []
  if (segments.length === 0 || !segments.every((segment) => /^(:\w+|[^\s:*?#{}%\\]+)$/.test(segment)))
    throw fault('must be a path such as /orders/:id')
  const params = segments.filter((segment) => segment.startsWith(':')).map((segment) => segment.slice(1))
  const { fields, rest } = asOneObject(input.accepts)
  const stray = params.find((param, at) => params.indexOf(param) < at || !(rest || fields.has(param)))
  if (stray) throw fault(`has :${stray}, which must stand once and be a field of its input`)
  return { action, method, path: `/api/${segments.join('/')}`, params }
}

/** A route's path with the names of its parameters left out, and sorting after every fixed word. */
export const patternOf = ({ path }: WebRoute): string => path.replace(/:\w+/g, '\uffff')

/** The routes of the actions, ordered so that `/orders/open` is tried before `/orders/:id`. */
export function routesOf(actions: Iterable<Served>): WebRoute[] {
  const routes = new Map<string, WebRoute>()
  for (const route of [...actions].filter(({ web }) => web).map(routeOf)) {
    const key = `${patternOf(route)} ${route.method}`
    const rival = routes.get(key)?.action.name
    if (rival)
      throw new TypeError(`${quote(rival)} and ${quote(route.action.name)} both take ${route.method} ${route.path}`)
    routes.set(key, route)
  }
  const order = (a: string, b: string): number => Number(a > b) - Number(a < b)
  return [...routes.values()].sort((a, b) => order(patternOf(a), patternOf(b)))
}

function bodyFields(c: Context, { action }: WebRoute, body: string): Dictionary {
  if (body.trim() === '') return {}
  // `curl -d` labels JSON as a form too.
  if (c.req.header('content-type')?.includes('x-www-form-urlencoded') && !/^\s*[[{]/.test(body))
    return readTextFields(new URLSearchParams(body), action.input.accepts)
  const json = readJson(body, 'The body')
  if (!isPlain(json)) throw invalidInput('The body must be a JSON object')
  return json
}

const mayBeContainer = ({ cases }: Shape): boolean => cases.some(isContainer)

/** Whether a parameter is written as JSON in a path or a query: an object, a map, or a list of lists or objects. */
export const takesJson = ({ cases }: Shape): boolean =>
  cases.some((type) => isKeyed(type) || (isList(type) && childrenOf(type).some(mayBeContainer)))

/** Whether a parameter in a path is a list with commas between its items, as in OpenAPI's simple style. */
export const takesCommas = (field: Shape | undefined): boolean =>
  !!field?.cases.some(isList) && !takesJson(field) && !field.cases.some(({ kind }) => kind === 'string')

/** The texts of a route's parameter. A comma that is percent-encoded belongs to its item. */
function textsInPath(c: Context, { action, path }: WebRoute, name: string): string[] {
  const text = c.req.param(name) as string
  if (!takesCommas(asOneObject(action.input.accepts).fields.get(name)) || Array.isArray(parseJson(text))) return [text]
  // Counted from the end, since the app may be mounted under a prefix.
  const segments = path.split('/')
  const encoded = new URL(c.req.url).pathname.split('/').at(segments.indexOf(`:${name}`) - segments.length) as string
  return tried(() => encoded.split(',').map(decodeURIComponent)) ?? text.split(',')
}

/** An action's input from a request. The route's parameters win over the body, and the body over the query. */
export function inputOf(c: Context, route: WebRoute, body: string): unknown {
  const shape = route.action.input.accepts
  const params = route.params.flatMap((name) => textsInPath(c, route, name).map((text) => [name, text] as const))
  const query = [...new URL(c.req.url).searchParams].filter(([name]) => !route.params.includes(name))
  const texts = readTextFields([...query, ...params], shape)
  const fixed = Object.fromEntries(route.params.map((name) => [name, texts[name]]))
  return fromPlainJson({ ...texts, ...bodyFields(c, route, body), ...fixed }, shape)
}
