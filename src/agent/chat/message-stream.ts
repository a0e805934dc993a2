import type { AnswerEvent } from '../agent.types'
import type { PlanPart, ToolPart } from './messages'

const HEADERS = {
  'content-type': 'text/event-stream',
  'cache-control': 'no-cache, no-transform',
  'x-vercel-ai-ui-message-stream': 'v1',
  'x-accel-buffering': 'no',
}

/** How often a comment is sent, in milliseconds, so that no proxy drops the connection during a slow call. */
const HEARTBEAT = 15_000

const WITHDRAWN = ' [withdrawn]'

/**
 * One assistant message in the AI SDK's UI message stream. It uses only the chunks and fields that version 6.0 knows.
 * It has no `start-step`, since a client updates a tool part in place only within its last step.
 */
export class MessageStream {
  readonly response: Response
  /** There is none once the stream has ended or the client has left. */
  private controller?: ReadableStreamDefaultController<Uint8Array>
  private readonly encoder = new TextEncoder()
  private readonly heartbeat = setInterval(() => this.write(':\n\n'), HEARTBEAT)
  /** The parts that the client has, by their ids. */
  private readonly sent = new Map<string, PlanPart | ToolPart>()
  private hasText = false

  constructor(messageId: string) {
    const start = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
      this.controller = controller
    }
    this.response = new Response(new ReadableStream({ start, cancel: () => this.detach() }), { headers: HEADERS })
    this.send({ type: 'start', messageId, messageMetadata: { status: 'unfinished' } })
  }

  private detach(): void {
    clearInterval(this.heartbeat)
    this.controller = undefined
  }

  private write(text: string): void {
    this.controller?.enqueue(this.encoder.encode(text))
  }

  private send(chunk: object): void {
    this.write(`data: ${JSON.stringify(chunk)}\n\n`)
  }

  /** Notes that the client has a part already. */
  assume(part: ToolPart): void {
    this.sent.set(part.toolCallId, part)
  }

  /** Brings the client's copy of a part up to date. */
  update(part: PlanPart | ToolPart): void {
    const id = part.type === 'data-plan' ? part.id : part.toolCallId
    const before = this.sent.get(id)
    this.sent.set(id, part)
    if (part.type !== 'data-plan') this.updateTool(part, before as ToolPart | undefined)
    else if (JSON.stringify(part) !== JSON.stringify(before)) this.send(part)
  }

  private updateTool(part: ToolPart, before: ToolPart | undefined): void {
    const { toolCallId, state, title, input, approval, callProviderMetadata: providerMetadata } = part
    const isAsked = approval && (state === 'approval-requested' || state === 'output-denied')
    const isNewRequest = isAsked && approval.id !== before?.approval?.id
    const hasNewOutcome = providerMetadata.chaindrill.outcome !== before?.callProviderMetadata.chaindrill.outcome
    if (state === before?.state && !isNewRequest && !hasNewOutcome) return
    if (!before || isNewRequest || hasNewOutcome || state === 'input-available') {
      const toolName = part.type.slice('tool-'.length)
      this.send({ type: 'tool-input-available', toolCallId, toolName, title, input, providerMetadata })
    }
    if (isNewRequest || state === 'approval-requested')
      this.send({ type: 'tool-approval-request', toolCallId, approvalId: approval?.id })
    if (state.startsWith('output-'))
      this.send({ type: `tool-${state}`, toolCallId, output: part.output, errorText: part.errorText })
  }

  answer({ delta, reset }: Omit<AnswerEvent, 'type'>): void {
    // Version 6 has no way to take text back. A page can hide the part by its mark, and one that doesn't says so.
    if (reset && this.hasText) {
      this.answer({ delta: WITHDRAWN })
      this.endText({ chaindrill: { withdrawn: true } })
    }
    if (!delta) return
    if (!this.hasText) this.send({ type: 'text-start', id: 'answer' })
    this.hasText = true
    this.send({ type: 'text-delta', id: 'answer', delta })
  }

  private endText(providerMetadata?: object): void {
    if (this.hasText) this.send({ type: 'text-end', id: 'answer', providerMetadata })
    this.hasText = false
  }

  /** A client reads nothing after an error, so that goes last. */
  end(messageMetadata: { readonly status: string }, errorText?: string): void {
    this.endText()
    const finishReason = errorText ? 'error' : messageMetadata.status === 'waiting' ? 'tool-calls' : 'stop'
    this.send({ type: 'finish', finishReason, messageMetadata })
    if (errorText) this.send({ type: 'error', errorText })
    this.write('data: [DONE]\n\n')
    this.controller?.close()
    this.detach()
  }
}
