import { identify } from '../../action/approval'
import type { Inputs, Reuse } from '../../action/call-site'
import { isWrite } from '../../action/callable'
import { ActionError } from '../../action/error'
import type { CallStep } from '../../program/program'
import { digest } from '../../shape/codec'
import { copyOf } from '../../shape/copy'
import { surfaceFlows } from '../../shape/inspect'
import { UNTRUSTED } from '../../shape/shape'
import { remember } from '../../shape/values'
import type { Exchange, Turn } from '../conversation/conversation'
import type { OpenConversation } from '../conversation/open'
import { isCurrent, storedOutput } from '../conversation/stored-values'

/** A write that an earlier round of the turn has made. */
interface Made {
  /** How a `write` entry names it. */
  readonly name: string
  readonly exchange: Exchange
  readonly call: string
  /** An outsider had a say in it, so the model is not told that it is reused. */
  readonly untrusted?: boolean
  /** The ids of the steps that have made or reused it. */
  readonly steps: Set<string>
  /** Whether each round has succeeded since it was last made or reused. Only then is a new step id a new write. */
  isAcknowledged: boolean
  /** The call of this round that has taken its output. */
  takenBy?: string
}

/** An input counts as it was written and as it was validated: a default may differ each time, or be spelled out. */
async function digestsOf(action: string, inputs: Inputs): Promise<string[]> {
  const written = identify({ raw: inputs.raw, input: inputs.raw })
  const forms = [identify(inputs).identity, ...(written.exact ? [inputs.raw] : [])]
  return [...new Set(await Promise.all(forms.map(async (form) => (await digest([action, form])).slice(0, 32))))]
}

/** Keeps a plan that is sent again from repeating the writes of the turn, and notes those of this round. */
export class EarlierWrites {
  private readonly byInput = new Map<string, Made[]>()

  /** @param current The exchange whose plan is to run, which may have run in part. */
  constructor(
    private readonly open: OpenConversation,
    turn: Turn,
    private readonly current: Exchange,
  ) {
    const byName = new Map<string, Made>()
    for (const [number, exchange] of turn.exchanges.entries()) {
      for (const { call, step, inputs, reuses, untrusted } of exchange.writes.values()) {
        if (!/^(end|spoil)$/.test(exchange.calls.get(call) ?? '')) continue
        const name = reuses ?? `${number}:${call}`
        if (exchange === current && !reuses) continue
        const made = remember(byName, name, () => ({
          name,
          exchange,
          call,
          untrusted,
          steps: new Set<string>(),
          isAcknowledged: true,
        }))
        if (!reuses) for (const input of inputs) remember(this.byInput, input, () => []).push(made)
        if (exchange === current) made.takenBy = call
        else {
          made.steps.add(step)
          made.isAcknowledged = true
        }
      }
      if (exchange.round?.ok === false) for (const made of byName.values()) made.isAcknowledged = false
    }
  }

  get hasAny(): boolean {
    return this.byInput.size > 0
  }

  private find({ id }: CallStep, inputs: readonly string[]): Made | undefined {
    const free = inputs.flatMap((input) => this.byInput.get(input) ?? []).filter(({ takenBy }) => !takenBy)
    return free.find(({ steps }) => steps.has(id)) ?? free.find(({ isAcknowledged }) => !isAcknowledged)
  }

  private async take(step: CallStep, call: string, given: Inputs): ReturnType<Reuse['take']> {
    const { action } = step
    const inputs = await digestsOf(action.name, given)
    // A call that began in an earlier process is a write of its own.
    const made = this.current.calls.has(call) ? undefined : this.find(step, inputs)
    const untrusted = (surfaceFlows(step.shape) & UNTRUSTED) !== 0 || undefined
    this.open.log.add({
      type: 'write',
      call,
      step: step.id,
      action: action.name,
      inputs,
      reuses: made?.name,
      untrusted,
      quiet: made?.untrusted,
    })
    if (!made) return undefined
    made.takenBy = call
    const found = await storedOutput(made.exchange, made.call, action)
    if (found && (await isCurrent(this.open.types, made.exchange, made.call, action)))
      return { output: copyOf(found.value) }
    const message = `${action.name} has run with this input already, and its output could not be kept or no longer fits`
    throw new ActionError({ code: 'invalid_output', message })
  }

  readonly reuseFor = (step: CallStep, call: string): Reuse | undefined =>
    isWrite(step.action)
      ? {
          has: async (inputs) =>
            this.hasAny && this.find(step, await digestsOf(step.action.name, inputs)) !== undefined,
          take: (inputs) => this.take(step, call, inputs),
        }
      : undefined
}
