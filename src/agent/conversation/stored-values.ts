import type { Callable } from '../../action/callable'
import { callKey, itemOf, parseEntries, stepOf } from '../../run/entries'
import { decodeExactly } from '../../shape/codec'
import { conform, MISFIT } from '../../shape/conform'
import { SKIPPED } from '../../shape/nothing'
import { reconcile } from '../../shape/reconcile'
import { remember } from '../../shape/values'
import type { Exchange, FinishedStep } from './conversation'
import type { TypeTable } from './type-table'

/** A value that could be had. It is boxed, since it may be `undefined`. */
export type Found = { readonly value: unknown } | undefined

interface Run extends ReturnType<typeof parseEntries> {
  /** How many lines it was read from. */
  readonly length: number
  /** For each step's index, the keys of its calls. */
  readonly keys: ReadonlyMap<number, string[]>
}

const runs = new WeakMap<Exchange, Run>()

/** The journal of an exchange's run. It is parsed when it is first wanted, and again only once it has grown. */
export function runOf(exchange: Exchange): Run {
  if (runs.get(exchange)?.length !== exchange.lines.length) runs.delete(exchange)
  return remember(runs, exchange, () => {
    const entries = parseEntries(exchange.lines)
    const keys = new Map<number, string[]>()
    for (const key of entries.calls.keys()) remember(keys, stepOf(key), () => []).push(key)
    return { ...entries, length: exchange.lines.length, keys }
  })
}

/** The output of a finished call. */
export async function storedOutput(exchange: Exchange, call: string, action: Callable): Promise<Found> {
  const entry = runOf(exchange).calls.get(call)
  if (entry?.type !== 'end') return undefined
  if (!entry.raw) return { value: entry.output }
  const { value, problems } = await action.output.validate(entry.output)
  return problems ? undefined : { value }
}

/** Whether the output of a finished call may pass for one that its action gives today: in structure, seals and marks. */
export async function isCurrent(
  types: TypeTable,
  exchange: Exchange,
  call: string,
  action: Callable,
): Promise<boolean> {
  const now = action.output.yields
  const others = exchange.outputs.get(action.name)?.filter((type) => !types.is(now, type)) ?? []
  if (others.length === 0) return true
  if (others.some((type) => reconcile(types.shape(type), now).isNarrower)) return false
  const found = await storedOutput(exchange, call, action)
  return found !== undefined && conform(found.value, now, now) !== MISFIT
}

/** The value of a finished step. @param action Its action, if it is a call. */
export async function storedValue(exchange: Exchange, step: FinishedStep, action?: Callable): Promise<Found> {
  if (step.skipped) return { value: SKIPPED }
  if (step.let) return step.let.value === undefined ? undefined : { value: decodeExactly(step.let.value) }
  if (!action) return undefined
  if (!step.call?.each) return storedOutput(exchange, callKey(step.index), action)
  const outputs: unknown[] = []
  for (const key of (runOf(exchange).keys.get(step.index) ?? []).sort((a, b) => (itemOf(a) ?? 0) - (itemOf(b) ?? 0))) {
    const found = await storedOutput(exchange, key, action)
    if (!found) return undefined
    outputs.push(found.value)
  }
  return { value: outputs }
}
