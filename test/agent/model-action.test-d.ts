import { type ApprovalRequest, createModelAction, createPlanExecutor, untrusted } from 'chaindrill'
import { actionsFromMcp } from 'chaindrill/mcp'
import { scriptedModel } from 'chaindrill/testing'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'

const [model, description] = [scriptedModel([]), 'Judge a mail']
const input = z.object({ text: untrusted(z.string()).min(1) })
const schema = { input, output: z.object({ spam: z.boolean(), words: z.string().transform((text) => text.length) }) }
const judge = createModelAction({ model, description, schema, timeout: 1000, retries: 1 })

const result = await judge.run({ text: 'Hello' })
if (result.ok) expectTypeOf(result.data).toEqualTypeOf<{ spam: boolean; words: number }>()
expectTypeOf(result.metadata.requests).toEqualTypeOf<number | undefined>()
await createPlanExecutor({ judge }).execute({ steps: [{ id: 'a', call: { action: 'judge', params: { text: 'Hi' } } }] })

const listed = await createModelAction({ model, description, schema: { input, output: z3.array(z3.date()) } }).run({
  text: '',
})
if (listed.ok) expectTypeOf(listed.data).toEqualTypeOf<Date[]>()

// @ts-expect-error The input is typed.
await judge.run({ text: 1 })
// @ts-expect-error The description is the task.
createModelAction({ model, schema })
// @ts-expect-error A name is no model.
createModelAction({ model: 'gpt-4.1', description, schema })
// @ts-expect-error The model is the handler.
createModelAction({ model, description, schema, execute: () => null })
// @ts-expect-error It is always a read.
createModelAction({ model, description, schema, sideEffects: true })

// The mark changes no type.
expectTypeOf(untrusted(z.string())).toEqualTypeOf<z.ZodString>()
expectTypeOf(untrusted(z3.string())).toEqualTypeOf<z3.ZodString>()
expectTypeOf<ApprovalRequest['untrusted' | 'reasons']>().toEqualTypeOf<readonly string[] | undefined>()
declare const client: Parameters<typeof actionsFromMcp>[0]
await actionsFromMcp(client, { untrusted: (tool) => tool.annotations?.openWorldHint !== false })
