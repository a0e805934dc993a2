import { createPlanExecutor, memoryJournal } from 'chaindrill'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { decodeExactly, encodeExactly } from '../../src/shape/codec'
import { copyOf } from '../../src/shape/copy'
import { jsonSchema } from '../../src/shape/json-schema'
import { dataOf, errorOf, forever, read, ref, step, write } from '../support/kit'

const rich = () => ({
  list: [3, 1],
  at: new Date(0),
  map: new Map([['k', [1]]]),
  set: new Set([1]),
  bytes: Buffer.from('hi'),
  floats: new Float32Array(1),
})

function spoil({ list, at, map, set, bytes, floats }) {
  list.sort()
  at.setTime(1)
  map.get('k').pop()
  set.clear()
  bytes.fill(0)
  floats.fill(1)
}

describe("a step's output", () => {
  test('is changed by no later handler, middleware, rule, approver or listener, nor by its own handler', async () => {
    const kept = rich()
    const look = ({ value }) => void spoil(value)
    const middleware = [({ input }, next) => look(input) ?? next()]
    const { execute } = createPlanExecutor({
      load: read({}, z.any(), () => kept),
      use: write({ value: z.any() }, z.void(), () => spoil(kept), {
        middleware,
        needsApproval: (input) => !look(input),
      }),
    })
    const plan = {
      steps: [step('a', 'load'), step('b', 'use', { value: ref('a') })],
      result: [{ name: 'a', value: ref('a') }],
    }
    const options = { approve: ({ input }) => !look(input), onEvent: ({ data }) => spoil(data) }
    expect(dataOf(await execute(plan, options))).toEqual({ a: rich() })
  })

  test('is safe where the schemas alone make the copies, and a key that holds undefined is still left out', async () => {
    const Rows = z.array(z.object({ tags: z.array(z.string()), note: z.string().optional() }))
    for (const more of [{}, { note: undefined }]) {
      const kept = [{ tags: ['a'], ...more }]
      const { execute } = createPlanExecutor({
        load: read({}, Rows, () => kept),
        use: write(
          { rows: Rows },
          z.array(z.string()),
          ({ rows: [row] }) => row.tags.pop() && kept[0]?.tags.pop() && Object.keys(row),
        ),
      })
      const result = ['a', 'b'].map((name) => ({ name, value: ref(name) }))
      const data = dataOf(await execute({ steps: [step('a', 'load'), step('b', 'use', { rows: ref('a') })], result }))
      expect(data).toEqual({ a: [{ tags: ['a'] }], b: ['tags'] })
    }
  })

  test('is taken before the next item of an each can change it', async () => {
    const seen: number[] = []
    const { execute } = createPlanExecutor({
      list: read({}, z.array(z.number()), () => [1, 2]),
      note: read({ n: z.number() }, z.array(z.number()), ({ n }) => seen.push(n) && seen),
    })
    const steps = [step('all', 'list'), step('notes', 'note', { n: ref('item') }, { each: 'all' })]
    expect(dataOf(await execute({ steps }))).toEqual([[1], [1, 2]])
  })

  test('keeps the keys of every member of a union that it fits, where the union takes them together', async () => {
    const member = (key) => ({ properties: { [key]: { type: 'string' } }, required: [key] })
    const passed = async (schema) => {
      const { execute } = createPlanExecutor({
        both: read({}, z.object({ a: z.string(), b: z.string() }), () => ({ a: '1', b: '2' })),
        take: { ...read({}, z.any(), (input) => input.v, { schema: { input: schema, output: z.any() } }) },
      })
      return dataOf(await execute({ steps: [step('s', 'both'), step('t', 'take', { v: ref('s') })] }))
    }
    const v = { type: 'object', anyOf: [member('a'), member('b')], unevaluatedProperties: false }
    expect(await passed(jsonSchema({ type: 'object', properties: { v } }))).toEqual({ a: '1', b: '2' })
    const strict = z.union([z.strictObject({ a: z.string() }), z.strictObject({ b: z.string() })])
    expect(await passed(z.object({ v: strict }))).toEqual({ a: '1' })
  })
})

test('a retry gets the input as it was', async () => {
  const got: number[][] = []
  const drain = ({ ids }) => (got.push(ids.splice(0)) < 2 ? Promise.reject(new Error('down')) : undefined)
  await write({ ids: z.array(z.number()) }, z.void(), drain, { retries: { count: 1, delay: 0 } }).run({ ids: [1] })
  expect(got).toEqual([[1], [1]])
})

test('a copy keeps cycles, and does not unfold shared parts', () => {
  const loop = { self: {} }
  loop.self = loop
  const copy = copyOf(loop)
  expect(copy.self).toBe(copy)
  expect(copy).not.toBe(loop)
  const doubled = Array.from({ length: 60 }).reduce((part) => [part, part], [])
  const [left, right] = copyOf(doubled) as unknown[]
  expect(left === right).toBe(true)
})

test('a copy and the exact encoding give back what they were given', () => {
  const values = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
  })
  const check = (value: unknown): void => {
    expect(copyOf(value)).toStrictEqual(value)
    expect(decodeExactly(JSON.parse(JSON.stringify(encodeExactly(value))))).toStrictEqual(value)
  }
  fc.assert(fc.property(values, check), { seed: 3, numRuns: 200 })
})

describe('a journal', () => {
  async function resumed(value) {
    const { execute } = createPlanExecutor({ load: write({}, z.any(), () => value) })
    const [plan, journal] = [{ steps: [step('a', 'load')] }, memoryJournal()]
    dataOf(await execute(plan, { journal }))
    return execute(plan, { journal })
  }

  test('keeps a Buffer, -0, a key that holds undefined and a null prototype', async () => {
    const value = {
      buffer: Buffer.from('hi'),
      bytes: new Uint8Array(1),
      zero: -0,
      gone: undefined,
      bare: Object.create(null),
    }
    const data = dataOf(await resumed(value))
    expect(data).toStrictEqual(value)
    expect(Object.getPrototypeOf(data.bare)).toBeNull()
  })

  test.each([new (class Registry extends Map {})(), new Array(2), { [Symbol('id')]: 1 }, new Float32Array(1)])(
    'says that it cannot keep %o',
    async (value) => {
      expect(errorOf(await resumed(value), 'invalid_output').message).toContain('could not keep its output')
    },
  )

  test('skips blank lines', async () => {
    let calls = 0
    const entries: string[] = []
    const journal = {
      open: async () => ({ entries, append: async (line) => void entries.push(line), close: async () => {} }),
    }
    const { execute } = createPlanExecutor({
      pay: write({}, z.number(), () => (++calls === 1 ? Promise.reject(new Error('down')) : calls)),
    })
    const run = () => execute({ steps: [step('a', 'pay')] }, { journal }).finally(() => entries.push(' '))
    await run()
    expect([dataOf(await run()), dataOf(await run())]).toEqual([2, 2])
  })

  test('that hangs on closing does not hold back a finished run past its signal', async () => {
    const controller = new AbortController()
    const close = () => (controller.abort() ?? forever()) as Promise<void>
    const journal = { open: async () => ({ entries: [], append: async () => {}, close }) }
    const { execute } = createPlanExecutor({ pay: write({}, z.number(), () => 1) })
    expect(dataOf(await execute({ steps: [step('a', 'pay')] }, { journal, signal: controller.signal }))).toBe(1)
  })
})

test('a signal ends a long run of conditions', async () => {
  const controller = new AbortController()
  const ids = (from) => Array.from({ length: 20_000 }, (_, n) => ({ id: from + n }))
  const { execute } = createPlanExecutor({
    list: read({ from: z.string() }, z.array(z.object({ id: z.string() })), ({ from }) => ids(from)),
    stop: write({}, z.void(), () => void setTimeout(() => controller.abort(), 30)),
    send: write({}, z.void(), () => {}),
  })
  const when = { path: 'paid', op: 'contains', value: ref('item') }
  const lists = [step('all', 'list', { from: 'a' }), step('paid', 'list', { from: 'b' })]
  const steps = [...lists, step('s', 'stop'), step('sent', 'send', {}, { each: 'all', when })]
  errorOf(await execute({ steps }, { signal: controller.signal }), 'aborted')
})
