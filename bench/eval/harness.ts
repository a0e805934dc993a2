import { createAgent, createPlanExecutor, type Envelope, type Model } from 'chaindrill'
import type OpenAI from 'openai'
import { z } from 'zod'
import { actions, newShop, type Shop } from './shop'
import { isSolved, type Task } from './tasks'

const SYSTEM = `You run the back office of a shop. Do just what is asked, and send texts exactly as they are given.
Answer a question with the answer alone: no working, no other names or figures, and numbers in digits.`
const MOST_REQUESTS = 20
const TIMEOUT = 600_000

interface Attempt {
  requests: number
  tokens: number
  /** The model's last words to the user. */
  answer?: string
  /** Why the attempt did not come to an end of its own. */
  failure?: string
}

export interface Score extends Attempt {
  readonly solved: boolean
  readonly ms: number
}

/** One way to get a request carried out on a shop. */
export type Method = (prompt: string, shop: Shop) => Promise<Attempt>

const executor = createPlanExecutor(actions)

export const asAgent =
  (model: Model, rounds?: number): Method =>
  async (prompt, shop) => {
    const agent = createAgent(executor, { model, system: SYSTEM, rounds })
    const { data, error, metadata } = await agent.send(prompt, { deps: { shop }, timeout: TIMEOUT })
    const { requests, usage } = metadata
    const failure = error && error.code !== 'model_refused' ? `${error.code}: ${error.message}` : undefined
    return { requests, tokens: usage.inputTokens + usage.outputTokens, answer: data?.text, failure }
  }

const tools = Object.entries(actions).map(([name, { description, schema }]) => ({
  type: 'function' as const,
  function: { name, description, parameters: z.toJSONSchema(schema.input, { io: 'input' }) },
}))

async function callTool({ name, arguments: json }: { name: string; arguments: string }, shop: Shop): Promise<unknown> {
  if (!Object.hasOwn(actions, name)) return { error: `There is no tool ${name}` }
  let input: unknown
  try {
    input = JSON.parse(json || '{}')
  } catch {
    return { error: 'The arguments are not JSON' }
  }
  const result: Envelope<unknown> = await actions[name as keyof typeof actions].run(input as never, { deps: { shop } })
  return result.ok ? result.data : { error: result.error.message }
}

/** The ordinary loop: the same actions as tools, several calls to a turn, and each error sent back to the model. */
export const toolLoop =
  (client: OpenAI, model: string): Method =>
  async (prompt, shop) => {
    const deadline = Date.now() + TIMEOUT
    const attempt = { requests: 0, tokens: 0 }
    const messages: OpenAI.ChatCompletionMessageParam[] = [
      { role: 'system', content: SYSTEM },
      { role: 'user', content: prompt },
    ]
    try {
      while (attempt.requests < MOST_REQUESTS) {
        attempt.requests++
        const signal = AbortSignal.timeout(Math.max(0, deadline - Date.now()))
        const { choices, usage } = await client.chat.completions.create({ model, messages, tools }, { signal })
        attempt.tokens += (usage?.prompt_tokens ?? 0) + (usage?.completion_tokens ?? 0)
        const [choice] = choices
        if (!choice || choice.finish_reason === 'length') return { ...attempt, failure: 'The reply was cut off' }
        const calls = choice.message.tool_calls?.filter((call) => call.type === 'function') ?? []
        if (calls.length === 0) return { ...attempt, answer: choice.message.content ?? undefined }
        messages.push({ role: 'assistant', content: choice.message.content, tool_calls: calls })
        for (const call of calls)
          messages.push({
            role: 'tool',
            tool_call_id: call.id,
            content: JSON.stringify(await callTool(call.function, shop)),
          })
      }
      return { ...attempt, failure: `No end after ${MOST_REQUESTS} requests` }
    } catch (error) {
      return { ...attempt, failure: String(error) }
    }
  }

/** Tries a task on a new shop. An attempt that broke down solves nothing, not even a task that asks for no change. */
export async function score(task: Task, method: Method): Promise<Score> {
  const shop = newShop()
  const start = performance.now()
  const attempt = await method(task.prompt, shop)
  return { ...attempt, solved: !attempt.failure && isSolved(task, shop, attempt.answer), ms: performance.now() - start }
}

function cells(scores: readonly Score[]): string[] {
  const total = (key: 'solved' | 'requests' | 'tokens' | 'ms'): number =>
    scores.reduce((sum, score) => sum + Number(score[key]), 0)
  return [
    `${total('solved')}/${scores.length}`,
    `${total('requests')}`,
    `${total('tokens')}`,
    (total('ms') / 1000).toFixed(1),
  ]
}

const row = (label: string, groups: string[][]): string =>
  [label.padEnd(12), ...groups.map((group) => group.map((cell) => cell.padStart(9)).join(''))].join(' |')

/** Runs each task by each method, one at a time, and prints a row as each task ends. */
export async function compare(
  tasks: readonly Task[],
  methods: Readonly<Record<string, Method>>,
  print: (line: string) => void,
): Promise<Record<string, Score[]>> {
  const columns = Object.entries(methods).map(([name, method]) => ({ name, method, scores: [] as Score[] }))
  const failures: string[] = []
  print(
    row(
      '',
      columns.map(({ name }) => [` ${name}`.padEnd(36)]),
    ),
  )
  print(
    row(
      'task',
      columns.map(() => ['solved', 'requests', 'tokens', 'seconds']),
    ),
  )
  for (const task of tasks) {
    for (const { name, method, scores } of columns) {
      const result = await score(task, method)
      scores.push(result)
      if (result.failure) failures.push(`${task.id}, ${name}: ${JSON.stringify(result.failure)}`)
      else if (task.answer && !result.solved)
        failures.push(`${task.id}, ${name} answered: ${JSON.stringify(result.answer ?? '')}`)
    }
    print(
      row(
        task.id,
        columns.map(({ scores }) => cells(scores.slice(-1))),
      ),
    )
  }
  print(
    row(
      'total',
      columns.map(({ scores }) => cells(scores)),
    ),
  )
  for (const failure of failures) print(failure)
  return Object.fromEntries(columns.map(({ name, scores }) => [name, scores]))
}
