import type { Session } from '../../action/session'
import type { Catalogue } from '../../catalogue/catalogue'
import { decodeExactly } from '../../shape/codec'
import { isNothing } from '../../shape/nothing'
import type { Conversation, Turn } from './conversation'
import type { ConversationLog } from './log'
import { Memory } from './memory'
import { TypeTable } from './type-table'

/** All that a turn needs of its conversation. */
export class OpenConversation {
  readonly conversation: Conversation
  readonly types: TypeTable
  readonly memory: Memory

  constructor(
    readonly log: ConversationLog,
    catalogue: Catalogue,
    session: Session,
  ) {
    this.conversation = log.conversation
    this.types = new TypeTable(log)
    this.memory = new Memory(catalogue, this.types, session)
  }

  /** Fills the memory with the steps of every plan that is over. */
  async recall(): Promise<void> {
    for (const turn of this.conversation.turns)
      for (const exchange of turn.exchanges)
        if (turn.hasEnded || exchange !== turn.unsettled) await this.memory.add(turn, exchange)
  }

  /** The data of a turn's last plan, as far as it was stored. */
  async dataOf({ rounds }: Turn): Promise<unknown> {
    const last = rounds.filter(({ round, steps }) => !round?.ok || round.result || steps.size > 0).at(-1)
    if (!last?.round?.ok) return undefined
    if (last.round.result) return decodeExactly(last.round.result.value)
    const { value } = (await this.memory.valueOf(last.steps.get(last.steps.size - 1)?.number ?? -1)) ?? {}
    return isNothing(value) ? undefined : value
  }
}
