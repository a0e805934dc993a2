import * as z from 'zod/v4'
import { type Action, type AnyAction, createAction } from '../action/action'
import { ActionError } from '../action/error'
import { after } from '../action/session'
import type { Context, Identity } from '../action/types'
import { secret } from '../shape/marks'
import { schemaOf } from '../shape/read'
import type { Input, Output, Schema } from '../shape/standard'
import { quote } from '../shape/text'
import { type Inside, insideOf, shutDown } from './bus'
import { type Declared, isCount, isName, readFilter } from './catalogue'
import { isGap } from './history'
import { objectOf, yielded, yieldedList } from './schemas'
import { isStranger, viewerOf } from './strangers'
import type { Bus, EventDeclarations, EventName, IdentityFilter, SchemaOf } from './types'

/** The options of `busActions`. */
export interface BusActionsOptions<Name extends string = string> {
  /** The events to make actions for. By default, all. */
  readonly events?: readonly Name[]
  /** The longest `timeoutMs` that a caller may ask for. @default 86_400_000 */
  readonly maxWaitMs?: number
  /** Adds the action `closeSubscriptions`. A caller for whom this rule does not return `true` gets `forbidden`. */
  readonly mayClose?: (identity: Identity | undefined, who: IdentityFilter) => boolean | Promise<boolean>
}

type Posts<S, More> = Action<
  Schema<More & { data: Input<S> }, More & { data: Output<S> }>,
  Schema<{ readonly id: string }>
>

type Of<E, Name extends keyof E> = SchemaOf<E[Name]>

/** The actions that `busActions` makes for the events `E`. */
export type BusActions<E, Name extends EventName<E> = EventName<E>> = {
  [N in Name as `publish${Capitalize<N>}`]: Posts<Of<E, N>, unknown>
} & {
  [N in Name as `send${Capitalize<N>}`]: Posts<Of<E, N>, { to: string }>
} & {
  [N in Name as `waitFor${Capitalize<N>}`]: Action<Schema<{ timeoutMs?: number }>, Schema<Output<Of<E, N>>>>
} & {
  [N in Name as `recent${Capitalize<N>}`]: Action<Schema<{ limit?: number }>, Schema<Output<Of<E, N>>[]>>
} & {
  countSubscribers: Action<Schema<Record<string, never>>, Schema<number>>
}

type Closing = { closeSubscriptions: Action<Schema<IdentityFilter>, Schema<number>> }

const Account = z.string().refine(isName, 'Expected the name of an account')
const Cursor = z.object({ id: z.string().describe("The event's cursor") })

async function nextPayload(bus: Bus, event: string, timeoutMs: number, ctx: Context): Promise<unknown> {
  const subscription = bus.subscribe({ events: [event], signal: ctx.signal, ...viewerOf(ctx) })
  const timer = after(timeoutMs, subscription.close)
  try {
    for await (const message of subscription) if (!isGap(message)) return message.data
  } finally {
    clearTimeout(timer)
  }
  const reason = await subscription.closed
  if (reason === 'shutdown') throw shutDown()
  if (reason === 'revoked')
    throw new ActionError({ code: 'aborted', message: "The caller's subscriptions were closed" })
  throw new ActionError({ code: 'timeout', message: `No ${event} event came within ${timeoutMs} ms` })
}

function actionsFor(bus: Bus, { post, recent }: Inside, declared: Declared, maxWaitMs: number) {
  const { name: event, payload, description } = declared
  const about = (text: string): string => (description ? `${text}. The event: ${description}` : text)
  const posting = (text: string, fields: Record<string, Schema>): AnyAction =>
    createAction({
      description: about(text),
      schema: { input: objectOf({ ...fields, data: schemaOf(payload) }), output: Cursor },
      execute: (input) => post({ event, ...(input as { data: unknown; to?: string }) }),
    })
  const timeoutMs = z.number().int().min(0).max(maxWaitMs).default(Math.min(30_000, maxWaitMs))
  return {
    publish: posting(`Publish ${event} to everyone`, {}),
    send: posting(`Send ${event} to one account`, { to: Account }),
    waitFor: createAction({
      description: about(`Wait for the next ${event}`),
      schema: { input: z.object({ timeoutMs }), output: yielded(payload) },
      sideEffects: false,
      execute: (input, ctx) => nextPayload(bus, event, input.timeoutMs, ctx),
    }),
    recent: createAction({
      description: about(`List the latest ${event} events, oldest first`),
      schema: { input: z.object({ limit: z.number().int().min(0).default(20) }), output: yieldedList(payload) },
      sideEffects: false,
      execute: async ({ limit }, ctx) => (limit === 0 ? [] : (await recent(event, ctx)).slice(-limit)),
    }),
  }
}

function closing(bus: Bus, mayClose: NonNullable<BusActionsOptions['mayClose']>): AnyAction {
  if (typeof mayClose !== 'function') throw new TypeError('mayClose must be a function')
  const input = z.object({ account: z.string(), session: z.string(), token: secret(z.string()) }).partial()
  return createAction({
    description: 'Close the subscriptions of an account, a session or a token, and count them',
    schema: { input, output: z.number() },
    execute: async (given, { identity }) => {
      const who = readFilter(given)
      if ((await mayClose(identity, who)) === true) return bus.closeSubscriptions(who)
      throw new ActionError({ code: 'forbidden', message: 'The caller may not close these subscriptions' })
    },
  })
}

/**
 * A bus's operations as actions: `publishX`, `sendX`, `waitForX` and `recentX` for each event, and `countSubscribers`.
 * They see only the events that `ctx.identity` may see.
 *
 * - `waitForX` sees only events that come after its step starts, so a quick answer to an earlier step may already be in
 *   `recentX` instead. It fails as `aborted` if the caller's subscriptions are closed, and as `unavailable` if the bus
 *   is.
 * - `countSubscribers` counts the subscriptions of the caller's account, waits included. It counts all of them for the
 *   program itself, and none for a server's anonymous caller.
 *
 * @example
 * createPlanExecutor({ ...actions, ...busActions(bus) })
 */
export function busActions<E extends EventDeclarations, Name extends EventName<E> = EventName<E>>(
  bus: Bus<E>,
  options: BusActionsOptions<Name> & Required<Pick<BusActionsOptions, 'mayClose'>>,
): BusActions<E, Name> & Closing
export function busActions<E extends EventDeclarations, Name extends EventName<E> = EventName<E>>(
  bus: Bus<E>,
  options?: BusActionsOptions<Name>,
): BusActions<E, Name>
export function busActions(bus: Bus, { events, maxWaitMs = 86_400_000, mayClose }: BusActionsOptions = {}): unknown {
  const inside = insideOf(bus)
  const { catalogue } = inside.hub
  if (!isCount(maxWaitMs, 1) || maxWaitMs >= 2 ** 31)
    throw new TypeError('maxWaitMs must be a whole number of milliseconds, from 1 to 2147483647')
  const actions: Record<string, AnyAction> = {}
  for (const event of new Set(events ?? catalogue.events.keys())) {
    for (const [verb, action] of Object.entries(actionsFor(bus, inside, catalogue.get(event), maxWaitMs))) {
      const name = verb + event.charAt(0).toUpperCase() + event.slice(1)
      if (name in actions) throw new TypeError(`Two events would both make the action ${quote(name)}: rename one`)
      actions[name] = action
    }
  }
  actions.countSubscribers = createAction({
    description: "Count the caller's open subscriptions",
    schema: { input: z.object({}), output: z.number() },
    sideEffects: false,
    execute: (_, ctx) =>
      isStranger(ctx) ? 0 : bus.countSubscribers(ctx.identity && { account: ctx.identity.account }),
  })
  if (mayClose !== undefined) actions.closeSubscriptions = closing(bus, mayClose)
  return actions
}
