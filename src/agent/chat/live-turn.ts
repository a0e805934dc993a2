import type { AgentEvent } from '../agent.types'
import type { Exchange } from '../conversation/conversation'
import type { ShownEntry } from '../conversation/entries'
import type { ConversationLog } from '../conversation/log'
import { type CallView, callsIn } from './calls'
import { MessageStream } from './message-stream'
import type { TurnView } from './messages'
import type { Post } from './read-post'
import { outlineOf, shownOf } from './record-shown'

/** Shows a turn to one client while it runs, and notes in the journal what a reload will need. */
export class LiveTurn {
  readonly stream: MessageStream
  /** How many of the turn's exchanges the client has in their final form. */
  private settled = 0
  /** What was asked about the calls of the running plan, by their keys. */
  private requests = new Map<string, CallView['request']>()

  constructor(
    private readonly view: TurnView,
    private readonly log: ConversationLog,
    decisions: Post['decisions'],
  ) {
    this.stream = new MessageStream(view.answerId)
    // A client that has decided has all the calls above its decisions. Any other begins with an empty message.
    let isAbove = decisions.size > 0
    for (const part of isAbove ? view.parts() : []) {
      if (part.type === 'data-plan') continue
      const isDecided = part.approval && decisions.has(part.approval.id)
      isAbove &&= !isDecided
      if (isDecided) this.stream.assume({ ...part, state: 'approval-requested' })
      else if (isAbove) this.stream.assume(part)
    }
    this.catchUp()
  }

  private catchUp(): void {
    const { exchanges, unsettled } = this.view.turn
    for (const part of this.view.parts(exchanges.slice(this.settled))) this.stream.update(part)
    this.settled = exchanges.length - (unsettled ? 1 : 0)
  }

  take(event: AgentEvent): void {
    const exchange = this.view.turn.exchanges.at(-1) as Exchange
    if (event.type === 'plan') {
      if (!exchange.outline) this.log.add(outlineOf(event.chain))
      this.requests = new Map(callsIn(this.view.turn, exchange).map(({ call, request }) => [call, request]))
      this.catchUp()
    } else if (event.type === 'answer') {
      this.catchUp()
      this.stream.answer(event)
    } else this.show(exchange, shownOf(event, exchange))
  }

  private show(exchange: Exchange, entry: ShownEntry | undefined): void {
    if (!entry) return
    this.log.add(entry)
    const call = { ...exchange.shown.get(entry.call), ...entry, request: this.requests.get(entry.call) }
    this.stream.update(this.view.toolPart(exchange, call))
  }

  end(errorText?: string): void {
    try {
      this.catchUp()
    } finally {
      this.stream.end(this.view.metadata, errorText)
    }
  }
}
