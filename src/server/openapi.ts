import { asOneObject, PlainSchemas } from '../format/plain-json-schema'
import { Shape } from '../shape/shape'
import { type Dictionary, remember } from '../shape/values'
import { STATUS, TOO_LARGE } from './http'
import { patternOf, takesJson, type WebRoute } from './web'

export interface ApiInfo {
  /** @default 'Actions' */
  readonly title?: string
  /** @default '1' */
  readonly version?: string
  readonly description?: string
  /** How callers authenticate, as an OpenAPI security scheme. @default { type: 'http', scheme: 'bearer' } */
  readonly securityScheme?: Readonly<Dictionary>
}

const [string, number] = [{ type: 'string' }, { type: 'number' }]
const ref = (name: string): Dictionary => ({ $ref: `#/components/schemas/${name}` })
const list = (items: Dictionary): Dictionary => ({ type: 'array', items })
const json = (schema: Dictionary): Dictionary => ({ 'application/json': { schema } })

const object = (required: Dictionary, optional: Dictionary = {}): Dictionary => ({
  type: 'object',
  properties: { ...required, ...optional },
  required: Object.keys(required),
})

const path = list({ type: ['string', 'integer'] })
const runTime = object({ start: number, end: number, duration: number })

const ENVELOPE_SCHEMAS = {
  Metadata: object({
    correlationId: string,
    displayName: string,
    runTime,
    steps: list(
      object({ id: string, action: string, status: { enum: ['ok', 'failed', 'skipped', 'unknown'] }, runTime }),
    ),
  }),
  ActionError: object(
    { code: { ...string, enum: Object.keys(STATUS) }, message: string },
    {
      action: string,
      path,
      issues: list(object({ code: string, path, message: string })),
      pending: list(
        object({ id: string, action: string, input: {} }, { untrusted: list(string), reasons: list(string) }),
      ),
    },
  ),
  Failure: object({ ok: { const: false }, error: ref('ActionError'), metadata: ref('Metadata') }),
}

const CODES: [string, number][] = [...Object.entries(STATUS), ['limit_exceeded', TOO_LARGE]]
const STATUSES = [...new Set(CODES.map(([, status]) => status))]

function failure(status: number): Dictionary {
  const codes = CODES.flatMap(([code, its]) => (its === status ? [code] : []))
  return { description: codes.join(', '), content: json(ref('Failure')) }
}

/** @param names What the path calls the route's parameters, which OpenAPI wants the same for all methods. */
function operation({ action, method, params }: WebRoute, names: readonly string[], schemas: PlainSchemas): Dictionary {
  const input = asOneObject(action.input.accepts)
  const fields = new Map([...input.fields].filter(([name]) => !params.includes(name)))
  const written = (field: Shape): Dictionary =>
    takesJson(field) ? { content: json(schemas.of(field)) } : { schema: schemas.of(field) }
  const inPath = params.map((name, at) => {
    const field = input.fields.get(name)
    return { name: names[at], in: 'path', required: true, ...(field ? written(field) : { schema: string }) }
  })
  const inQuery = ([name, field]: [string, Shape]): Dictionary => ({
    name,
    in: 'query',
    required: !field.optional,
    ...written(field),
  })
  const hasBody = method !== 'GET' && method !== 'DELETE'
  const body = params.length === 0 ? action.input.accepts : new Shape(() => ({ cases: [{ ...input, fields }] }))
  const output = schemas.of(action.output.yields)
  const data = action.output.yields.optional ? { anyOf: [output, { type: 'null' }] } : output
  return {
    operationId: action.name,
    description: action.description,
    security: action.auth === 'public' ? [] : [{ identity: [] }],
    parameters: [...inPath, ...(hasBody ? [] : [...fields].map(inQuery))],
    requestBody: hasBody
      ? { required: [...fields.values()].some((field) => !field.optional), content: json(schemas.of(body)) }
      : undefined,
    responses: {
      200: { description: 'Success', content: json(object({ ok: { const: true }, data, metadata: ref('Metadata') })) },
      ...Object.fromEntries(STATUSES.map((status) => [status, { $ref: `#/components/responses/Status${status}` }])),
    },
  }
}

/** The OpenAPI 3.1 document of the web routes. */
export function openApi(routes: readonly WebRoute[], info: ApiInfo = {}): Dictionary {
  const { title = 'Actions', version = '1', description, securityScheme = { type: 'http', scheme: 'bearer' } } = info
  const schemas = new PlainSchemas({ refPrefix: '#/components/schemas/' })
  const firsts = new Map<string, WebRoute>()
  const paths: Record<string, Dictionary> = {}
  for (const route of routes) {
    const first = remember(firsts, patternOf(route), () => route)
    const template = first.path.replace(/:(\w+)/g, '{$1}')
    paths[template] = { ...paths[template], [route.method.toLowerCase()]: operation(route, first.params, schemas) }
  }
  const components = {
    schemas: { ...ENVELOPE_SCHEMAS, ...schemas.definitions },
    responses: Object.fromEntries(STATUSES.map((status) => [`Status${status}`, failure(status)])),
    securitySchemes: { identity: securityScheme },
  }
  return { openapi: '3.1.0', info: { title, version, description }, paths, components }
}
