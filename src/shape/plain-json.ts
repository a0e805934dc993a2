/**
 * Values for callers that speak only JSON: HTTP routes, MCP and the command line. A date is an ISO 8601 string, a
 * bigint a decimal string, a set a list, and a map a list of `[key, value]` pairs. Where `codec.ts` tags such values so
 * that they come back by themselves, this form has no tags, and `check/read-plain-json.ts` needs a shape to read it.
 */

import type { Json } from './codec'

/** A natural value as plain JSON. `undefined` alone is `null`. Throws on a value that contains itself. */
export function toPlainJson(value: unknown): Json {
  const plain = (_: string, part: unknown): unknown => {
    if (typeof part === 'bigint') return String(part)
    return part instanceof Map || part instanceof Set || part instanceof Uint8Array ? [...part] : part
  }
  return JSON.parse(JSON.stringify(value, plain) ?? 'null')
}
