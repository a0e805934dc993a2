import type { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { type Actions, createAction, createPlanExecutor, type Plan } from 'chaindrill'
import { createJobs } from 'chaindrill/jobs'
import { actionsFromMcp } from 'chaindrill/mcp'
import { z } from 'zod'

declare const client: Client
const classify = createAction({
  schema: { input: z.object({ text: z.string() }), output: z.string() },
  execute: () => '',
})

// Annotated as `Actions`, a record admits the names of tools, which only the running program knows.
const actions: Actions = { ...(await actionsFromMcp(client)), classify }
const plan: Plan<typeof actions> = {
  steps: [
    { id: 'note', call: { action: 'read_text_file', params: { path: 'a.md' } } },
    { id: 'kind', call: { action: 'classify', params: { text: { _expr: 'note.content' } } } },
  ],
}
const executor = createPlanExecutor(actions)
executor.execute(plan)
executor.pick(['read_text_file', 'classify'])
createJobs({ executor }).submit(plan)
createJobs({ executor }).work()
