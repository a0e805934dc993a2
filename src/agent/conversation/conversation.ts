import { type ApprovalRequest, conflict } from '../../action/error'
import type { Identity } from '../../action/types'
import type { Message } from '../../model/model'
import { isEntry } from '../../run/entries'
import { decodeValue, type Json } from '../../shape/codec'
import { remember } from '../../shape/values'
import {
  type CloseEntry,
  damaged,
  type Entry,
  type OutlineEntry,
  parseEntry,
  type RoundEntry,
  type RunLine,
  type ShownEntry,
  type StepEntry,
  type TurnEntry,
  type WriteEntry,
} from './entries'

/** A finished step, and its number among all those of the conversation. */
export type FinishedStep = StepEntry & { readonly number: number }

/** One reply of the model, and all that came of it. */
export class Exchange {
  correction?: string
  load?: { readonly actions: readonly string[]; readonly alone?: boolean }
  /** For each action that its plan calls, the types that its output has had while the plan ran. */
  readonly outputs = new Map<string, number[]>()
  /** The journal of its plan's run. */
  readonly lines: string[] = []
  /** For each call, the type of the last of those lines that is about it. */
  readonly calls = new Map<string, string>()
  /** By their calls. */
  readonly writes = new Map<string, WriteEntry>()
  /** By their indexes, in the order in which they finished. */
  readonly steps = new Map<number, FinishedStep>()
  /** The ids of the approval requests that were denied. */
  readonly denied = new Set<string>()
  /** Set while the run waits for decisions. */
  pending?: Json
  /** Each `pending` that it has had. */
  readonly pauses: Json[] = []
  round?: RoundEntry
  outline?: OutlineEntry['steps']
  /** The last that a chat page was shown of each call, with its input. */
  readonly shown = new Map<string, ShownEntry>()

  constructor(readonly reply: string) {}

  add(entry: Entry | RunLine): void {
    if (entry.type === 'run') this.addLine(entry)
    else if (entry.type === 'correction') this.correction = entry.text
    else if (entry.type === 'load') this.load = entry
    else if (entry.type === 'plan')
      for (const [action, type] of entry.outputs) remember(this.outputs, action, () => []).push(type)
    else if (entry.type === 'write') this.writes.set(entry.call, entry)
    else if (entry.type === 'round') this.round = entry
    else if (entry.type === 'outline') this.outline = entry.steps
    else if (entry.type === 'shown') this.shown.set(entry.call, { input: this.shown.get(entry.call)?.input, ...entry })
    else if (entry.type === 'pause') {
      this.pending = entry.pending
      this.pauses.push(entry.pending)
    }
  }

  private addLine({ line, entry: { type, call, id } }: RunLine): void {
    this.lines.push(line)
    if (call !== undefined) this.calls.set(call, type)
    if (type === 'deny') this.denied.add(id as string)
    this.pending = undefined
  }

  /** The finished steps, in the plan's order. */
  get stepsInOrder(): FinishedStep[] {
    return [...this.steps.values()].sort((a, b) => a.index - b.index)
  }

  /** Every approval request that it has paused on. */
  get requests(): ApprovalRequest[] {
    return this.pauses.flatMap((pending) => decodeValue(pending) as ApprovalRequest[])
  }

  /** Whether the reply was found sound, and its plan has begun. */
  get hasBegun(): boolean {
    return this.outputs.size > 0 || this.steps.size > 0
  }

  /** Whether the model has been told what came of the reply. */
  get isSettled(): boolean {
    return Boolean(this.correction ?? this.round ?? this.load?.alone)
  }
}

/** The user's message, and the exchanges that followed it. */
export class Turn {
  readonly exchanges: Exchange[] = []
  close?: CloseEntry

  /** @param id That of the user's message. It is the chat client's, or else made from the turn's place. */
  constructor(
    readonly opening: TurnEntry,
    readonly id: string,
  ) {}

  get answer(): string | undefined {
    return this.exchanges.at(-1)?.round?.answer
  }

  get hasEnded(): boolean {
    return this.close !== undefined || this.answer !== undefined
  }

  /** The last exchange, if its reply is still to be checked or its plan is still to finish. */
  get unsettled(): Exchange | undefined {
    const last = this.exchanges.at(-1)
    return last?.isSettled ? undefined : last
  }

  /** The ids of all its approval requests. */
  get asked(): Set<string> {
    return new Set(this.exchanges.flatMap(({ requests }) => requests.map(({ id }) => id)))
  }

  /** Whether there are decisions, and none of them is on a request of this turn. */
  askedForNoneOf(approvals: object | undefined): boolean {
    const [ids, { asked }] = [Object.keys(approvals ?? {}), this]
    return ids.length > 0 && !ids.some((id) => asked.has(id))
  }

  get rounds(): Exchange[] {
    return this.exchanges.filter(({ round }) => round)
  }
}

function typesNamedBy(entry: Entry | RunLine): number[] {
  if (entry.type === 'plan') return entry.outputs.map(([, type]) => type)
  const read = entry.type === 'step' || entry.type === 'round' ? entry.reads.map(([, type]) => type) : []
  return entry.type === 'step' ? [entry.shape, entry.call?.output ?? entry.shape, ...read] : read
}

/** What a conversation's entries add up to. Reading one runs nothing, and takes time in proportion to its size. */
export class Conversation {
  id?: string
  account?: string | null
  readonly turns: Turn[] = []
  readonly types: Json[] = []
  /** The actions that have been loaded on demand. */
  readonly loaded = new Set<string>()
  private entries = 0
  private steps = 0

  /** @throws `conflict`, if the entries are damaged or another account's. */
  constructor(lines: readonly string[], identity: Identity | undefined) {
    for (const line of lines) {
      if (isEntry(line)) this.add(parseEntry(line, this.entries))
      if (this.id && this.account !== (identity?.account ?? null))
        throw conflict('This conversation belongs to another account')
    }
  }

  add(entry: Entry | RunLine): void {
    const index = this.entries++
    if ((entry.type === 'conversation') !== (index === 0)) throw damaged(index)
    const turn = this.turns.at(-1)
    const exchange = turn?.exchanges.at(-1)
    if (entry.type === 'conversation') [this.id, this.account] = [entry.id, entry.account]
    else if (entry.type === 'type') this.types.push(entry.shape)
    else if (entry.type === 'turn') this.turns.push(new Turn(entry, entry.message ?? `${this.id}-${this.turns.length}`))
    else if (!turn) throw damaged(index)
    else if (entry.type === 'reply') turn.exchanges.push(new Exchange(entry.text))
    else if (entry.type === 'close') turn.close = entry
    else if (!exchange) throw damaged(index)
    else if (typesNamedBy(entry).some((type) => !this.types[type])) throw damaged(index)
    else if (entry.type === 'step') exchange.steps.set(entry.index, { ...entry, number: this.steps++ })
    else exchange.add(entry)
    if (entry.type === 'load') for (const action of entry.actions) this.loaded.add(action)
  }

  /** What the user and the agent have said. */
  get messages(): Message[] {
    return this.turns.flatMap(({ opening, answer }): Message[] => [
      { role: 'user', content: opening.text },
      ...(answer === undefined ? [] : [{ role: 'assistant', content: answer } as const]),
    ])
  }

  /** The calls that wait for a decision. */
  get pending(): ApprovalRequest[] {
    const turn = this.turns.at(-1)
    return decodeValue((turn && !turn.hasEnded && turn.unsettled?.pending) || []) as ApprovalRequest[]
  }
}
