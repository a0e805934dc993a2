import type { RequestOptions } from '@modelcontextprotocol/sdk/shared/protocol.js'
import type { Task, Tool } from '@modelcontextprotocol/sdk/types.js'
import { quietly } from '../../action/session'
import { pause } from '../../rpc/pause'
import { type Dictionary, isObject } from '../../shape/values'
import { reasonFor, Unanswered } from './failures'
import { type McpClient, NEVER, request } from './requests'

type TaskOptions = Pick<RequestOptions, 'onprogress'> & { readonly signal: AbortSignal; readonly timeout: number }

/** How long after its action's timeout a task's id is still awaited, so that the task can be cancelled. */
const GRACE = 60_000

/** A failed task as a failed result. Its reason may be in its result, in the error in place of that, or in its status. */
async function failureOf(client: McpClient, { taskId, statusMessage }: Task): Promise<Dictionary> {
  const result = await request(client, 'tasks/result', { taskId }).catch(
    (cause): Dictionary => ({ content: [{ type: 'text', text: `The task failed. ${reasonFor(cause)}` }] }),
  )
  const blocks = Array.isArray(result.content) ? result.content : []
  const isNews = statusMessage && !blocks.some((block) => Object(block).text === statusMessage)
  return { ...result, isError: true, content: isNews ? [{ type: 'text', text: statusMessage }, ...blocks] : blocks }
}

async function resultOf(client: McpClient, taskId: string, signal: AbortSignal): Promise<Dictionary> {
  for (;;) {
    signal.throwIfAborted()
    const task = { ...(await request(client, 'tasks/get', { taskId })), taskId } as Task
    if (task.status === 'failed') return failureOf(client, task)
    if (task.status === 'cancelled')
      throw new Unanswered(`The task was cancelled (${task.statusMessage ?? 'no reason'})`)
    // Asking for the result is also what lets a task that needs input put its questions.
    if (task.status !== 'working') return request(client, 'tasks/result', { taskId }, { signal, timeout: NEVER })
    await pause(task.pollInterval ?? 1000, signal)
  }
}

/** Calls a tool as a task, and waits for its result. The signal cancels the task, even one that is still being made. */
export async function runTask(
  client: McpClient,
  tool: Tool,
  input: unknown,
  { signal, onprogress, timeout }: TaskOptions,
): Promise<Dictionary> {
  const params = { name: tool.name, arguments: input, task: {} }
  const answer = await request(client, 'tools/call', params, { onprogress, timeout: Math.min(timeout + GRACE, NEVER) })
  if (!isObject(answer.task)) return answer
  const taskId = answer.task.taskId as string
  const cancel = (): void => quietly(() => request(client, 'tasks/cancel', { taskId }))
  if (signal.aborted) cancel()
  signal.addEventListener('abort', cancel)
  try {
    return await resultOf(client, taskId, signal)
  } catch (cause) {
    // The task has begun, so a refusal of a later request says nothing of what it has done.
    throw cause instanceof Unanswered ? cause : new Unanswered(`The task was lost. ${reasonFor(cause)}`, { cause })
  } finally {
    signal.removeEventListener('abort', cancel)
  }
}
