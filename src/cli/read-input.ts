import { ActionError, invalidInput } from '../action/error'
import { limitsFrom } from '../catalogue/limits'
import { readFragment } from '../reply/loose-json'
import { type Dictionary, isPlain } from '../shape/values'

const LIMITS = limitsFrom({ jsonDepth: 1000 })

/** A comment, or words or a code fence with nothing in them that could be a part of JSON. */
const AROUND = /\/\/.*|\/\*[\s\S]*?\*\/|\/(?!\*)|[^[\]{}"/]+/y

function skipText(text: string, from: number): number {
  let at = from
  AROUND.lastIndex = from
  while (AROUND.test(text)) at = AROUND.lastIndex
  return at
}

/** A fault is told by its place alone, since the text there may be a secret. */
const faultAt = (at: number, what = 'is not valid JSON'): ActionError =>
  new ActionError({ code: 'invalid_json', message: `The input ${what} at position ${at}` })

/**
 * Reads an action's input as JSON, allowing a code fence, comments and trailing commas. A key with two values is
 * refused, and a whole number that JSON would round is read as a bigint.
 */
export function readInput(text: string): { json: Dictionary; repairs: string[] } {
  const start = skipText(text, 0)
  const { value, last, end, repeats, repairs } = readFragment(text, start < text.length ? start : 0, LIMITS)
  if (value === undefined) throw faultAt(last, repeats ? 'gives one key two values' : undefined)
  const stray = /^\s*,\s*\S/.test(text.slice(end)) ? end : skipText(text, end)
  if (stray < text.length) throw faultAt(stray)
  if (!isPlain(value)) throw invalidInput('The input must be a JSON object')
  const isAlone = (text.slice(0, start) + text.slice(end)).trim() === ''
  return { json: value, repairs: isAlone ? [...repairs] : [...repairs, 'Removed the text around the JSON'] }
}
