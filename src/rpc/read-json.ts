/** JSON from the other end. A whole number that reading would round is kept or refused, and never changed. */

import { ActionError, invalidInput } from '../action/error'
import { encodeValue } from '../shape/codec'
import { roundedDigits, roundedNumberAt } from '../shape/numbers'
import { parseJson } from '../shape/text'

export const notJson = (what: string): ActionError =>
  new ActionError({ code: 'invalid_json', message: `${what} is not valid JSON` })

/** A message in which each whole number that reading would round is spelled as a bigint, and so keeps its digits. */
function keepDigits(message: string): string {
  let [done, rest] = ['', message]
  for (let at = roundedNumberAt(rest); at >= 0; at = roundedNumberAt(rest)) {
    const [token] = /^[\d.eE+-]+/.exec(rest.slice(at)) as RegExpExecArray
    done += rest.slice(0, at) + JSON.stringify(encodeValue(BigInt(roundedDigits(token) as string)))
    rest = rest.slice(at + token.length)
  }
  return done + rest
}

/** A JSON-RPC text's value, or nothing if it is not JSON. A whole number that would be rounded becomes a bigint. */
export function parseMessage(text: string): unknown {
  const message = parseJson(text)
  return message === undefined || roundedNumberAt(text) < 0 ? message : parseJson(keepDigits(text))
}

/**
 * @throws `invalid_input` if parsing this JSON would round a whole number. The message gives the number's position and
 * not its digits, since it may be a secret.
 */
export function assertExact(json: string, what: string): void {
  const at = roundedNumberAt(json)
  if (at < 0) return
  const message = `${what} has a whole number at position ${at} that JSON would round: write it as a string`
  throw invalidInput(message)
}

/** Parses plain JSON. Throws an `ActionError` if it is not JSON, or has a whole number that would be rounded. */
export function readJson(text: string, what: string): unknown {
  const json = parseJson(text)
  if (json === undefined) throw notJson(what)
  assertExact(text, what)
  return json
}
