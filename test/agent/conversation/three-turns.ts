// A conversation of three turns on a file journal, with rounds and a pause, which goes on from wherever it stands.
import { appendFileSync } from 'node:fs'
import { join } from 'node:path'
import { createAction, createAgent, createPlanExecutor } from 'chaindrill'
import { fileJournal } from 'chaindrill/node'
import { z } from 'zod'

const call = (id, action, name, more = {}) => ({ id, ...more, call: { action, params: { name } } })
const list = { id: 'names', call: { action: 'list', params: {} } }
const mailAll = call('mailed', 'mail', { _expr: 'item' }, { each: 'names' })

/** For each message of the user, the replies. The first turn sends a plan again, and the second has a fault. */
export const SCRIPT = {
  'Mail everyone': [{ steps: [list, mailAll] }, { steps: [mailAll], say: { _expr: 'mailed.join()' } }],
  'Pay the second': [
    { steps: [call('oops', 'noSuchAction', 'x')] },
    { steps: [{ id: 'who', let: 'names[1]' }, call('warned', 'mail', 'warning')] },
    { steps: [call('paid', 'pay', { _expr: 'who' }), call('told', 'mail', 'receipt')], say: { _expr: 'paid' } },
  ],
  'Say goodbye': [{ steps: [call('bye', 'mail', 'goodbye')] }, { say: 'Done' }],
}

/** @param point Is called at each point where the process may die, with what it would do last. */
export async function converse(folder, point = (_lastAct = () => {}) => {}) {
  const path = join(folder, 'thread.jsonl')
  const requests = []
  const effect = (action, more = {}) =>
    createAction({
      schema: { input: z.object({ name: z.string() }), output: z.string() },
      execute({ name }) {
        point()
        appendFileSync(join(folder, 'effects'), `${action} ${name}\n`)
        point()
        return name
      },
      ...more,
    })
  const executor = createPlanExecutor({
    list: createAction({
      schema: { input: z.object({}), output: z.array(z.string()) },
      sideEffects: false,
      execute: () => ['ada', 'bo', 'cy'],
    }),
    mail: effect('mail'),
    pay: effect('pay', { needsApproval: true }),
  })
  const model = {
    target: 'none',
    async generate({ messages }) {
      const text = Object.keys(SCRIPT).findLast((text) => messages.some(({ content }) => content.includes(text)))
      const index = (messages.length - 1 - messages.findIndex(({ content }) => content.includes(text))) / 2
      requests.push({ reply: JSON.stringify(SCRIPT[text][index]), told: messages.at(-1).content })
      point()
      return { text: requests.at(-1).reply }
    },
  }
  const file = fileJournal(path)
  const journal = {
    ...file,
    async open() {
      const opened = await file.open()
      async function append(entry) {
        point(() => appendFileSync(path, entry.slice(0, entry.length / 2)))
        await opened.append(entry)
        point()
      }
      return { ...opened, append }
    },
  }

  const agent = createAgent(executor, { model })
  async function finish(result) {
    if (result.error?.code !== 'approval_required') return result
    return agent.resume({ journal, approvals: { [result.error.pending[0].id]: true } })
  }
  const begun = (await agent.read({ journal })).data.messages.filter(({ role }) => role === 'user').length
  const results = begun > 0 ? [await finish(await agent.resume({ journal }))] : []
  for (const text of Object.keys(SCRIPT).slice(begun)) results.push(await finish(await agent.send(text, { journal })))
  return { results, requests, messages: (await agent.read({ journal })).data.messages }
}
