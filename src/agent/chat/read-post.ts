import { readWithin } from '../../shape/read-within'
import { parseJson } from '../../shape/text'
import { type Dictionary, isObject } from '../../shape/values'
import type { UserMessage } from '../turn/take-turn'
import { Refusal } from './refusal'

/** A client sends its whole history by default, outputs included. */
const BODY_BYTES = 4 * 2 ** 20
const LONGEST_ID = 200

/** All that is taken from a client: its new message, or else its decisions by their approvals' ids. */
export interface Post {
  readonly message?: UserMessage
  readonly decisions: ReadonlyMap<string, boolean>
  readonly denialReasons?: ReadonlyMap<string, string>
}

const tooLarge = (): Refusal =>
  new Refusal(413, `The body has more than ${BODY_BYTES} bytes. Only the last message is needed: send that alone`)

function expect(holds: unknown, message: string): asserts holds {
  if (!holds) throw new Refusal(400, message)
}

const isId = (id: unknown): id is string => typeof id === 'string' && id !== '' && id.length <= LONGEST_ID

function messageFrom(id: unknown, parts: readonly Dictionary[]): UserMessage {
  expect(isId(id), `The message needs an id of 1 to ${LONGEST_ID} characters`)
  expect(!parts.some(({ type }) => type === 'file'), 'The message has a file, and only text can be taken')
  const texts = parts.filter(({ type }) => type === 'text').map(({ text }) => text)
  const text = texts.every((part) => typeof part === 'string') ? texts.join('\n') : ''
  expect(text.trim(), 'The message has no text')
  return { id, text }
}

function decisionsFrom(parts: readonly Dictionary[]): Post {
  const [decisions, denialReasons] = [new Map<string, boolean>(), new Map<string, string>()]
  for (const { approval } of parts.filter(({ state }) => state === 'approval-responded')) {
    const { id, approved, reason } = Object(approval)
    expect(isId(id) && typeof approved === 'boolean', 'A decision needs an approval with an id, and true or false')
    decisions.set(id, approved && decisions.get(id) !== false)
    if (!approved && typeof reason === 'string' && reason.trim() !== '') denialReasons.set(id, reason)
  }
  expect(decisions.size > 0, "The last message is the assistant's, and holds no decision")
  return { decisions, denialReasons }
}

/** Reads the body that `useChat` posts, or one that has only its last `message`. Throws a `Refusal`. */
export async function readPost(request: Request): Promise<Post> {
  // A page of another site can post other types with the user's cookies, and without asking the server first.
  if (!/^application\/json\s*(;|$)/i.test(request.headers.get('content-type') ?? ''))
    throw new Refusal(415, 'The content-type must be application/json')
  const body = parseJson(await readWithin(request, BODY_BYTES, tooLarge))
  expect(isObject(body), 'The body must be a JSON object')
  const last: unknown = Array.isArray(body.messages) ? body.messages.at(-1) : body.message
  expect(isObject(last), 'The body must have "messages", as useChat sends them, or the last of them as "message"')
  const { id, role, parts } = last
  expect(Array.isArray(parts) && parts.every(isObject), 'The last message must have a list of "parts"')
  expect(role === 'user' || role === 'assistant', "The last message must be the user's or the assistant's")
  return role === 'user' ? { message: messageFrom(id, parts), decisions: new Map() } : decisionsFrom(parts)
}
