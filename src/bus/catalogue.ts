import { type ActionError, invalid, invalidInput } from '../action/error'
import { SecretMasker } from '../action/secrets'
import { type Reading, readSchema } from '../shape/read'
import type { Problem } from '../shape/shape'
import { isSchema } from '../shape/standard'
import { quote, suggest } from '../shape/text'
import { isObject } from '../shape/values'
import type { EventDeclaration, EventDeclarations, IdentityFilter, SubscribeOptions } from './types'

export const isName = (value: unknown): value is string => typeof value === 'string' && value.trim() !== ''

export const isCount = (value: unknown, least: number): boolean => Number.isSafeInteger(value) && Number(value) >= least

/** A misspelt key is refused, since ignoring it would widen who gets an event. */
export function strayKey(what: string, value: unknown, known: readonly string[]): string | undefined {
  if (!isObject(value)) return `${what} must be an object`
  const stray = Object.keys(value).find((key) => !known.includes(key))
  return stray === undefined ? undefined : `${quote(stray)} has no meaning in ${what}.${suggest(stray, known, 'keys')}`
}

export function assertKeys(what: string, value: unknown, known: readonly string[]): void {
  const fault = strayKey(what, value, known)
  if (fault) throw invalidInput(fault)
}

/** The fields of a filter that are given. There must be one, or a missing value would pick everybody. */
export function readFilter(who: IdentityFilter): IdentityFilter {
  assertKeys('the filter', who, ['account', 'session', 'token'])
  const fields = Object.entries(who)
  if (fields.length > 0 && fields.every(([, value]) => isName(value))) return Object.fromEntries(fields)
  throw invalidInput('The filter must name an account, a session or a token, and none of its fields may be empty')
}

/** An `invalid_input` error that shows none of the value's secrets. */
export function invalidValue(
  what: string,
  value: unknown,
  reading: Reading,
  problems: readonly Problem[],
): ActionError {
  const masker = new SecretMasker()
  masker.learn(value, reading.accepts)
  return masker.maskError(invalid('invalid_input', what, problems))
}

export interface Declared {
  readonly name: string
  readonly payload: Reading
  readonly description?: string
  readonly channel?: string
}

function declare(name: string, given: EventDeclaration): Declared {
  if (name === '' || name.startsWith('$')) throw new TypeError(`An event's name can't be empty or start with "$"`)
  const full = isSchema(given) ? { schema: given } : given
  const payload = readSchema(full?.schema, `events.${name}`)
  const fault = strayKey(`events.${name}`, full, ['schema', 'description', 'channel'])
  if (fault) throw new TypeError(fault)
  const { description, channel } = full
  if (channel !== undefined && !isName(channel)) throw new TypeError(`events.${name}.channel must be a name`)
  return { name, payload, description, channel }
}

/** The declared events, and the checking of what refers to them. */
export class Catalogue {
  readonly events: ReadonlyMap<string, Declared>

  constructor(events: EventDeclarations) {
    if (!isObject(events)) throw new TypeError('A bus needs events: a schema for each name')
    this.events = new Map(Object.entries(events).map(([name, given]) => [name, declare(name, given)]))
  }

  get(name: string): Declared {
    const declared = this.events.get(name)
    if (declared) return declared
    throw invalidInput(
      `There is no event ${quote(String(name))}.${suggest(String(name), this.events.keys(), 'events')}`,
    )
  }

  /** Checks a subscription's options, and gives the events that it wants unless it wants all. */
  select(options: SubscribeOptions): ReadonlySet<string> | undefined {
    assertKeys('the options of subscribe', options, ['identity', 'events', 'channels', 'after', 'buffer', 'signal'])
    const { identity, events, channels, after, buffer = 1 } = options
    if (identity && typeof identity.account !== 'string') throw invalidInput('An identity needs an account')
    if (typeof (after ?? '') !== 'string') throw invalidInput("after must be a cursor: an event's id")
    if (!isCount(buffer, 1)) throw invalidInput('buffer must be a whole number, 1 or more')
    if (events === undefined && channels === undefined) return undefined
    if (![events ?? [], channels ?? []].every(Array.isArray))
      throw invalidInput('events and channels must be lists of names')

    const all = [...this.events.values()]
    const known = new Set(all.flatMap(({ channel }) => channel ?? []))
    for (const channel of channels ?? []) {
      if (known.has(channel)) continue
      throw invalidInput(`There is no channel ${quote(String(channel))}.${suggest(String(channel), known, 'channels')}`)
    }
    const named = events?.map((name) => this.get(name)) ?? all
    return new Set(named.filter(({ channel = '' }) => channels?.includes(channel) ?? true).map(({ name }) => name))
  }
}
