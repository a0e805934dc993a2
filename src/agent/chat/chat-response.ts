import { type ActionError, isPause } from '../../action/error'
import { asActionError, quietly } from '../../action/session'
import type { AnyExecutor } from '../../chain/executor'
import type { Journal } from '../../run/journal'
import { oneLine } from '../../shape/text'
import type { Agent, AgentEvent, AgentSettings, Demanded, SendOptions, UntypedTurnOptions } from '../agent.types'
import type { Turn } from '../conversation/conversation'
import { readConversation } from '../conversation/log'
import { settingsOf } from '../create-agent'
import { takeTurn } from '../turn/take-turn'
import { LiveTurn } from './live-turn'
import { messagesOf, TurnView } from './messages'
import { type Post, readPost } from './read-post'
import { Refusal, refusalOf } from './refusal'

type ChatOptions<E extends AnyExecutor> = SendOptions<E> & { readonly journal: Journal }
type UntypedChatOptions = UntypedTurnOptions & { readonly journal: Journal }

/** The client is told only what kind of error it was, and the log gets the rest. */
function disclose(error: ActionError, { logger }: UntypedTurnOptions): Refusal {
  if (error.cause instanceof Refusal) return error.cause
  quietly(() => logger?.error(oneLine(`Request Failed (error: ${error.message})`)))
  return refusalOf(error)
}

/** Refuses a post that is at odds with the journal. */
function assertFits({ message, decisions }: Post, turn: Turn): void {
  if (message && message.text !== turn.opening.text)
    throw new Refusal(409, "A message can't be changed once it is sent: send a new one")
  const { asked } = turn
  if ([...decisions.keys()].some((id) => !asked.has(id)))
    throw new Refusal(409, 'The conversation is not waiting for this decision')
}

/** Resolves as soon as the turn is the caller's to take. The turn then goes on, whether or not anyone reads. */
function streamTurn(agent: AgentSettings, post: Post, options: UntypedTurnOptions): Promise<Response> {
  return new Promise((resolve, reject) => {
    let live: LiveTurn | undefined
    const onEvent = (event: AgentEvent): unknown => {
      quietly(() => live?.take(event))
      return options.onEvent?.(event)
    }
    const approvals = post.message ? undefined : Object.fromEntries(post.decisions)
    takeTurn(
      agent,
      { ...options, approvals, denialReasons: post.denialReasons, onEvent },
      post.message,
      (turn, log) => {
        assertFits(post, turn)
        live = new LiveTurn(new TurnView(agent.catalogue, turn), log, post.decisions)
        resolve(live.stream.response)
      },
    )
      .then(({ error }) => {
        if (!live) throw error
        live.end(error && !isPause(error) ? disclose(error, options).message : undefined)
      })
      .catch(reject)
  })
}

async function respond(agent: AgentSettings, request: Request, options: UntypedChatOptions): Promise<Response> {
  if (request.method === 'POST') return streamTurn(agent, await readPost(request), options)
  if (request.method !== 'GET') throw new Refusal(405, 'Use POST to send, and GET for the messages so far')
  const messages = messagesOf(agent.catalogue, await readConversation(options.journal, options.identity))
  return Response.json(messages, { headers: { 'cache-control': 'no-store' } })
}

/**
 * Answers the AI SDK's `useChat`. A POST takes a turn, or the decisions that one waits for, and streams it. A GET gives
 * the messages so far. The options are those of `agent.send`, and the journal alone holds the history.
 *
 * @example
 * app.all('/api/chat/:id', (c) => chatResponse(agent, c.req.raw, { journal: journalFor(c), identity, deps }))
 */
export function chatResponse<E extends AnyExecutor, Given extends keyof ChatOptions<E> = keyof ChatOptions<E>>(
  agent: Agent<E>,
  request: Request,
  options: Demanded<ChatOptions<NoInfer<E>>, Given>,
): Promise<Response>
export async function chatResponse(agent: unknown, request: Request, given: unknown): Promise<Response> {
  const [settings, options] = [settingsOf(agent), given as UntypedChatOptions]
  if (typeof request?.headers?.get !== 'function')
    throw new TypeError("chatResponse takes a web Request, such as Hono's c.req.raw")
  if (request.bodyUsed) throw new TypeError("The request's body has been read: read request.clone() instead")
  if (typeof options?.journal?.open !== 'function')
    throw new TypeError('chatResponse needs options.journal, such as fileJournal(path)')
  return respond(settings, request, options).catch((thrown) => disclose(asActionError(thrown), options).response)
}
