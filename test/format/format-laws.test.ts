import { createAction, createActionsExecutor, createPlanExecutor } from 'chaindrill'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { dataOf } from '../support/kit'
import { nodesIn, providerFaults } from '../support/provider-rules'
import { plainValue, sample, seeded, worlds } from '../support/worlds'
import { admitsOf, corpus, declinable, hasCorpus, TARGETS, toolActions, writtenFor } from './format-kit'

const runs = { seed: Number(process.env.SEED ?? 4711), numRuns: Number(process.env.RUNS ?? 25) }
const BUILDERS = [createActionsExecutor, createPlanExecutor]

const actionsOf = (world) =>
  Object.fromEntries(
    world.map(({ input, output }, index) => [
      `f${index}`,
      createAction({
        schema: { input: input.schema, output: output.schema },
        execute: () => plainValue(output, seeded(index)),
      }),
    ]),
  )

function samples(schema, seed) {
  const random = seeded(seed)
  return Array.from({ length: 8 }).flatMap(() => {
    try {
      return [sample(schema, random)]
    } catch (error) {
      if (error instanceof RangeError) return []
      throw error
    }
  })
}

function expectTaken(executor, label = '') {
  for (const target of TARGETS) {
    for (const { schema, problems } of [executor.format(target), declinable(executor, target)]) {
      expect(providerFaults[target](JSON.parse(JSON.stringify(schema))), `${label} ${target}`).toEqual([])
      for (const { path } of problems) expect(path.reduce((node, key) => node?.[key], schema)).toBeTypeOf('object')
    }
  }
}

test('every target takes its format', () => {
  const law = fc.property(worlds, fc.boolean(), (world, strict) => {
    for (const build of BUILDERS)
      expectTaken(build(actionsOf(world), { strict, context: { C: world[0].output.schema } }))
  })
  fc.assert(law, runs)
})

test.each(TARGETS)('%s: a tree that response_format admits can be written, and keeps its meaning', (target) => {
  let tried = 0
  const law = fc.property(worlds, fc.nat(), (world, seed) => {
    const executor = createActionsExecutor(actionsOf(world))
    const { schema, problems } = executor.format(target)
    const admits = admitsOf(schema)
    for (const tree of samples(executor.response_format.json_schema.schema, seed)) {
      const written = writtenFor(schema, tree)
      if (!written && problems.some(({ message }) => message.startsWith('Not offered'))) continue
      tried++
      expect(admits(written), JSON.stringify(tree)).toBe(true)
      expect(executor.encode(dataOf(executor.parse(JSON.stringify(written))))).toEqual(executor.encode(tree))
    }
  })
  fc.assert(law, runs)
  expect(tried).toBeGreaterThan(runs.numRuns * 4)
})

test.each(TARGETS)('%s: a tree that the format admits is faulty only where a problem says so', (target) => {
  let sound = 0
  const law = fc.property(worlds, fc.nat(), (world, seed) => {
    const executor = createActionsExecutor(actionsOf(world))
    const { schema, problems } = executor.format(target)
    for (const tree of samples(schema, seed)) {
      const { ok, error } = executor.parse(JSON.stringify(tree))
      if (ok) sound++
      else expect(problems, error.message).not.toEqual([])
      // Text in place of params is all that the flat form gives up in these types.
      if (!ok && target === 'anthropic') for (const { path } of error.issues) expect(path.at(-1)).toBe('params')
    }
  })
  fc.assert(law, runs)
  expect(sound).toBeGreaterThan(runs.numRuns * 2)
})

describe.skipIf(!hasCorpus)('the corpus', () => {
  test.each(['tools-bfcl', 'plans-executable', 'plans-glaive'])('every target takes the tools of %s', (name) => {
    const file = corpus(`${name}.json`)
    const tools = file.cases ? file.tools : file
    for (const build of BUILDERS) {
      const executor = build(toolActions(tools))
      expectTaken(executor)
      const named = nodesIn(executor.format('anthropic').schema).flatMap(({ node }) => node.enum ?? [])
      expect(named).toEqual(expect.arrayContaining(Object.keys(tools)))
    }
  })

  test.each(['plans-executable', 'plans-glaive'])('the sound plans of %s can be written for every target', (name) => {
    const { tools, cases } = corpus(`${name}.json`)
    const executor = createPlanExecutor(toolActions(tools))
    let tried = 0
    for (const target of TARGETS) {
      const { schema, problems } = executor.format(target)
      for (const { plan } of cases.filter(({ fault }) => !fault)) {
        let wire
        try {
          wire = executor.encode(plan)
        } catch {
          continue // It has a key that its tool does not declare.
        }
        const written = writtenFor(schema, wire)
        if (!written && wire.result.some(({ value }) => Array.isArray(value) || value._entries)) {
          expect(problems.some(({ message }) => message.startsWith('Not offered'))).toBe(true)
          continue
        }
        tried++
        expect(executor.encode(dataOf(executor.parse(JSON.stringify(written))))).toEqual(wire)
      }
    }
    expect(tried).toBeGreaterThan(100)
  })

  test.each(['schemas-tools', 'schemas-github'])(
    'every target takes the schemas of %s',
    { timeout: 300_000 },
    (name) => {
      const every = Number(process.env.EVERY ?? 12)
      for (const { id, schema } of corpus(`${name}.jsonl`).filter((_, index) => index % every === 0))
        for (const build of BUILDERS) expectTaken(build(toolActions({ tool: { input: schema } })), id)
    },
  )
})
