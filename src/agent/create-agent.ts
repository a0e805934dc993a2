import { Session } from '../action/session'
import type { Envelope } from '../action/types'
import type { Catalogue } from '../catalogue/catalogue'
import { type AnyExecutor, engineOf } from '../chain/executor'
import { assertJournal } from '../run/journal'
import { memoize } from '../shape/values'
import type { Agent, AgentOptions, AgentSettings, Transcript, UntypedTurnOptions } from './agent.types'
import { readConversation } from './conversation/log'
import { CORRECTIONS } from './dialogue'
import { isModel } from './model-client'
import { takeTurn } from './turn/take-turn'

const SETTINGS = Symbol.for('chaindrill.agent')

export function settingsOf(agent: unknown): AgentSettings {
  const settings: AgentSettings | undefined = Reflect.get(Object(agent), SETTINGS)
  if (!settings) throw new TypeError('Expected an agent from createAgent')
  return settings
}

/** Agents over one executor share their formats, so that making an agent for each request costs nothing. */
const answering = memoize((catalogue: Catalogue) => catalogue.with({ syntax: { ...catalogue.syntax, answers: true } }))

const loading = memoize((catalogue: Catalogue) =>
  catalogue.with({ syntax: { ...catalogue.syntax, answers: true, loads: true } }),
)

function settingsFrom(executor: AnyExecutor, options: AgentOptions): AgentSettings {
  const { catalogue, middleware } = engineOf(executor)
  if (!catalogue.isPlan) throw new TypeError('An agent needs an executor from createPlanExecutor')
  if (!isModel(options?.model)) throw new TypeError('An agent needs a model, such as openaiModel(client, name)')
  const { model, system, rounds = 5, corrections = CORRECTIONS, historyLength = 50_000, onDemand = false } = options
  if (system !== undefined && typeof system !== 'string') throw new TypeError('system must be a text')
  if (!Number.isInteger(rounds) || rounds < 1) throw new TypeError('rounds must be a whole number, 1 or more')
  if (!Number.isInteger(corrections) || corrections < 0)
    throw new TypeError('corrections must be a whole number, 0 or more')
  if (!(typeof historyLength === 'number' && historyLength > 0))
    throw new TypeError('historyLength must be a positive number of characters')
  const offered = onDemand ? loading(catalogue) : answering(catalogue)
  return { model, system, rounds, corrections, historyLength, onDemand, catalogue: offered, middleware }
}

function read({ journal, identity }: UntypedTurnOptions): Promise<Envelope<Transcript>> {
  return new Session('Agent', {}).run(async () => {
    assertJournal(journal)
    const { messages, pending } = await readConversation(journal, identity)
    return { messages, pending }
  })
}

/**
 * An assistant over a plan executor. It answers in words, remembers earlier steps, and pauses for approval.
 *
 * @example
 * const agent = createAgent(createPlanExecutor({ listInvoices, remind }), { model })
 * const { data } = await agent.send('Who owes us the most?', { journal: fileJournal('threads/42.jsonl') })
 */
export function createAgent<E extends AnyExecutor>(executor: E, options: AgentOptions): Agent<E> {
  const settings = settingsFrom(executor, options)
  return {
    send: (text: string, turn?: UntypedTurnOptions) => takeTurn(settings, turn ?? {}, { text }),
    resume: (turn?: UntypedTurnOptions) => takeTurn(settings, turn ?? {}),
    read: (given?: UntypedTurnOptions) => read(given ?? {}),
    [SETTINGS]: settings,
  } as never
}
