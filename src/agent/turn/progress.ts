import { itemOf, stepOf } from '../../run/entries'
import { someOf } from '../../shape/text'
import { remember } from '../../shape/values'
import type { Exchange } from '../conversation/conversation'
import type { WriteEntry } from '../conversation/entries'

const MOST_NAMED = 40

export const sentence = (opening: string, names: Iterable<string>): string => {
  const all = [...new Set(names)]
  return all.length > 0 ? `${opening}: ${someOf(all, MOST_NAMED)}.` : ''
}

/** `sent[2] (remind)`. */
function nameOf({ step, call, action }: WriteEntry): string {
  const item = itemOf(call)
  return `${step}${item === undefined ? '' : `[${item}]`} (${action})`
}

/** Whether a write of the exchange began, and has no recorded outcome or no valid output. */
export const hasUnsettledWrite = ({ writes, calls }: Exchange): boolean =>
  [...writes.keys()].some((call) => /^(start|spoil)$/.test(calls.get(call) ?? ''))

/** What to say of a write, if its step's having finished does not say it. */
function remarkOn({ call, reuses, untrusted, quiet }: WriteEntry, { calls, steps }: Exchange): string | undefined {
  const [last, isFinished] = [calls.get(call), steps.has(stepOf(call))]
  if (untrusted) return isFinished ? undefined : 'May have run, in whole or in part'
  if (last === 'start') return 'Cut off, so it may or may not have happened (check before you try it again)'
  if (last === 'end' && reuses && !quiet) return 'Made earlier in this turn, so not made again (the output was reused)'
  if (isFinished || last === undefined || last === 'fail') return undefined
  return last === 'end' ? 'Made' : 'Made, but gave no valid output'
}

/** What has run of an exchange's plan, for the model. It tells no skip or count that an outsider had a say in. */
export function describeProgress(exchange: Exchange): string {
  const steps = exchange.stepsInOrder
  const idsOf = (skipped: boolean): string[] =>
    steps.filter((step) => Boolean(step.skipped && !step.steered) === skipped).map(({ id }) => id)
  const remarks = new Map<string, string[]>()
  for (const write of exchange.writes.values()) {
    const remark = remarkOn(write, exchange)
    if (remark) remember(remarks, remark, () => []).push(write.untrusted ? write.step : nameOf(write))
  }
  const sentences = [
    sentence('Finished', idsOf(false)),
    sentence('Skipped', idsOf(true)),
    ...[...remarks].map(([remark, names]) => sentence(remark, names)),
  ]
  return sentences.filter(Boolean).join(' ')
}
