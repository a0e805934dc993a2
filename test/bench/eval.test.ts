import { execFile } from 'node:child_process'
import { createPlanExecutor } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import OpenAI from 'openai'
import { afterAll, expect, test } from 'vitest'
import { compare, planning, score, toolLoop } from '../../bench/eval/harness'
import { actions, newShop } from '../../bench/eval/shop'
import { isSolved, tasks } from '../../bench/eval/tasks'
import { root } from '../support/compile'
import { startProvider } from '../support/providers/server'
import { solutions } from './eval-solutions'

const provider = await startProvider()
afterAll(provider.close)
const baseURL = `${provider.url}/v1`
const loop = toolLoop(new OpenAI({ baseURL, apiKey: 'test' }), 'm')

const planFor = ({ id }) => ({ steps: solutions[id], decline: solutions[id] ? null : 'No action does that' })

/** The calls that the task's plan makes, one to a turn, and then a last word. */
async function turnsFor({ id }) {
  const turns = []
  const onEvent = ({ type, action, input }) => type === 'start' && turns.push({ calls: [[action, input]] })
  await createPlanExecutor(actions).execute({ steps: solutions[id] }, { deps: { shop: newShop() }, onEvent })
  return [...turns, { text: 'Done.' }]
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
  const scores = await compare(tasks, { plan: planning(scriptedModel(tasks.map(planFor))), loop }, (line) =>
    lines.push(line),
  )
  for (const column of Object.values(scores)) expect(tasks.filter((_, index) => !column[index].solved)).toEqual([])
  expect(lines.at(-1)).toMatch(
    new RegExp(`^total +\\| +30/30 +30 +0 +[\\d.]+ \\| +30/30 +${turns.length} +${turns.length * 18} +[\\d.]+$`),
  )
})

test("doing nothing, or another task's work, solves no task that asks for a change", async () => {
  for (const task of tasks.filter(({ id }) => solutions[id])) {
    expect(isSolved(task, newShop())).toBe(false)
    const shop = newShop()
    await planning(scriptedModel([planFor(task)]))('p', shop)
    expect(tasks.filter((other) => isSolved(other, shop)).map(({ id }) => id)).toEqual([task.id])
  }
})

test('an endpoint that fails solves nothing, and an endless loop is ended', async () => {
  const unchanged = tasks.at(-1)
  provider.script([{ status: 401 }, ...Array(30).fill({ calls: [['listProducts', {}]] })])
  expect(await score(unchanged, planning(scriptedModel([])))).toMatchObject({ solved: false })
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
  const requests = provider.script([{ text: JSON.stringify(planFor(tasks[0])) }, ...(await turnsFor(tasks[0]))])
  expect(await runEval({ OPENAI_BASE_URL: baseURL })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('OPENAI_MODEL'),
  })
  expect(requests).toEqual([])
  const { code, stdout } = await runEval({ OPENAI_BASE_URL: baseURL, OPENAI_MODEL: 'm' }, 'ship')
  expect(stdout).toMatch(/\ntotal +\| +1\/1 +1 +18 +[\d.]+ \| +1\/1 +3 +54 /)
  expect(code).toBe(0)
})
