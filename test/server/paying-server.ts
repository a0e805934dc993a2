/** The app of the tests of stored runs. Run as a program, it serves over the folder that it is given, and prints its URL. */
import { appendFileSync } from 'node:fs'
import { join } from 'node:path'
import { createAction, createPlanExecutor, secret } from 'chaindrill'
import { fileJournal, serve } from 'chaindrill/node'
import { createServer } from 'chaindrill/server'
import { z } from 'zod'

export const inFolder = (folder) => (key) => fileJournal(join(folder, `${key}.jsonl`))

const Key = secret(z.string())
let clock = 0

/** Each write is told to `record`, and waits for what that gives. */
export function payingServer(record, options) {
  const write = (name, input, more = {}) =>
    createAction({
      schema: { input: z.object(input), output: z.string() },
      execute: async (given, { identity }) => {
        await record(name, given)
        return identity.account
      },
      ...more,
    })
  const actions = {
    note: write('note', { at: z.date(), key: Key }),
    pay: write('pay', { sum: z.number() }, { needsApproval: true }),
  }
  return createServer({
    executor: createPlanExecutor(actions, { context: { NOW: z.date(), KEY: Key } }),
    context: () => ({ NOW: new Date(++clock), KEY: 'hunter2' }),
    authenticate: ({ headers }) => {
      const [account, session] = headers.get('authorization').slice(7).split('/')
      return { account, session }
    },
    ...options,
  })
}

if (process.argv[2] === 'serve') {
  const [folder, ledger] = process.argv.slice(3)
  const record = (name, { sum }) => {
    appendFileSync(ledger, `${name}\n`)
    if (sum === 13) process.kill(process.pid, 'SIGKILL')
  }
  console.log((await serve(payingServer(record, { journalFor: inFolder(folder) }), { port: 0 })).url)
}
