import { ActionError } from '../action/error'
import { quietly, type Session } from '../action/session'
import type { Catalogue } from '../catalogue/catalogue'
import { exceeded } from '../catalogue/limits'
import type { Message, Model, ModelReply, ModelRequest } from '../model/model'
import { wellFormed } from '../model/well-formed'
import { messageOf } from '../shape/values'
import type { TextEvent } from './ask.types'
import { refused } from './proposal'

const STOPS = ['complete', 'refused', 'truncated']

/** The exchange with a model within one run, which ends it when the run ends. */
export class ModelClient {
  requests = 0
  readonly usage = { inputTokens: 0, outputTokens: 0 }
  /** Each request has its own, since SDKs leave their listeners on a signal. */
  private controller?: AbortController

  constructor(
    private readonly session: Session,
    private readonly catalogue: Catalogue,
    private readonly model: Model,
    private request: Pick<ModelRequest, 'system' | 'messages' | 'schema'>,
    private readonly onText?: (event: TextEvent) => unknown,
  ) {
    session.active.add({ stop: (reason) => this.controller?.abort(reason) })
  }

  tell(role: Message['role'], content: string): void {
    this.request = { ...this.request, messages: [...this.request.messages, { role, content }] }
  }

  /** The text of the model's next reply. Throws if there is none, or it is not whole. */
  async hear(): Promise<string> {
    const { session, usage, onText } = this
    const { limits } = this.catalogue
    session.assertRunning()
    const request = ++this.requests
    let length = 0
    const forward = (delta: string): void => {
      length += delta.length
      if (length > limits.replyBytes)
        session.stop(exceeded(limits, 'replyBytes', 'The number of bytes in the reply is over'))
      if (delta && !session.failure) quietly(() => onText?.({ type: 'text', delta, request }))
    }
    const reply = await this.generate(onText && forward)
    session.assertRunning()
    usage.inputTokens += reply.usage?.inputTokens ?? 0
    usage.outputTokens += reply.usage?.outputTokens ?? 0
    if (reply.stop === 'refused') throw refused(reply.text)
    if (reply.stop === 'truncated') {
      const message = 'The reply was cut off, so it was not run: allow the model more output tokens'
      throw new ActionError({ code: 'model_truncated', message })
    }
    // Providers refuse a message with no text.
    this.tell('assistant', reply.text.trim() || '(empty)')
    return reply.text
  }

  private async generate(onText: ModelRequest['onText']): Promise<ModelReply> {
    this.controller = new AbortController()
    try {
      const reply = await this.model.generate({ ...wellFormed(this.request), signal: this.controller.signal, onText })
      if (typeof reply?.text !== 'string') throw new TypeError('generate must resolve to { text }')
      if (!STOPS.includes(reply.stop ?? 'complete'))
        throw new TypeError(`A reply's stop is one of ${STOPS.join(', ')}; found ${String(reply.stop)}`)
      return reply
    } catch (cause) {
      throw new ActionError({ code: 'model_failed', message: `The model failed: ${messageOf(cause)}`, cause })
    }
  }
}
