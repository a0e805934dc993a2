import { type ActionError, invalidInput, unavailable } from '../action/error'
import { asActionError, randomId, since } from '../action/session'
import type { Envelope } from '../action/types'
import { once } from '../shape/values'
import { assertKeys, invalidValue, isName, readFilter } from './catalogue'
import { Hub } from './hub'
import { cursorOf, type Log, matcherOf, memoryLog, type Posting } from './log'
import type { Viewer } from './strangers'
import type { AnyBus, Bus, BusOptions, EventDeclarations, PublishOptions, SubscribeOptions } from './types'

/** What the actions, the monitor, the server and jobs need of a bus beyond its public members. */
export interface Inside {
  readonly hub: Hub
  /** The cursor after which a subscription that begins now gets its events. */
  cursor(): string
  /** Publishes a payload that has been validated. Throws where `publish` would fail. */
  post(posting: Posting): Promise<{ id: string }>
  /** The payloads of an event that the history has and the viewer may see, oldest first. */
  recent(event: string, viewer: Viewer): Promise<unknown[]>
}

const INSIDE = Symbol.for('chaindrill.bus')

export function insideOf(bus: AnyBus): Inside {
  const inside: Inside | undefined = Reflect.get(Object(bus), INSIDE)
  if (!inside) throw new TypeError('This is not a bus: make one with createBus, or await createRedisBus')
  return inside
}

export const shutDown = (): ActionError => unavailable('The bus is closed')

/** Runs `body` at once, and gives its outcome as an envelope. Lighter than a session, which has calls to keep. */
export async function enveloped<Data>(
  displayName: string,
  body: () => Promise<Data>,
  correlationId = randomId(),
): Promise<Envelope<Data>> {
  const start = Date.now()
  const metadata = () => ({ correlationId, displayName, runTime: since(start), steps: [] })
  try {
    return { ok: true, data: await body(), metadata: metadata() }
  } catch (thrown) {
    return { ok: false, error: asActionError(thrown), metadata: metadata() }
  }
}

function recipientOf(options: PublishOptions): string | undefined {
  assertKeys('the options of publish', options, ['to', 'correlationId'])
  if (!('to' in options) || isName(options.to)) return options.to
  throw invalidInput('to must name an account. Leave the key out to publish to everyone')
}

/** Builds the public bus over a log, which is in memory or in Redis. */
export function assemble<E extends EventDeclarations>(events: E, hub: Hub, log: Log): Bus<E> {
  let open = true
  const usable = (): Log => {
    if (!open) throw shutDown()
    return log
  }

  const post: Inside['post'] = async (posting) => ({ id: cursorOf(await usable().append(posting)) })

  const recent: Inside['recent'] = async (event, viewer) => {
    await usable().catchUp()
    const entries = hub.history.entries().filter((entry) => entry.message.event === event && hub.admits(viewer, entry))
    return entries.map(({ message }) => message.data)
  }

  async function publish(event: string, data: unknown, options?: PublishOptions): Promise<{ id: string }> {
    const { payload } = hub.catalogue.get(event)
    const to = options === undefined ? undefined : recipientOf(options)
    const pending = payload.validate(data)
    const { value, problems } = pending instanceof Promise ? await pending : pending
    if (problems) throw invalidValue(`payload for ${event}`, data, payload, problems)
    return post({ event, data: value, to })
  }

  const common: Omit<AnyBus, 'subscribe'> = {
    events,
    async countSubscribers(who) {
      const filter = who === undefined ? {} : readFilter(who)
      return open ? log.count(filter) : 0
    },
    async closeSubscriptions(who) {
      const filter = readFilter(who)
      // Those of this process end now, even if the log is out of reach.
      return hub.revoke(matcherOf(filter)) + (open ? await log.revoke(filter) : 0)
    },
    close: once(async () => {
      open = false
      await log.close()
      hub.close()
    }),
  }
  const bus = {
    ...common,
    publish: (event: string, data: unknown, options?: PublishOptions) =>
      enveloped(event, () => publish(event, data, options), options?.correlationId),
    subscribe: (options: SubscribeOptions = {}) => hub.subscribe(options, () => log.catchUp()),
    on: hub.on.bind(hub),
    [INSIDE]: { hub, cursor: () => hub.history.cursor, post, recent } satisfies Inside,
  }
  return bus as unknown as Bus<E>
}

/**
 * An event bus in this process. `createRedisBus` from `chaindrill/redis` gives the same bus across processes.
 *
 * @example
 * const bus = createBus({ events: { orderShipped: z.object({ order: OrderId }) } })
 * await bus.publish('orderShipped', { order }, { to: 'alice' })
 */
export function createBus<E extends EventDeclarations>(options: BusOptions<E>): Bus<E> {
  const hub = new Hub(options)
  return assemble(options.events, hub, memoryLog(hub))
}
