import { createAction, createPlanExecutor } from 'chaindrill'
import { createProgramTranslator } from 'typechat/ts'
import { z } from 'zod'
import { range } from '../counting'
import { duration, ratio, sideBySide, table } from '../measure'

const executor = createPlanExecutor({
  getTicket: createAction({
    schema: { input: z.object({ id: z.string() }), output: z.object({ title: z.string(), parent: z.string() }) },
    execute: ({ id }) => ({ title: 'Out of toner', parent: `${Number(id) + 1}` }),
  }),
})
const dependent = {
  steps: range(10).map((n) => ({
    id: `t${n}`,
    call: { action: 'getTicket', params: { id: n === 0 ? '0' : { _ref: `t${n - 1}.parent` } } },
  })),
}

// TypeChat's programs can't pick a field, so there a call gives the parent's id itself.
const { validator } = createProgramTranslator(
  { complete: () => Promise.reject(new Error('No model is asked')) },
  'export type API = { parentOf(id: string): string }',
)
const program = {
  '@steps': range(10).map((n) => ({ '@func': 'parentOf', '@args': [n === 0 ? '0' : { '@ref': n - 1 }] })),
}
if (!validator.validate(program).success) throw new Error('TypeChat refused its program')
const t = await sideBySide({
  ours: () => executor.schema.parse(dependent),
  typechat: () => validator.validate(program),
})
table(
  'Check ten dependent calls',
  ['A plan', "TypeChat's JSON program", 'Over the plan'],
  [[duration(t.ours), duration(t.typechat), ratio(t.typechat, t.ours)]],
)
