import { ActionError } from '../action/error'
import { quietly, type Session, type Stoppable } from '../action/session'
import type { Span } from '../action/tracing'
import { exceeded, type Limits } from '../catalogue/limits'
import type { Model, ModelReply, ModelRequest } from '../model/model'
import { wellFormedJson } from '../shape/text'
import { messageOf } from '../shape/values'
import { runAsChat } from './spans'

const STOPS = ['complete', 'refused', 'truncated']

/** All that a model is sent. */
export type Prompt = Pick<ModelRequest, 'system' | 'messages' | 'schema'>

export const refused = (reason: string): ActionError =>
  new ActionError({ code: 'model_refused', message: reason.trim() || 'The model refused, and gave no reason' })

export const isModel = (model: Model | undefined): boolean => typeof model?.generate === 'function'

/** A reply as it stands in later requests. Providers refuse a message with no text. */
export const quoted = (reply: string): string => reply.trim() || '(empty)'

/** Makes a run's requests to a model, counts them, and cuts them off when the run ends. */
export class ModelClient {
  constructor(
    private readonly session: Session,
    private readonly model: Model,
    private readonly limits: Limits,
  ) {}

  /**
   * The text of the model's reply. Throws if there is none, or it is not whole.
   *
   * @param onText With it, the reply is streamed.
   */
  async request(prompt: Prompt, onText?: (delta: string) => unknown): Promise<string> {
    this.session.assertRunning()
    return runAsChat(this.session, this.model, (span) => this.exchange(prompt, onText, span))
  }

  private async exchange(prompt: Prompt, onText?: (delta: string) => unknown, span?: Span): Promise<string> {
    const { session, limits } = this
    session.spend(1)
    let length = 0
    const forward = (delta: string): void => {
      length += delta.length
      if (length > limits.replyBytes)
        session.stop(exceeded(limits, 'replyBytes', 'The number of bytes in the reply is over'))
      if (delta && !session.failure) quietly(() => onText?.(delta))
    }
    const reply = await this.generate(prompt, onText && forward)
    span?.count(reply.usage)
    session.assertRunning()
    session.spend(0, reply.usage ?? {})
    if (reply.stop === 'refused') throw refused(reply.text)
    if (reply.stop === 'truncated') {
      const message = 'The reply was cut off, so it was not run: allow the model more output tokens'
      throw new ActionError({ code: 'model_truncated', message })
    }
    return reply.text
  }

  private async generate(prompt: Prompt, onText: ModelRequest['onText']): Promise<ModelReply> {
    // Each request has its own signal, since SDKs leave their listeners on one.
    const controller = new AbortController()
    const work: Stoppable = { stop: (reason) => controller.abort(reason) }
    this.session.active.add(work)
    try {
      const reply = await this.model.generate({ ...wellFormedJson(prompt), signal: controller.signal, onText })
      if (typeof reply?.text !== 'string') throw new TypeError('generate must resolve to { text }')
      if (!STOPS.includes(reply.stop ?? 'complete'))
        throw new TypeError(`A reply's stop is one of ${STOPS.join(', ')}; found ${String(reply.stop)}`)
      return reply
    } catch (cause) {
      throw new ActionError({ code: 'model_failed', message: `The model failed: ${messageOf(cause)}`, cause })
    } finally {
      this.session.active.delete(work)
    }
  }
}
