import type { ApprovalRequest } from '../action/error'
import type { CallEvent, Envelope, Identity, Middleware } from '../action/types'
import type { Catalogue } from '../catalogue/catalogue'
import type { AnyExecutor } from '../chain/executor'
import type { ChainOf, ExecuteOptionsOf } from '../chain/executor.types'
import type { Message, Model } from '../model/model'
import type { UntypedOptions } from '../run/execution'
import type { Journal } from '../run/journal'
import type { AskMetadata } from './metadata'

/** What `createAgent` takes. */
export interface AgentOptions {
  readonly model: Model
  /** Goes first in the system prompt. */
  readonly system?: string | undefined
  /** How many plans may run in one turn. The reply that answers counts as one. @default 5 */
  readonly rounds?: number | undefined
  /** How many times a faulty reply goes back to the model, in each round. @default 2 */
  readonly corrections?: number | undefined
  /** The most characters of history in a request. Old outputs shrink first, then old turns are left out. @default 50_000 */
  readonly historyLength?: number | undefined
  /** For large catalogues: the model gets one line for each action, and loads those that it needs. @default false */
  readonly onDemand?: boolean | undefined
}

/** A plan that is about to run, with its secrets masked. */
interface PlanEvent {
  readonly type: 'plan'
  readonly chain: unknown
}

/** A piece of the answer. With `reset`, the pieces before it were of a reply that did not stand: drop them. */
export interface AnswerEvent {
  readonly type: 'answer'
  readonly delta: string
  readonly reset?: boolean
}

/** What an agent's `onEvent` gets: the events of its calls, each plan before it runs, and the answer in pieces. */
export type AgentEvent = CallEvent | PlanEvent | AnswerEvent

/** The `data` of an agent's `send` and `resume`. */
export interface Answer {
  /** The answer in words, with secrets masked. */
  readonly text: string
  /** The data of the turn's last plan. */
  readonly value: unknown
}

/** The `data` of an agent's `read`. */
export interface Transcript {
  readonly messages: Message[]
  /** The calls that wait for a decision. */
  readonly pending: ApprovalRequest[]
}

/** The options of an agent's `read`. */
export interface ReadOptions {
  readonly journal: Journal
  readonly identity?: Identity | undefined
}

/** Of an executor that is not known, those that any takes. */
type RunOptionsOf<E extends AnyExecutor> = [ExecuteOptionsOf<E>] extends [never] ? UntypedOptions : ExecuteOptionsOf<E>

/**
 * The options of an agent's `send`, with the `deps` and `context` that its executor needs.
 *
 * @example
 * const optionsFor = (user: Identity): SendOptions<typeof executor> => ({ identity: user, deps })
 */
export type SendOptions<E extends AnyExecutor = AnyExecutor> = Omit<
  RunOptionsOf<E>,
  'onEvent' | 'approvals' | 'authorize'
> & {
  readonly onEvent?: ((event: AgentEvent) => unknown) | undefined
}

/** The options of an agent's `resume`. They will also do for `send`, `read` and `chatResponse`, without `approvals`. */
export type ResumeOptions<E extends AnyExecutor = AnyExecutor> = SendOptions<E> & {
  readonly journal: Journal
  /** Decisions on the pending calls, by their ids. */
  readonly approvals?: Readonly<Record<string, boolean>> | undefined
}

type RequiredKey<T> = { [K in keyof T]-?: Record<never, never> extends Pick<T, K> ? never : K }[keyof T]

/** A sentence for each option that is required and not among those given. */
type Complaint<Options, Given> = `options.${Exclude<RequiredKey<Options>, Given> & string} is missing`

/**
 * The options, or a type that puts the complaint into the first line of the compiler's error. It is conditional as a
 * whole, or the compiler would print its name instead. `Absent` may stand for options of which none is required.
 * Let `Given` default to every key, since the compiler infers none from a value that is annotated as `Options`.
 */
export type Demanded<Options, Given extends keyof Options, Absent = never> = [Complaint<Options, Given>] extends [never]
  ? ({ readonly [K in Given]?: unknown } & Options) | ([RequiredKey<Options>] extends [never] ? Absent : never)
  : Complaint<Options, Given> & { readonly [K in Given]?: unknown } & Options

type TurnResult<E extends AnyExecutor> = Promise<Envelope<Answer, AskMetadata<ChainOf<E>>>>

/**
 * Holds conversations over a plan executor's actions. It keeps no state: one journal is one conversation. An agent that
 * needs `deps` or `context` is an `Agent<typeof executor>`.
 */
export interface Agent<E extends AnyExecutor = AnyExecutor> {
  /**
   * Takes a turn, which ends with an answer, an error, or `approval_required`. Without a journal there is one turn only.
   * Never rejects.
   */
  send<Given extends keyof SendOptions<E> = keyof SendOptions<E>>(
    text: string,
    options: Demanded<SendOptions<E>, Given, undefined>,
  ): TurnResult<E>
  send(
    text: [Complaint<SendOptions<E>, never>] extends [never] ? string : Complaint<SendOptions<E>, never>,
  ): TurnResult<E>
  /** Goes on with the last turn after a pause or a crash, in any process. If it has ended, gives its outcome again. */
  resume<Given extends keyof ResumeOptions<E> = keyof ResumeOptions<E>>(
    options: Demanded<ResumeOptions<E>, Given>,
  ): TurnResult<E>
  /** The messages so far, and the calls that wait for a decision. It asks no model, and works while a turn runs. */
  read(options: ReadOptions): Promise<Envelope<Transcript>>
}

export interface UntypedTurnOptions extends UntypedOptions {
  readonly onEvent?: ((event: AgentEvent) => unknown) | undefined
  /** What a chat page's user wrote when denying a call, by the request's id. */
  readonly denialReasons?: ReadonlyMap<string, string> | undefined
}

/** An agent's options with their defaults, and its executor's actions as an agent offers them. */
export interface AgentSettings {
  readonly model: Model
  readonly system?: string | undefined
  readonly rounds: number
  readonly corrections: number
  readonly historyLength: number
  readonly onDemand: boolean
  readonly catalogue: Catalogue
  readonly middleware: readonly Middleware[]
}
