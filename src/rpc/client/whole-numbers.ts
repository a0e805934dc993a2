import { encodeValue } from '../../shape/codec'
import { roundedNumberAt } from '../../shape/numbers'

/** A message in which each whole number that reading would round is spelled as a bigint, and so keeps its digits. */
export function keepDigits(message: string): string {
  let [done, rest] = ['', message]
  for (let at = roundedNumberAt(rest); at >= 0; at = roundedNumberAt(rest)) {
    const [token, whole] = /^(-?\d+)[.0]*/.exec(rest.slice(at)) as unknown as [string, string]
    done += rest.slice(0, at) + JSON.stringify(encodeValue(BigInt(whole)))
    rest = rest.slice(at + token.length)
  }
  return done + rest
}
