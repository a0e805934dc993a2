import { openaiModel } from 'chaindrill/openai'
import OpenAI from 'openai'
import { asAgent, compare, toolLoop } from './harness'
import { tasks } from './tasks'

const TARGETS = ['openai', 'grammar', 'none'] as const

const USAGE = `The eval needs a model behind an OpenAI-compatible endpoint. Set:

  OPENAI_MODEL      the model's name
  OPENAI_BASE_URL   the endpoint, such as http://localhost:11434/v1; for OpenAI itself, the key is enough
  OPENAI_API_KEY    its key, if it needs one
  EVAL_TARGET       optional: ${TARGETS.join(', ')}; the schema that the agent's replies are held to (openai)
  EVAL_ROUNDS       optional: how many plans the agent may run for a task (5)

To run some tasks only, name them: npm run eval -- ship refund`

function quit(message: string): never {
  console.error(message)
  process.exit(1)
}

const { OPENAI_MODEL: model, OPENAI_BASE_URL: baseURL, OPENAI_API_KEY: apiKey, EVAL_TARGET, EVAL_ROUNDS } = process.env
if (!model || !(baseURL || apiKey)) quit(USAGE)

const target = TARGETS.find((name) => name === (EVAL_TARGET || 'openai'))
if (!target) quit(`EVAL_TARGET must be one of ${TARGETS.join(', ')}`)
const rounds = Number(EVAL_ROUNDS || 5)
if (!Number.isInteger(rounds) || rounds < 1) quit('EVAL_ROUNDS must be a whole number, 1 or more')
const chosen = process.argv
  .slice(2)
  .map(
    (id) =>
      tasks.find((task) => task.id === id) ?? quit(`There is no task ${id}: ${tasks.map(({ id }) => id).join(', ')}`),
  )

const client = new OpenAI({ baseURL: baseURL || undefined, apiKey: apiKey || 'none' })
console.log(`${model} at ${new URL(client.baseURL).origin}, target ${target}, rounds ${rounds}\n`)
await compare(
  chosen.length > 0 ? chosen : tasks,
  { agent: asAgent(openaiModel(client, model, { target }), rounds), 'tool loop': toolLoop(client, model) },
  console.log,
)
