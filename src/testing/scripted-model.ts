import type { Model, ModelReply, ModelRequest, ModelTarget } from '../model/model'
import { toText } from '../shape/text'

/** The reply's text, a whole `ModelReply`, an error to throw, or any other object to send as JSON. */
type Line = string | ModelReply | Error | object

/** One reply of a script, or a function that makes it from the request. */
export type ScriptedReply = Line | ((request: ModelRequest) => Line | Promise<Line>)

/** The model from `scriptedModel`, which records the requests that it gets. */
export interface ScriptedModel extends Model {
  /** Every request so far, in order. */
  readonly requests: readonly ModelRequest[]
}

/** The options of `scriptedModel`. */
export interface ScriptedModelOptions {
  /** The schema that requests are to carry. The script is not held to it. @default 'none' */
  readonly target?: ModelTarget
  /** @default false */
  readonly showsSchema?: boolean
}

const isReply = (line: object): line is ModelReply => typeof (line as ModelReply).text === 'string'

/**
 * A model for tests, which gives these replies in order and fails when they run out.
 *
 * @example
 * const model = scriptedModel([{ execution: { action: 'ping', params: {} } }])
 * await ask(executor, { model, prompt: 'Are you there?' })
 */
export function scriptedModel(
  replies: readonly ScriptedReply[],
  { target = 'none', showsSchema }: ScriptedModelOptions = {},
): ScriptedModel {
  if (!Array.isArray(replies)) throw new TypeError('scriptedModel takes a list of replies')
  const requests: ModelRequest[] = []
  return {
    name: 'scripted',
    target,
    showsSchema,
    requests,
    async generate(request) {
      const next = replies[requests.push(request) - 1]
      if (next === undefined) throw new Error(`The script has no reply for request ${requests.length}`)
      const line: Line = typeof next === 'function' ? await next(request) : next
      if (line instanceof Error) throw line
      const reply = typeof line === 'string' ? { text: line } : isReply(line) ? line : { text: toText(line) }
      if (request.onText && reply.stop !== 'refused')
        for (const delta of reply.text.match(/.{1,16}/gsu) ?? []) request.onText(delta)
      return reply
    },
  }
}
