import { execFile } from 'node:child_process'
import { createAgent, createPlanExecutor } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import OpenAI from 'openai'
import { afterAll, expect, test } from 'vitest'
import { asAgent, compare, score, toolLoop } from '../../bench/eval/harness'
import { actions, newShop } from '../../bench/eval/shop'
import { isSolved, tasks } from '../../bench/eval/tasks'
import { root } from '../support/compile'
import { dataOf, expr } from '../support/kit'
import { startProvider } from '../support/providers/server'
import { answers, solutions } from './eval-solutions'

const provider = await startProvider()
afterAll(provider.close)
const baseURL = `${provider.url}/v1`
const loop = toolLoop(new OpenAI({ baseURL, apiKey: 'test' }), 'm')

const replyFor = ({ id }) => ({ steps: solutions[id], say: answers[id] ? expr(answers[id]) : 'That is all.' })
const taskOf = (id) => tasks.find((task) => task.id === id)

/** The calls that the task's plan makes, one to a turn, and then its answer. */
async function turnsFor(task) {
  const turns = []
  const onEvent = ({ type, action, input }) => type === 'start' && turns.push({ calls: [[action, input]] })
  const agent = createAgent(createPlanExecutor(actions), { model: scriptedModel([replyFor(task)]) })
  const { text } = dataOf(await agent.send(task.prompt, { deps: { shop: newShop() }, onEvent }))
  return [...turns, { text }]
}

const runEval = (env, ...args) =>
  new Promise((resolve) => {
    const options = { cwd: root, env: { PATH: process.env.PATH, ...env } }
    execFile(process.execPath, ['--import', 'tsx', 'bench/eval/main.ts', ...args], options, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    )
  })

test('every task can be solved both ways, and the totals add up', async () => {
  const turns = (await Promise.all(tasks.map(turnsFor))).flat()
  provider.script(turns)
  const lines = []
  const scores = await compare(tasks, { agent: asAgent(scriptedModel(tasks.map(replyFor))), loop }, (line) =>
    lines.push(line),
  )
  for (const column of Object.values(scores)) expect(tasks.filter((_, index) => !column[index].solved)).toEqual([])
  expect(lines.at(-1)).toMatch(
    new RegExp(`^total +\\| +41/41 +41 +0 +[\\d.]+ \\| +41/41 +${turns.length} +${turns.length * 18} +[\\d.]+$`),
  )
})

test("doing nothing, or another task's work, solves no task that asks for a change or an answer", async () => {
  const solvable = tasks.filter(({ id }) => solutions[id])
  // Two questions have one answer, and a question may come with another task's change.
  const alike = { best: ['best', 'slow'], slow: ['best', 'slow'], 'and-tell': ['cancel-all', 'and-tell'] }
  for (const task of solvable) {
    expect(isSolved(task, newShop())).toBe(false)
    const shop = newShop()
    const { answer } = await asAgent(scriptedModel([replyFor(task)]))('p', shop)
    const solved = solvable.filter((other) => isSolved(other, shop, answer)).map(({ id }) => id)
    expect(solved).toEqual(alike[task.id] ?? [task.id])
  }
})

test.each([
  ['worth', 'Our stock is worth **$1,338.00**.', true],
  ['worth', '1338', true],
  ['worth', '13380', false],
  ['worth', '1338.5', false],
  ['worth', '-1338', false],
  ['worth', 'Either 1338 or 1400', false],
  ['short', 'Order #105.', true],
  ['short', '104,105,106', false],
  ['where', 'Order 106 was placed by Damson Bakery, in hull.', true],
  ['quiet', '- Damson Bakery\n- Alder Cafe', true],
  ['quiet', 'Alder Cafe', false],
  ['quiet', 'Alder Cafe, Birch Hotel, Cedar School and Damson Bakery', false],
  ['popular', 'Mugs, with 12 units.', true],
  ['popular', '', false],
])('to the question %s, the answer %j is right: %s', (id, said, right) => {
  expect(isSolved(taskOf(id), newShop(), said)).toBe(right)
})

test('the agent may look before it answers, and a wrong answer is printed', async () => {
  const look = { steps: solutions.slow }
  const methods = {
    right: asAgent(scriptedModel([look, 'Birch Hotel'])),
    wrong: asAgent(scriptedModel([look, 'Cedar School'])),
    hurried: asAgent(scriptedModel([look, 'Birch Hotel']), 1),
  }
  const lines = []
  expect(await compare([taskOf('slow')], methods, (line) => lines.push(line))).toMatchObject({
    right: [{ solved: true, requests: 2 }],
    wrong: [{ solved: false }],
    hurried: [{ solved: false, failure: expect.stringContaining('limit_exceeded') }],
  })
  expect(lines).toContain('slow, wrong answered: "Cedar School"')
})

test('an endpoint that fails solves nothing, and an endless loop is ended', async () => {
  const unchanged = tasks.at(-1)
  provider.script([{ status: 401 }, ...Array(30).fill({ calls: [['listProducts', {}]] })])
  expect(await score(unchanged, asAgent(scriptedModel([])))).toMatchObject({ solved: false })
  expect(await score(unchanged, loop)).toMatchObject({ solved: false, failure: expect.stringContaining('401') })
  expect(await score(unchanged, loop)).toMatchObject({ solved: false, requests: 20 })
})

test('the loop sends faulty calls back to the model', async () => {
  const faulty = [
    ['nope', {}],
    ['findOrder', '{'],
    ['findOrder', { number: 1 }],
  ]
  const requests = provider.script([{ calls: faulty }, ...(await turnsFor(tasks[0]))])
  expect(await score(tasks[0], loop)).toMatchObject({ solved: true, requests: 4 })
  expect(requests[1].body.messages.slice(-3).map(({ content }) => Object.keys(JSON.parse(content)))).toEqual(
    Array(3).fill(['error']),
  )
})

test('the command runs against an endpoint, and with a setting missing says what to set', async () => {
  const requests = provider.script([{ text: JSON.stringify(replyFor(tasks[0])) }, ...(await turnsFor(tasks[0]))])
  expect(await runEval({ OPENAI_BASE_URL: baseURL })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('OPENAI_MODEL'),
  })
  expect(requests).toEqual([])
  const { code, stdout } = await runEval({ OPENAI_BASE_URL: baseURL, OPENAI_MODEL: 'm' }, 'ship')
  expect(stdout).toMatch(/\ntotal +\| +1\/1 +1 +18 +[\d.]+ \| +1\/1 +3 +54 /)
  expect(code).toBe(0)
})
