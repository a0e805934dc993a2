import { expect, test } from 'vitest'
import { roundedNumberAt } from '../../src/shape/numbers'

test.each([
  ['[1,9007199254740993]', 3],
  ['{"a":-9007199254740993.0}', 5],
  ['["\\\\",12345678901234567890]', 6],
  ['[9007199254740991,9007199254740992,1e21,100000000000000000000]', -1],
  ['[0.1234567890123456789,3.14159265358979323846]', -1],
  ['["9007199254740993","\\"9007199254740993"]', -1],
])('in %s, a whole number that reading would round stands at %i', (json, at) => {
  expect(roundedNumberAt(json)).toBe(at)
})
