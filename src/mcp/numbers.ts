import { type ActionError, invalid } from '../action/error'
import { type At, into, pathOf } from '../program/program'

/**
 * Whether a parsed number may be another whole number than the one that was sent. The SDK keeps no text to compare it
 * with, so past 2^53 only a short number in exponent form, such as 6.02e23, is trusted.
 */
const mayBeRounded = (value: unknown): boolean =>
  Number.isInteger(value) && !Number.isSafeInteger(value) && !/^-?\d(\.\d{1,14})?e/.test(String(value))

/** The error for JSON from the SDK that holds such a number, or nothing. No depth of nesting exhausts the stack. */
export function roundingError(
  code: 'invalid_input' | 'invalid_output',
  what: string,
  json: unknown,
): ActionError | undefined {
  const places: { value: unknown; at?: At }[] = [{ value: json }]
  const seen = new Set<object>()
  for (const { value, at } of places) {
    if (mayBeRounded(value)) {
      const message = 'A whole number past 2^53 may have lost digits in JSON. It must be sent as a string'
      return invalid(code, what, [{ path: pathOf(at), message }])
    }
    if (typeof value !== 'object' || value === null || seen.has(value)) continue
    seen.add(value)
    for (const [key, child] of Array.isArray(value) ? value.entries() : Object.entries(value))
      places.push({ value: child, at: into(at, key) })
  }
  return undefined
}
