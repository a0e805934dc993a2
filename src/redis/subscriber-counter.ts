import { quietly, randomId } from '../action/session'
import { type Matcher, matcherOf, type Receiver } from '../bus/log'
import type { IdentityFilter } from '../bus/types'
import { mapChildren } from '../shape/values'
import { type Connection, within } from './connection'
import { disguise, type Question } from './records'

/** What the channels carry: a question, an answer, or nothing, which only serves to count who listens. */
type Message = Question | { readonly id: number; readonly count: number } | null

/** Puts a question to every process of a bus, and adds up their answers. */
export class SubscriberCounter {
  private readonly replyTo: string
  private readonly open = new Map<number, (count: number) => void>()
  private asked = 0

  constructor(
    private readonly receiver: Receiver,
    private readonly commands: Connection,
    private readonly channel: string,
    private readonly timeout: number,
  ) {
    this.replyTo = `${channel}:${randomId()}`
  }

  listen(connection: Connection): Promise<void> {
    return connection.listen([this.channel, this.replyTo], (text) => quietly(() => this.hear(JSON.parse(text))))
  }

  count(who: IdentityFilter): Promise<number> {
    return this.ask(who, (question) => this.send(this.channel, question))
  }

  /** Sends the question through `deliver`, the stream, so that a process which is cut off gets it when it is back. */
  askThrough(who: IdentityFilter, deliver: (question: Question) => Promise<unknown>): Promise<number> {
    return this.ask(who, async (question) => {
      const [listening] = await Promise.all([this.send(this.channel, null), deliver(question)])
      return listening
    })
  }

  answer({ who, replyTo, id }: Question, tally: (matches: Matcher) => number): void {
    this.send(replyTo, { id, count: tally(matcherOf(who, disguise)) }).catch(() => {})
  }

  private hear(message: Message): void {
    if (!message) return
    if ('who' in message) this.answer(message, (matches) => this.receiver.count(matches))
    else this.open.get(message.id)?.(message.count)
  }

  private send(channel: string, message: Message): Promise<number> {
    return this.commands.run((client) => client.publish(channel, JSON.stringify(message))).then(Number)
  }

  /** @param put Gives the number of processes that will answer. One that does not do so in time is left out. */
  private async ask(who: IdentityFilter, put: (question: Question) => Promise<number>): Promise<number> {
    const id = ++this.asked
    const counts: number[] = []
    let check = (): void => {}
    this.open.set(id, (count) => {
      counts.push(count)
      check()
    })
    try {
      const expected = await put({
        who: mapChildren(who, (value) => disguise(String(value))),
        replyTo: this.replyTo,
        id,
      })
      const complete = new Promise<void>((resolve) => {
        check = () => counts.length >= expected && resolve()
        check()
      })
      await within(this.timeout, complete).catch(() => {})
      return counts.reduce((sum, count) => sum + count, 0)
    } finally {
      this.open.delete(id)
    }
  }
}
