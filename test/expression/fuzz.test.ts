import { secret, untrusted } from 'chaindrill'
import fc from 'fast-check'
import { expect } from 'vitest'
import { z } from 'zod'
import { assertOrdinary, fuzz } from '../fuzz/harness'
import { show } from './engine'
import { expressions } from './grammar'
import { check, run } from './language'
import { data, schemasOf } from './world'

const Tree = z.object({
  name: z.string(),
  get kids() {
    return z.array(Tree)
  },
})
const Nest = z.lazy(() => z.union([z.number(), z.array(Nest)]))

/** Values that are odd as data: ones that contain themselves, hold functions, or have a prototype's names for keys. */
function oddities() {
  const loop = { name: 'loop', kids: [] }
  loop.kids.push(loop)
  const nest = [1]
  nest.push(nest)
  return {
    tree: loop,
    nest,
    odd: [
      new Uint8Array(3),
      new URL('https://example.com'),
      () => 1,
      { run() {} },
      JSON.parse('{"__proto__":{"a":1},"constructor":2}'),
    ],
    sets: new Map([[new Date(0), new Set([1n])]]),
  }
}

const SCHEMAS = [schemasOf(), schemasOf(['name', 'blob'], secret), schemasOf(['n', 'tags'], untrusted)].map(
  (schemas) => ({
    ...schemas,
    tree: Tree,
    nest: Nest,
    odd: z.array(z.unknown()),
    sets: z.map(z.date(), z.set(z.bigint())),
  }),
)

const VALUES =
  `tree tree.kids nest odd odd[0] odd[1] odd[2] odd[3] odd[3].run odd[4] sets 1e9 -1e9 1e308 2n**70n '__proto__' 'toString'
  'prototype' Array(3) rows.keys() Intl.NumberFormat() Intl.DateTimeFormat() '\\ud800' {__proto__(){}} {['__proto__']:{a:1}}`.split(
    /\s+/,
  )
const PIECES =
  `( ) [ ] { } , . ?. ... => ? : ; \` \${ ' / /* \\ # @ = ++ new this super import yield async function class const return
  if else delete void in of .constructor .prototype .__proto__ .call() .toString() .valueOf() Object Function eval arguments`.split(
    /\s+/,
  )

/** Swaps some values of an expression for odd ones, and then perhaps breaks its syntax. */
function mutate(text, { below, chance, pick }) {
  const swapped = text.replace(/\([\w.']+\)(?! =>)/g, (value) => (chance(0.3) ? `(${pick(VALUES)})` : value))
  const tokens = swapped.match(/\w+|./gs)
  while (chance(0.25)) tokens.splice(below(tokens.length), below(3), pick([pick(PIECES), pick(tokens), '']))
  return tokens.join('')
}

const arbitrary = fc.record({ text: expressions(40), data })

fuzz('any text is refused, or gives data, a fault or a limit, and changes nothing', {
  cases: 1200,
  outcomes: ['refused', 'value', 'fault'],
  generate(dice) {
    const [{ text, data }] = fc.sample(arbitrary, { seed: dice.below(2 ** 31), numRuns: 1, unbiased: true })
    return {
      text: mutate(text, dice),
      data,
      marks: dice.below(SCHEMAS.length),
      use: dice.pick(['value', 'let', 'condition']),
    }
  },
  check({ text, data, marks, use }) {
    const expression = check(text, SCHEMAS[marks], use)
    if (Array.isArray(expression)) {
      expect(expression[0].code).toMatch(/^(invalid_value|type_mismatch|unknown_field|unknown_step)$/)
      return 'refused'
    }
    const before = show(data)
    const outcome = run(expression, { ...data, ...oddities() }, { use, limits: { operations: 1e6, valueBytes: 1e6 } })
    assertOrdinary(outcome.value)
    expect(show(data)).toBe(before)
    return Object.keys(outcome)[0]
  },
})
