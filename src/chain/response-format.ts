import { emptyCatalogue } from '../catalogue/catalogue'
import { type JsonSchema, toJsonSchema } from '../format/json-schema'
import { forOpenAI } from '../format/targets/openai'
import { ValueRules } from '../format/value-rules'
import { roundedNumberAt } from '../shape/numbers'
import { readSchema } from '../shape/read'
import type { Input, Schema } from '../shape/standard'
import { parseJson } from '../shape/text'
import { once } from '../shape/values'

/** A `response_format` for OpenAI's strict mode. Pass it as it is: spreading it loses what fills `message.parsed`. */
export interface ResponseFormat<Parsed = unknown> {
  readonly type: 'json_schema'
  readonly json_schema: { readonly name: string; readonly strict: true; readonly schema: Record<string, unknown> }
  readonly $brand: 'auto-parseable-response-format'
  $parseRaw(content: string): Parsed
  /** For the compiler only. */
  readonly __output: Parsed
}

/** Text that is not JSON, or has a number that reading would round, is handed on as it is, so that the fault arrives in `execute`'s envelope. */
function parseRaw(content: string): unknown {
  const json = parseJson(content)
  return json === undefined || roundedNumberAt(content) >= 0 ? content : json
}

/** The schema is built when it is first read, so a format that is past the provider's limits breaks nothing else. */
export function responseFormat<Parsed>(name: string, build: () => JsonSchema): ResponseFormat<Parsed> {
  const schema = once(() => forOpenAI(build()))
  const json_schema = Object.defineProperty({ name, strict: true }, 'schema', { enumerable: true, get: schema })
  const hidden = { $brand: { value: 'auto-parseable-response-format' }, $parseRaw: { value: parseRaw } }
  return Object.defineProperties({ type: 'json_schema', json_schema }, hidden) as ResponseFormat<Parsed>
}

export interface ResponseFormatOptions<S extends Schema> {
  readonly name: string
  /** An object schema, such as one built from `createChain`'s `definitions`. */
  readonly schema: S
  /** A Zod registry. The schemas that have an `id` in it become `$defs` under that name, as nearly as names allow. */
  readonly registry?: { get(schema: never): unknown }
}

/**
 * A strict `response_format` for the wire form of any object schema.
 *
 * @example
 * createResponseFormat({ name: 'chain', schema: z.object({ chain: z.union(definitions) }), registry })
 */
export function createResponseFormat<S extends Schema>({
  name,
  schema,
  registry,
}: ResponseFormatOptions<S>): ResponseFormat<Input<S>> {
  const [root, ...others] = readSchema(schema, 'schema').accepts.cases
  if (root?.kind !== 'object' || others.length > 0)
    throw new TypeError('The schema of a response format must be an object: wrap it in z.object({ … })')
  const idOf = (source: object): string | undefined => {
    const id = (registry?.get(source as never) as { id?: unknown } | undefined)?.id
    return id === undefined ? undefined : String(id)
  }
  const build = (): JsonSchema =>
    toJsonSchema(new ValueRules(emptyCatalogue(), { idOf }).literal({ ...root, source: undefined }))
  return responseFormat(name.replace(/[^\w-]/g, '_').slice(0, 64) || 'response', build)
}
