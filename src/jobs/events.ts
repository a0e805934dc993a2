import * as z from 'zod/v4'
import type { CallEvent } from '../action/types'
import { insideOf } from '../bus/bus'
import type { AnyBus } from '../bus/types'
import type { JobRecord } from './record'
import { JOB_STATES } from './status'

/**
 * The events that jobs publish, to be declared on the bus. They go to the submitter's account, or with none to the
 * program's own listeners and subscriptions, and hold no inputs, outputs or errors. A server's clients never get the
 * events of a job with no account, even through public `busActions`. A public action of your own that subscribes must
 * turn anonymous callers away itself.
 *
 * @example
 * const bus = createBus({ events: { ...jobEvents, orderShipped } })
 */
export const jobEvents = {
  jobChanged: {
    description: 'A background job has entered a state',
    channel: 'jobs',
    schema: z.object({ id: z.string(), state: z.enum(JOB_STATES), action: z.string().optional() }),
  },
  jobProgress: {
    description: 'A call in a background job has started, reported progress, been retried or ended',
    channel: 'jobs',
    schema: z.object({
      id: z.string(),
      step: z.string(),
      action: z.string(),
      type: z.enum(['start', 'progress', 'retry', 'end']),
      value: z.unknown().optional(),
      status: z.enum(['ok', 'failed', 'skipped', 'unknown']).optional(),
    }),
  },
} as const

/** A bus that declares `jobEvents`. */
export type JobBus = AnyBus & { readonly events: typeof jobEvents }

export interface Announcer {
  readonly changed: (record: JobRecord) => void
  readonly progressed: (record: JobRecord, event: CallEvent) => void
}

/** @param follow Gets each publication, which no job waits for. It rejects if the bus refused the event. */
export function announcer(bus: JobBus | undefined, follow: (publishing: Promise<unknown>) => void): Announcer {
  if (bus && !Object.keys(jobEvents).every((name) => name in Object(bus.events)))
    throw new TypeError('The bus must declare the events of jobs: createBus({ events: { ...jobEvents } })')
  const inside = bus && insideOf(bus)
  const publish = (event: keyof typeof jobEvents, { id, account }: JobRecord, data: object): void => {
    if (inside) follow(inside.post({ event, data: { id, ...data }, to: account ?? null }))
  }
  return {
    changed: (record) => publish('jobChanged', record, { state: record.state, action: record.action }),
    progressed(record, event) {
      const details =
        event.type === 'progress' ? { value: event.value } : event.type === 'end' ? { status: event.status } : {}
      publish('jobProgress', record, { step: event.id, action: event.action, type: event.type, ...details })
    },
  }
}
