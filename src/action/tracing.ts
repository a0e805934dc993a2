// Spans by OpenTelemetry's GenAI conventions. They hold names, counts and error codes: never an input or an output,
// nor an error's message, which may quote either.
import { withoutAbsent } from '../shape/values'
import { type ActionError, isPause } from './error'
import { quietly, type Session } from './session'
import type { SpanAttributes, Tracer, TracerSpan, Usage } from './types'

/** OpenTelemetry's `SpanKind` and `SpanStatusCode`. */
const KIND = { internal: 0, client: 2 }
const STATUS_ERROR = 2

export interface Operation {
  readonly name: 'invoke_agent' | 'chat' | 'execute_tool'
  /** The model or the action, which follows the operation in the span's name. */
  readonly subject?: string | undefined
  readonly kind?: keyof typeof KIND
  readonly attributes: SpanAttributes
}

/** A span that ends once, and whose tracer's failures are not the run's. */
export class Span {
  constructor(private open?: TracerSpan) {}

  set(attributes: SpanAttributes): void {
    quietly(() => this.open?.setAttributes(withoutAbsent(attributes)))
  }

  count(usage: Partial<Usage> | undefined): void {
    this.set({ 'gen_ai.usage.input_tokens': usage?.inputTokens, 'gen_ai.usage.output_tokens': usage?.outputTokens })
  }

  end(error?: ActionError): void {
    if (error && !isPause(error)) {
      this.set({ 'error.type': error.code })
      quietly(() => this.open?.setStatus({ code: STATUS_ERROR }))
    }
    quietly(() => this.open?.end())
    this.open = undefined
  }
}

/** Starts `work` once, whatever the tracer does, with a new span as the active one. It is for `work` to end that span. */
export function inSpan<T>(session: Session, operation: Operation, work: (span: Span) => Promise<T>): Promise<T> {
  const { name, subject, kind = 'internal' } = operation
  const attributes = withoutAbsent({
    'gen_ai.operation.name': name,
    'chaindrill.correlation_id': session.correlationId,
    ...operation.attributes,
  })
  let result: Promise<T> | undefined
  quietly(() =>
    (session.tracer as Tracer).startActiveSpan(
      subject ? `${name} ${subject}` : name,
      { kind: KIND[kind], attributes },
      (span) => {
        result ??= work(new Span(span))
      },
    ),
  )
  result ??= work(new Span())
  return result
}

/** @param id The call's idempotency key. */
export const toolCall = (action: string, id: string): Operation => ({
  name: 'execute_tool',
  subject: action,
  attributes: { 'gen_ai.tool.name': action, 'gen_ai.tool.type': 'function', 'gen_ai.tool.call.id': id },
})
