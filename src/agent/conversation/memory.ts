import type { Session } from '../../action/session'
import type { Catalogue } from '../../catalogue/catalogue'
import { checkSteps } from '../../check/check'
import { contextShape } from '../../check/plan-scope'
import type { Program, RememberedStep, Step } from '../../program/program'
import { conform, MISFIT } from '../../shape/conform'
import { hasSecret } from '../../shape/inspect'
import { isNothing, SKIPPED } from '../../shape/nothing'
import { reconcile } from '../../shape/reconcile'
import { type Flows, listOf, marked, SECRET, type Shape, shapeOf } from '../../shape/shape'
import { once, tried } from '../../shape/values'
import type { Exchange, FinishedStep, Turn } from './conversation'
import type { Read } from './entries'
import { recompute } from './recompute'
import { type Found, storedValue } from './stored-values'
import type { TypeTable } from './type-table'

/** A finished step as it is today. */
interface Recalled {
  readonly step: RememberedStep
  /** Gives nothing if the step is out of reach. */
  readonly load: () => Promise<Found>
}

/** The steps that a new plan can build on. */
export interface Reachable {
  readonly program: Program
  readonly values: readonly unknown[]
  /** Their numbers in the conversation. */
  readonly numbers: readonly number[]
}

const stepsAmong = (reads: readonly Read[]): number[] =>
  reads.flatMap(([source]) => (source === 'context' ? [] : source))

/**
 * The finished steps of a conversation, under the actions and the context of today. What no longer fits its type is
 * out of reach, a seal holds only if it held then and holds now, and a mark from either time holds.
 */
export class Memory {
  /** By the steps' numbers. There is none for a step whose type can no longer be known. */
  private readonly recalled = new Map<number, Recalled>()
  /** The number of the last step of each name. */
  private readonly names = new Map<string, number>()
  /** The steps that this process has run, which need no reading back, and may hold what can't be stored. */
  private readonly live = new Map<number, { shape: Shape; value: unknown }>()
  /** The exchanges whose reports may show what has been marked since. */
  readonly outdated = new Set<Exchange>()

  constructor(
    private readonly catalogue: Catalogue,
    private readonly types: TypeTable,
    private readonly session: Session,
  ) {}

  keep(number: number, shape: Shape, value: unknown): void {
    this.live.set(number, { shape, value })
  }

  /** Takes in the steps of an exchange that is over. Exchanges must come in their order. */
  async add(turn: Turn, exchange: Exchange): Promise<void> {
    let gained = 0
    // In the plan's order: that in which they finished may depend on untrusted values, and corrections list the names.
    for (const step of exchange.stepsInOrder) {
      const live = this.live.get(step.number)
      this.names.set(step.id, step.number)
      if (live) this.remember(step, live.shape, async () => live)
      else gained |= await this.restore(turn, exchange, step)
    }
    if (gained | this.gainedBy(exchange.round?.reads ?? [])) this.outdated.add(exchange)
  }

  private remember({ id, number, skipped, steered }: FinishedStep, shape: Shape, load: Recalled['load']): void {
    const skippable = steered ? 'untrusted' : skipped ? 'plain' : undefined
    const step: RememberedStep = { kind: 'remembered', id, at: undefined, shape, references: [], skippable }
    this.recalled.set(number, { step, load: once(load) })
  }

  /** The type that the context or a step has today. */
  shapeOf(source: Read[0]): Shape | undefined {
    return source === 'context' ? contextShape(this.catalogue) : this.recalled.get(source)?.step.shape
  }

  private isUnchanged([source, type]: Read): boolean {
    const shape = this.shapeOf(source)
    return shape !== undefined && this.types.is(shape, type)
  }

  /** The marks that have been added to any of these since they were read. */
  private gainedBy(reads: readonly Read[]): Flows {
    let gained = 0
    for (const read of reads) {
      const now = this.shapeOf(read[0])
      if (now && !this.isUnchanged(read)) gained |= reconcile(this.types.shape(read[1]), now).gained
    }
    return gained
  }

  /** A `let` as it is checked today, after the steps that it read. */
  private checkAgain({ id, let: named, reads }: FinishedStep): readonly Step[] | undefined {
    const earlier = stepsAmong(reads).flatMap((number) => this.recalled.get(number)?.step ?? [])
    return tried(() => checkSteps(this.catalogue, [{ id, let: named?.text }], earlier))
  }

  /** The value of a `let` that was not stored. One that read the context lasts only as long as its turn. */
  private async workOut(turn: Turn, step: FinishedStep): Promise<Found> {
    if (turn.hasEnded && step.reads.some(([source]) => source === 'context')) return undefined
    const values: unknown[] = []
    for (const number of stepsAmong(step.reads)) {
      const found = await this.valueOf(number)
      if (!found) return undefined
      values.push(found.value)
    }
    const steps = this.checkAgain(step)
    return steps && recompute(this.session, this.catalogue, steps, values, turn.opening.clock)
  }

  /** The type that a step would have if it ran today. It is `then` itself if nothing has changed. */
  private typeToday(step: FinishedStep, then: Shape, spread: Flows): Shape | undefined {
    const { catalogue, types } = this
    const { call, reads } = step
    if (!call) return reads.every((read) => this.isUnchanged(read)) ? then : this.checkAgain(step)?.at(-1)?.shape
    const output = catalogue.actions.get(call.action)?.output.yields
    // Were all of an output taken for secret, its every word would be masked wherever it turns up.
    if (!output || spread & SECRET) return undefined
    if (!spread && types.is(output, call.output)) return then
    const filtered = then.cases.some((type) => type.kind === 'list' && type.filtered)
    return marked(call.each ? shapeOf({ ...listOf(output), filtered }) : output, spread)
  }

  /** Remembers a stored step, and gives the marks that it has gained. */
  private async restore(turn: Turn, exchange: Exchange, step: FinishedStep): Promise<Flows> {
    const { masker } = this.session
    const then = this.types.shape(step.shape)
    const spread = this.gainedBy(step.reads)
    const now = this.typeToday(step, then, spread)
    const stored = once(() => storedValue(exchange, step, step.call && this.catalogue.actions.get(step.call.action)))
    const { shape, gained } = now && now !== then ? reconcile(then, now) : { shape: then, gained: 0 }
    // Its secrets are learned even if a later step hides its name, since that one may echo them.
    if (hasSecret(then) || hasSecret(shape)) {
      const { value } = (await stored()) ?? {}
      if (!isNothing(value)) for (const type of new Set([then, shape])) masker.learn(value, type)
    }
    if (!now) return spread
    this.remember(step, shape, async () => {
      const found = (await stored()) ?? (step.let && (await this.workOut(turn, step)))
      // It echoes a secret that is no longer known, and so could not be masked.
      if (!found || (step.echoes && !masker.isExposedIn(found.value, shape))) return undefined
      if (now === then || found.value === SKIPPED || (step.let && isNothing(found.value))) return found
      const value = conform(found.value, now, now)
      return value === MISFIT ? undefined : { value }
    })
    return gained | spread
  }

  /** The value of a step, if it is in reach. */
  async valueOf(number: number): Promise<Found> {
    return this.recalled.get(number)?.load()
  }

  async reachable(): Promise<Reachable> {
    const [steps, values, numbers]: [RememberedStep[], unknown[], number[]] = [[], [], []]
    for (const number of this.names.values()) {
      const found = await this.valueOf(number)
      if (!found) continue
      steps.push((this.recalled.get(number) as Recalled).step)
      values.push(found.value)
      numbers.push(number)
    }
    return { program: { isPlan: true, steps, result: [] }, values, numbers }
  }
}
