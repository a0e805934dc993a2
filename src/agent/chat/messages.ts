import { isWrite } from '../../action/callable'
import type { Catalogue } from '../../catalogue/catalogue'
import { stepOf } from '../../run/entries'
import type { Json } from '../../shape/codec'
import type { Conversation, Exchange, Turn } from '../conversation/conversation'
import { type CallView, callsIn, isOver } from './calls'
import { refusalOf } from './refusal'

/** A call, as a part of one of the AI SDK's UI messages. */
export interface ToolPart {
  readonly type: `tool-${string}`
  readonly toolCallId: string
  readonly state: (typeof STATES)[CallView['status']]
  readonly title?: string
  readonly input: Json
  readonly output?: Json
  readonly errorText?: string
  readonly approval?: { readonly id: string; readonly approved?: boolean }
  readonly callProviderMetadata: { readonly chaindrill: { readonly outcome?: string } & Record<string, unknown> }
}

export interface PlanPart {
  readonly type: 'data-plan'
  readonly id: string
  readonly data: { readonly steps: readonly object[] }
}

const STATES = {
  running: 'input-available',
  waiting: 'approval-requested',
  ok: 'output-available',
  failed: 'output-error',
  unknown: 'output-error',
  'not-run': 'output-error',
  denied: 'output-denied',
} as const

function errorTextOf({ status, error, action }: CallView): string {
  if (status === 'unknown') return `${action} was cut off, and may or may not have happened`
  return status === 'not-run' ? `The plan stopped before ${action} ran` : (error ?? `${action} failed`)
}

/** A turn as the AI SDK's UI messages. The live stream and the history are both made from these parts. */
export class TurnView {
  constructor(
    private readonly catalogue: Catalogue,
    readonly turn: Turn,
  ) {}

  get answerId(): string {
    return `${this.turn.id}:answer`
  }

  /** Step ids and the keys of calls repeat across rounds and turns, so each plan has an id of its own. */
  private planId(exchange: Exchange): string {
    return `${this.turn.id}:${this.turn.exchanges.indexOf(exchange)}`
  }

  toolPart(exchange: Exchange, view: CallView): ToolPart {
    const { call, action, status, request } = view
    const plan = this.planId(exchange)
    // The AI SDK knows no denial without a request, as when `approve` has decided.
    const state = status === 'denied' && !request ? 'output-error' : STATES[status]
    const step = exchange.outline?.find(({ index }) => index === stepOf(call))?.id
    const outcome = status === 'unknown' || status === 'not-run' ? status : undefined
    const approved = status === 'waiting' ? undefined : status !== 'denied'
    return {
      type: `tool-${action}`,
      toolCallId: `${plan}:${call}`,
      state,
      title: this.catalogue.actions.get(action)?.description,
      input: view.input ?? {},
      output: state === 'output-available' ? (view.output ?? null) : undefined,
      errorText: state === 'output-error' ? errorTextOf(view) : undefined,
      approval: request && status !== 'running' && status !== 'not-run' ? { id: request.id, approved } : undefined,
      callProviderMetadata: {
        chaindrill: { plan, step, untrusted: request?.untrusted, reasons: request?.reasons, outcome },
      },
    }
  }

  private planPart(exchange: Exchange, calls: readonly CallView[]): PlanPart[] {
    const made = calls.filter(({ status }) => status !== 'denied' && status !== 'not-run').map(({ call }) => call)
    const begun = new Set([...made, ...exchange.calls.keys()].map(stepOf))
    const stateOf = (index: number): string => {
      const finished = exchange.steps.get(index)
      if (finished) return finished.skipped ? 'skipped' : 'done'
      return !isOver(this.turn, exchange) ? 'waiting' : begun.has(index) ? 'stopped' : 'not-run'
    }
    const steps = (exchange.outline ?? []).map(({ index, id, action }) => {
      const callable = this.catalogue.actions.get(action)
      return { id, action, title: callable?.description, writes: !callable || isWrite(callable), state: stateOf(index) }
    })
    return steps.length > 0 ? [{ type: 'data-plan', id: this.planId(exchange), data: { steps } }] : []
  }

  /** The plans of these exchanges, each followed by its calls. */
  parts(exchanges: readonly Exchange[] = this.turn.exchanges): (PlanPart | ToolPart)[] {
    return exchanges.flatMap((exchange) => {
      const calls = callsIn(this.turn, exchange)
      return [...this.planPart(exchange, calls), ...calls.map((call) => this.toolPart(exchange, call))]
    })
  }

  /** An `unfinished` turn is running, or has been interrupted and can go on. */
  get metadata(): { readonly status: string; readonly error?: string } {
    const { answer, close, unsettled } = this.turn
    if (answer !== undefined) return { status: 'answered' }
    if (close) return close.error ? { status: 'failed', error: refusalOf(close.error).message } : { status: 'dropped' }
    return { status: unsettled?.pending ? 'waiting' : 'unfinished' }
  }
}

/** A conversation as `useChat` takes it for its `messages`. */
export function messagesOf(catalogue: Catalogue, { turns }: Conversation): object[] {
  return turns.flatMap((turn) => {
    const view = new TurnView(catalogue, turn)
    const answer = turn.answer === undefined ? [] : [{ type: 'text', text: turn.answer, state: 'done' }]
    return [
      { id: turn.id, role: 'user', parts: [{ type: 'text', text: turn.opening.text }] },
      { id: view.answerId, role: 'assistant', metadata: view.metadata, parts: [...view.parts(), ...answer] },
    ]
  })
}
