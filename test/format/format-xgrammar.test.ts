import { readFileSync } from 'node:fs'
import { createRequire, Module } from 'node:module'
import { createActionsExecutor, createPlanExecutor } from 'chaindrill'
import { beforeAll, expect, test } from 'vitest'
import { z } from 'zod'
import { call, library, read, ref, step } from '../support/kit'
import { seeded } from '../support/worlds'
import { corpus, declinable, hasCorpus, toolActions } from './format-kit'

const CHARACTERS = Array.from({ length: 95 }, (_, index) => String.fromCharCode(32 + index))
const STOP = CHARACTERS.length
let xgrammar
let compiler

beforeAll(async () => {
  // The package says that it is an ES module, but it is a UMD bundle.
  const file = createRequire(import.meta.url).resolve('@mlc-ai/web-xgrammar')
  const bundle = new Module(file)
  bundle._compile(readFileSync(file, 'utf8'), file)
  xgrammar = bundle.exports
  const tokens = await xgrammar.TokenizerInfo.createTokenizerInfo([...CHARACTERS, '</s>'], 'raw', false, STOP + 1, [
    STOP,
  ])
  compiler = await xgrammar.GrammarCompiler.createGrammarCompiler(tokens, false)
})

/** The engine, holding a model whose tokens are single characters to a schema. */
async function engineFor(schema) {
  const compiled = await compiler.compileJSONSchema(JSON.stringify(schema), true, -1)
  const matcher = await xgrammar.GrammarMatcher.createGrammarMatcher(compiled)
  return {
    accepts(value) {
      matcher.reset()
      return matcher._acceptString(JSON.stringify(value)) && matcher.acceptToken(STOP)
    },
    /** What a model that picks at random would write, or nothing if it runs on. */
    async babble(seed) {
      const random = seeded(seed)
      matcher.reset()
      for (let text = ''; text.length < 600; ) {
        const mask = await matcher.getNextTokenBitmask()
        const allows = (token) => (mask[token >> 5] >>> (token & 31)) & 1
        if (allows(STOP)) return text
        const allowed = CHARACTERS.filter((_, token) => allows(token))
        const closing = allowed.filter((character) => '"]},'.includes(character))
        const solid = allowed.filter((character) => character !== ' ')
        const from = closing.length > 0 && random() < 0.5 ? closing : solid.length > 0 ? solid : allowed
        const next = from[Math.floor(random() * from.length)]
        matcher.acceptToken(CHARACTERS.indexOf(next))
        text += next
      }
    },
  }
}

test('the engine takes sound trees and a refusal, and no tree of the wrong types', async () => {
  const executor = createActionsExecutor(library())
  const { accepts } = await engineFor(declinable(executor, 'grammar').schema)
  const book = call('findBook', { title: call('upper', { text: 'kim' }) }, { select: 'id' })
  expect(accepts({ ...executor.encode(call('lend', { book, to: call('whoAmI'), days: 30 })), decline: null })).toBe(
    true,
  )
  expect(accepts({ execution: null, decline: 'No action sells books' })).toBe(true)
  for (const params of [
    { book: 'b1', to: call('whoAmI'), days: 3 },
    { book, to: book, days: 3 },
    { book, to: call('whoAmI'), days: 31 },
  ])
    expect(accepts({ execution: call('lend', params), decline: null })).toBe(false)
})

test('the engine takes a plan', async () => {
  const executor = createPlanExecutor(library())
  const { accepts } = await engineFor(executor.format('grammar').schema)
  const when = { path: 'item.pages', op: 'gt', value: 400 }
  const loud = step('loud-1', 'upper', { text: { _text: '"{{item.title}}"' } }, { each: 'all.books', when })
  const plan = { steps: [step('all', 'listBooks'), loud], result: [{ name: 'titles', value: [ref('loud-1')] }] }
  expect(accepts(executor.encode(plan))).toBe(true)
  expect(accepts({ steps: [], result: [] })).toBe(false)
})

test('whatever the engine lets a model write is a sound tree, where the format has no problems', async () => {
  const input = {
    code: z.string().regex(/^(AB|c-)\d{2,3}(\.[\w+]+)?$/),
    count: z.int().min(-3).max(250),
    kind: z.enum(['a b', 'c/d']).optional(),
    tags: z.array(z.string().min(1).max(3)).max(2),
    big: z.bigint(),
  }
  const { upper, whoAmI } = library()
  for (const actions of [{ file: read(input, z.null(), () => null) }, { upper, whoAmI }]) {
    const executor = createActionsExecutor(actions)
    const { schema, problems } = executor.format('grammar')
    expect(problems).toEqual([])
    const { babble } = await engineFor(schema)
    let written = 0
    for (let seed = 1; seed <= 25; seed++) {
      const text = await babble(seed)
      if (text === undefined) continue
      written++
      expect(executor.parse(text), text).toMatchObject({ ok: true, repairs: [] })
    }
    expect(written).toBeGreaterThan(15)
  }
})

test('refinements that would break the engine, or the JSON, are left to the checker', async () => {
  const patterns = [/^(?=a)\w+$/, /^.+$/, /^[^a]+$/, /^\S+$/, /^(a)\1$/, /^a+?$/, /^(|a)$/, /^\p{L}$/u, /^a\b$/]
  const input = Object.fromEntries(patterns.map((pattern, n) => [`p${n}`, z.string().regex(pattern)]))
  const executor = createActionsExecutor({ take: read({ ...input, n: z.int().max(1e18) }, z.null(), () => null) })
  const { schema, problems } = executor.format('grammar')
  expect(problems).toHaveLength(patterns.length + 1)
  const { babble } = await engineFor(schema)
  expect(JSON.parse(await babble(1))).toHaveProperty('execution.action', 'take')
})

test.skipIf(!hasCorpus)("the engine compiles the corpus's formats", { timeout: 600_000 }, async () => {
  const every = Number(process.env.EVERY ?? 40)
  const schemas = [...corpus('schemas-tools.jsonl'), ...corpus('schemas-github.jsonl')]
  const sets = schemas
    .filter((_, index) => index % every === 0)
    .map(({ id, schema }) => [id, { tool: { input: schema } }])
  for (const [id, tools] of [...sets, ['bfcl', corpus('tools-bfcl.json')]]) {
    for (const build of [createActionsExecutor, createPlanExecutor])
      await expect(engineFor(build(toolActions(tools)).format('grammar').schema), id).resolves.toBeDefined()
  }
})
