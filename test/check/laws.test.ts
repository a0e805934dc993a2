import { createAction, createActionsExecutor, createChain, createPlanExecutor, createResponseFormat } from 'chaindrill'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { conform, MISFIT } from '../../src/shape/conform'
import { fitOf } from '../../src/shape/fit'
import { readSchema } from '../../src/shape/read'
import { admitsOf, viaWire } from '../support/admits'
import { dataOf } from '../support/kit'
import { plainValue, sample, seeded, types, worlds } from '../support/worlds'

const runs = { seed: Number(process.env.SEED ?? 20_311), numRuns: Number(process.env.RUNS ?? 120) }

function actionsOf(world, seen = []) {
  const actionOf = ({ input, output }, index) =>
    createAction({
      schema: { input: input.schema, output: output.schema },
      execute(given) {
        seen.push([index, given])
        return plainValue(output, seeded(index))
      },
    })
  return Object.fromEntries(world.map((pair, index) => [`f${index}`, actionOf(pair, index)]))
}

/** The natural parameters of an action, with `link(index)` wherever another one gives the very type, or must. */
function paramsOf(world, index, random, link) {
  const inner = (type) => {
    const giver = world.findIndex(({ output }, other) =>
      type.sealed
        ? output.sealed && other >= world.length - 2 && type.name.includes(output.name)
        : other < index && output === type,
    )
    return giver >= 0 && (type.sealed || random() < 0.7) ? link(giver) : type.make(random, inner)
  }
  return world[index].input.make(random, inner)
}

async function holdsOverTheWire(build, world, chainOf) {
  const seen = []
  const executor = build(actionsOf(world, seen))
  const admits = admitsOf(executor.response_format)
  expect(executor.instructions).toContain('f0(')
  for (const index of world.keys()) {
    const chain = chainOf(index)
    const natural = await executor.execute(chain)
    // A sealed brand under a nullable type is not one that the generator knows to take from a call.
    if (natural.error?.issues?.every(({ code }) => code === 'literal_not_allowed')) continue
    dataOf(natural)
    const inputs = seen.splice(0)
    expect(dataOf(await viaWire(executor, chain, {}, admits))).toEqual(natural.data)
    expect(seen.splice(0)).toEqual(inputs)
    expect(executor.encode(executor.encode(chain))).toEqual(executor.encode(chain))
  }
}

test("a valid tree's wire form satisfies the format, and gives the handlers the same inputs", async () => {
  const law = fc.asyncProperty(worlds, fc.nat(), (world, seed) => {
    const random = seeded(seed)
    const treeOf = (index) => ({
      action: `f${index}`,
      params: paramsOf(world, index, random, (giver) => ({ _call: treeOf(giver) })),
    })
    return holdsOverTheWire(createActionsExecutor, world, treeOf)
  })
  await fc.assert(law, runs)
})

test("a valid plan's wire form satisfies the format, and gives the handlers the same inputs", async () => {
  const law = fc.asyncProperty(worlds, fc.nat(), (world, seed) => {
    const random = seeded(seed)
    return holdsOverTheWire(createPlanExecutor, world, (last) => {
      const steps = []
      const add = (index) => {
        const params = paramsOf(world, index, random, (giver) => ({ _call: { _ref: add(giver) } }))
        return `s${steps.push({ id: `s${steps.length + 1}`, call: { action: `f${index}`, params } })}`
      }
      return { steps, result: [{ name: 'last', value: { _ref: add(last) } }] }
    })
  })
  await fc.assert(law, runs)
})

function samples(schema, seed) {
  const random = seeded(seed)
  return Array.from({ length: 12 }).flatMap(() => {
    try {
      return [sample(schema, random)]
    } catch (error) {
      if (error instanceof RangeError) return []
      throw error
    }
  })
}

test('each tree that the format admits passes the checker and runs', async () => {
  let tried = 0
  const law = fc.asyncProperty(worlds, fc.nat(), fc.boolean(), async (world, seed, strict) => {
    const context = { C: world[0].output.schema }
    const executor = createActionsExecutor(actionsOf(world), { strict, context })
    for (const tree of samples(executor.response_format.json_schema.schema, seed)) {
      tried++
      dataOf(await executor.execute(tree, { context: { C: plainValue(world[0].output, seeded(seed)) } }))
    }
  })
  await fc.assert(law, runs)
  expect(tried).toBeGreaterThan(runs.numRuns * 5)
})

test('the Zod definitions, and a format made from them, admit what the format admits', () => {
  const law = fc.property(worlds, fc.nat(), (world, seed) => {
    const { definitions, response_format } = createChain(actionsOf(world))
    const schema = z.object({ chain: z.union(definitions) })
    const admits = admitsOf(createResponseFormat({ name: 'chain', schema }))
    for (const root of samples(response_format.json_schema.schema, seed)) {
      expect(schema.safeParse(root).error, JSON.stringify(root)).toBeUndefined()
      expect(admits(root), JSON.stringify(root)).toBe(true)
    }
  })
  fc.assert(law, { ...runs, numRuns: runs.numRuns / 2 })
})

test('a type fits itself, and every value of an output that always fits is a valid input', () => {
  const law = fc.property(types, types, fc.nat(), (a, b, seed) => {
    const [from, to] = [readSchema(a.schema, 'a'), readSchema(b.schema, 'b')]
    expect(fitOf(from.yields, from.accepts), a.name).toBe('always')
    if (fitOf(from.yields, to.accepts) !== 'always') return
    const value = conform(plainValue(a, seeded(seed)), from.yields, to.accepts)
    expect(value, `${a.name} into ${b.name}`).not.toBe(MISFIT)
    expect(to.validate(value).problems, `${a.name} into ${b.name}`).toBeUndefined()
  })
  fc.assert(law, { ...runs, numRuns: runs.numRuns * 25 })
})
