import { isWrite } from '../../action/callable'
import { callsOf, mayPause, type Program } from '../../program/program'
import { remember } from '../../shape/values'
import { overLimit, type ServerLimits } from '../limits'
import type { RunIndex } from './run-index'

/** Whether a pause of this program may come after one of its writes. */
export function writesBeforePause(program: Program): boolean {
  const steps = callsOf(program.steps)
  const last = steps.findLastIndex(mayPause)
  return steps.slice(0, last + (steps[last]?.each ? 1 : 0)).some(({ action }) => isWrite(action))
}

/** Holds paused runs to the limits. A run in flight may reserve its place, so as not to be refused after a write. */
export class Room {
  private readonly reserved = new Map<string | undefined, Set<string>>()

  constructor(private readonly limits: Required<ServerLimits>) {}

  /** @throws Unless there is room for this run at this size. */
  assert(index: RunIndex, id: string, account: string | undefined, bytes: number): void {
    const { limits } = this
    const known = index.get(id)
    const reserved = this.reserved.get(account)
    const reservedByOthers = reserved && !reserved.has(id) ? reserved.size : 0
    if (!known && index.countOf(account) + reservedByOthers >= limits.paused)
      throw overLimit('rate_limited', limits, 'paused', 'runs waiting for approval')
    if (index.bytes - (known?.bytes ?? 0) + bytes > limits.pausedBytes)
      throw overLimit('unavailable', limits, 'pausedBytes', 'bytes in the runs that wait for approval')
  }

  reserve(id: string, account: string | undefined): void {
    remember(this.reserved, account, () => new Set()).add(id)
  }

  release(id: string, account: string | undefined): void {
    const reserved = this.reserved.get(account)
    if (reserved?.delete(id) && reserved.size === 0) this.reserved.delete(account)
  }
}
