import { expect, test } from 'vitest'
import { compileFiles } from '../support/compile'

const SETUP = `
import { type Context, createAction, createAgent, createPlanExecutor, type Journal, type Model } from 'chaindrill'
import { z } from 'zod'
declare const [model, journal, deps, context]: [Model, Journal, { db: number[] }, { USER: string }]
const count = createAction({
  schema: { input: z.object({}), output: z.number() },
  execute: (_, { deps }: Context<{ db: number[] }>) => deps.db.length,
})
const agent = createAgent(createPlanExecutor({ count }), { model })
const both = createAgent(createPlanExecutor({ count }, { context: { USER: z.string() } }), { model })`.split('\n')

const CASES = [
  ["agent.send('Hi')", 'options.deps is missing'],
  ["agent.send('Hi', {})", 'options.deps is missing'],
  ["agent.send('Hi', { journal })", 'options.deps is missing'],
  ["agent.send('Hi', { journal, onEvent: (event) => event.type })", 'options.deps is missing'],
  ["both.send('Hi', { deps })", 'options.context is missing'],
  ["both.send('Hi', { context })", 'options.deps is missing'],
  ["both.send('Hi')", 'options.(deps|context) is missing'],
  ["both.send('Hi', { journal })", 'options.(deps|context) is missing'],
  ['agent.resume({ journal, approvals: {} })', 'options.deps is missing'],
  ['both.resume({ journal, deps })', 'options.context is missing'],
  ["agent.send('Hi', { deps: {} })", "'db' is missing"],
  ["both.send('Hi', { deps, context: {} })", 'USER'],
  ["agent.send('Hi', { deps, jurnal: journal })", "'jurnal' does not exist"],
]

test("the first line of the compiler's error says what is missing", { timeout: 300_000 }, () => {
  const report = compileFiles({ 'turns.ts': [...SETUP, ...CASES.map(([code]) => code)].join('\n') })
  const firstLines = report.split('\n').filter((line) => line.includes('turns.ts('))
  expect(firstLines).toEqual(
    CASES.map(([, says], index) => expect.stringMatching(`turns.ts\\(${SETUP.length + index + 1},.*${says}`)),
  )
})
