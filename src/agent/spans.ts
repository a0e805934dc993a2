import { asActionError, type Session, type Stoppable } from '../action/session'
import { inSpan, type Operation, type Span } from '../action/tracing'
import type { Envelope, SpanAttributes } from '../action/types'
import type { Model } from '../model/model'

const describe = (model: Model | undefined): SpanAttributes => ({
  'gen_ai.provider.name': model?.provider,
  'gen_ai.request.model': model?.name,
})

/** Runs the session of an `ask`, a `send` or a `resume`, under an `invoke_agent` span if it has a tracer. */
export function runAsAgent<Data>(
  session: Session,
  model: Model | undefined,
  body: (span?: Span) => Promise<Data>,
): Promise<Envelope<Data>> {
  if (!session.tracer) return session.run(body)
  return inSpan(session, { name: 'invoke_agent', attributes: describe(model) }, async (span) => {
    const envelope = await session.run(() => body(span))
    span.count(envelope.metadata.usage)
    span.end(envelope.error)
    return envelope
  })
}

/** Makes a request, under a `chat` span if there is a tracer. The span ends with the run, though the model may go on. */
export function runAsChat<T>(session: Session, model: Model, request: (span?: Span) => Promise<T>): Promise<T> {
  if (!session.tracer) return request()
  const chat: Operation = { name: 'chat', subject: model.name, kind: 'client', attributes: describe(model) }
  return inSpan(session, chat, async (span) => {
    const work: Stoppable = { stop: (reason) => span.end(reason) }
    session.active.add(work)
    try {
      return await request(span)
    } catch (thrown) {
      span.end(asActionError(thrown))
      throw thrown
    } finally {
      span.end()
      session.active.delete(work)
    }
  })
}
