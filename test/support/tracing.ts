import { context } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base'

context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable())

/** A tracer of the OpenTelemetry SDK, and what it has exported. */
export function recordingTracer() {
  const exporter = new InMemorySpanExporter()
  const started = []
  const watcher = { onStart: (span) => started.push(span), onEnd() {}, async forceFlush() {}, async shutdown() {} }
  const provider = new BasicTracerProvider({ spanProcessors: [watcher, new SimpleSpanProcessor(exporter)] })
  const spans = () => exporter.getFinishedSpans().toSorted((a, b) => started.indexOf(a) - started.indexOf(b))
  const lineOf = (span, parent) => {
    const outcome = span.ended ? span.attributes['error.type'] : 'still open'
    return `${parent}${span.name}${outcome ? ` (${outcome})` : ''}`
  }
  const under = (id, path) =>
    started
      .filter((span) => span.parentSpanContext?.spanId === id)
      .flatMap((span) => [lineOf(span, path), ...under(span.spanContext().spanId, `${path}  `)])
  /** `outline` has a line for each span that began, indented under its parent, with its `error.type`. */
  return { tracer: provider.getTracer('test'), spans, outline: () => under(undefined, '') }
}
