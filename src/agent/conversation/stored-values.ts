import type { Callable } from '../../action/callable'
import { type CallEntry, parseEntries } from '../../run/entries'
import { decodeExactly } from '../../shape/codec'
import { SKIPPED } from '../../shape/nothing'
import { remember } from '../../shape/values'
import type { Exchange, FinishedStep } from './conversation'

/** A value that could be had. It is boxed, since it may be `undefined`. */
export type Found = { readonly value: unknown } | undefined

interface Run {
  readonly calls: ReadonlyMap<string, CallEntry>
  /** For each step's index, the keys of its calls. */
  readonly keys: ReadonlyMap<number, string[]>
}

const runs = new WeakMap<Exchange, Run>()

/** The journal of a run that is over. It is parsed only if one of its outputs is wanted. */
function runOf(exchange: Exchange): Run {
  return remember(runs, exchange, () => {
    const { calls } = parseEntries(exchange.lines)
    const keys = new Map<number, string[]>()
    for (const key of calls.keys()) remember(keys, Number.parseInt(key, 10), () => []).push(key)
    return { calls, keys }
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

const itemOf = (key: string): number => Number(key.split('.')[1])

/** The value of a finished step. @param action Its action, if it is a call. */
export async function storedValue(exchange: Exchange, step: FinishedStep, action?: Callable): Promise<Found> {
  if (step.skipped) return { value: SKIPPED }
  if (step.let) return step.let.value === undefined ? undefined : { value: decodeExactly(step.let.value) }
  if (!action) return undefined
  if (!step.call?.each) return storedOutput(exchange, `${step.index}`, action)
  const outputs: unknown[] = []
  for (const key of (runOf(exchange).keys.get(step.index) ?? []).sort((a, b) => itemOf(a) - itemOf(b))) {
    const found = await storedOutput(exchange, key, action)
    if (!found) return undefined
    outputs.push(found.value)
  }
  return { value: outputs }
}
