import { fromTextFields } from '../check/read-plain-json'
import { roundedNumberAt } from '../shape/numbers'
import type { Shape } from '../shape/shape'
import { parseJson, quote } from '../shape/text'
import { type Dictionary, remember } from '../shape/values'
import { assertExact } from './read-json'

/**
 * A query's, a form's or a command's named texts as the fields of an input.
 *
 * @throws `invalid_input` if one of them was read as JSON, and that rounded a whole number.
 */
export function readTextFields(given: Iterable<readonly [string, string]>, shape: Shape): Dictionary {
  const texts = [...given]
  const fields = fromTextFields(texts, shape)
  const items = new Map<string, Set<unknown>>()
  const itemsOf = (value: unknown): Set<unknown> => (value instanceof Set ? value : new Set([value].flat()))
  for (const [key, text] of texts) {
    if (roundedNumberAt(text) < 0 || typeof parseJson(text) !== 'object') continue
    const stayedText = remember(items, key, () => itemsOf(fields[key])).has(text)
    if (!stayedText) assertExact(text, `The JSON for ${quote(key)}`)
  }
  return fields
}
