import { expect, test } from 'vitest'
import { FUNCTIONS, METHODS_OF } from '../../src/expression/builtins'
import { adviceOn } from '../../src/expression/syntax/refusals'
import { evaluated } from './plans'

const functionsOf = (holder) =>
  Object.entries(Object.getOwnPropertyDescriptors(holder))
    .filter(([name, { value }]) => typeof value === 'function' && name !== 'constructor')
    .map(([name]) => name)

/** What only yields markup, or is newer than ES2025. */
const LEFT_OUT =
  /^(anchor|big|blink|bold|fixed|fontcolor|fontsize|italics|link|small|strike|sub|sup|raw|fromAsync|toTemporalInstant|getOrInsert\w*|sumPrecise|(is)?[rR]awJSON)$/

test.each([
  ['list', Array],
  ['string', String],
  ['number', Number],
  ['boolean', Boolean],
  ['date', Date],
  ['set', Set],
  ['map', Map],
  ['NumberFormat', Intl.NumberFormat],
  ['DateTimeFormat', Intl.DateTimeFormat],
])("each of the engine's methods of a %s is admitted, or refused with advice", (kind, { prototype }) => {
  const isKnown = (name) => Object.hasOwn(METHODS_OF[kind], name) || adviceOn(name) || LEFT_OUT.test(name)
  expect(functionsOf(prototype).filter((name) => !isKnown(name))).toEqual([])
})

test("so is each of the engine's functions", () => {
  const names = Object.entries({ Array, String, Number, Math, Date, Map, JSON }).flatMap(([owner, holder]) =>
    functionsOf(holder).flatMap((name) => (LEFT_OUT.test(name) ? [] : `${owner}.${name}`)),
  )
  expect(names.filter((name) => !FUNCTIONS.has(name) && !adviceOn(name))).toEqual([])
})

const [a, b] = ['new Set([3, 2, 1])', 'new Set([1, 2])']

test.each([
  [
    `[${a}.union(new Set([4])), ${a}.intersection(${b}), ${a}.difference(${b})].map(s => [...s])`,
    [[3, 2, 1, 4], [1, 2], [3]],
  ],
  [`[...${b}.symmetricDifference(new Set([5, 2]))]`, [1, 5]],
  [`[${b}.isSubsetOf(${a}), ${b}.isSupersetOf(${a}), ${a}.isDisjointFrom(${b})]`, [true, false, false]],
  [
    `${a}.values().filter((n, i) => i > 0).map((n, i, none) => [n, i, none]).toArray()`,
    [
      [2, 0, undefined],
      [1, 1, undefined],
    ],
  ],
  [`[...${a}.keys().flatMap(n => new Set([n, -n])).drop(1).take(3)]`, [-3, 2, -2]],
  [`[${a}.keys().some(n => n > 2), ${a}.keys().every(n => n > 2), ${a}.keys().find(n => n < 3)]`, [true, false, 2]],
  [`${a}.keys().reduce((sum, n, i) => sum + n * i)`, 7],
  ['[[7].values().next(), [].values().next().done]', [{ value: 7, done: false }, true]],
  ['[1.337, 65519, 2049, 2051, 1e-7, -1e-9].map(Math.f16round)', [1.3369140625, 65504, 2048, 2052, 2 ** -23, -0]],
  ["['a\\ud800'.isWellFormed(), 'a\\ud800'.toWellFormed()]", [false, 'a\ufffd']],
])('what older engines lack is there: %s', async (text, expected) => expect(await evaluated(text)).toEqual(expected))

test.each([
  ['[Array(true), Array(2).length, Array(1, 2)]', [[true], 2, [1, 2]]],
  ["Array.from({ length: 2, 0: 'a', 5: 'b' })", ['a', undefined]],
  ['[[1].concat(Array(1)).includes(undefined), [NaN].includes(NaN), [NaN].indexOf(NaN)]', [true, true, -1]],
  ['[[1, 1].lastIndexOf(1), [1, 1].lastIndexOf(1, undefined)]', [1, 0]],
  ["new Set([new Date('a'), new Date('b')]).size", 2],
  ["[1234.5, 'a', [new Date(0)]].toLocaleString('de')", '1.234,5,a,1.1.1970, 00:00:00'],
])('a corner is as in JavaScript: %s', async (text, expected) => expect(await evaluated(text)).toEqual(expected))
