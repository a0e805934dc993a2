import { ActionError } from '../action/error'
import { quote } from '../shape/text'

/** Whether a number may have been read from the digits of another whole number. A short one such as 6.02e23 was not. */
function mayBeRounded(number: number): boolean {
  const size = Math.abs(number)
  if (size <= Number.MAX_SAFE_INTEGER) return false
  return size < 1e21 || !Number.isFinite(size) || /\d{15}/.test(String(size))
}

/**
 * Turns JSON that an SDK has already parsed back into text. The digits that the model wrote are gone by then, so a
 * whole number that parsing may have rounded is refused.
 */
export function textOfParsed(json: unknown): string {
  return JSON.stringify(json, (key, value) => {
    if (typeof value !== 'number' || !mayBeRounded(value)) return value
    const message = `The number at ${quote(key)} is too large to arrive with all its digits: write it as a string`
    throw new ActionError({ code: 'invalid_json', message })
  })
}
