import type { Usage } from '../action/types'
import type { Target } from '../format/format'

/** Whose rules the reply's schema must follow. With `none`, the model gets the instructions and no schema. */
export type ModelTarget = Target | 'none'

/** One message of a conversation with a model. */
export interface Message {
  readonly role: 'user' | 'assistant'
  readonly content: string
}

export type { Usage }

/** What a model's `generate` is given for one request. */
export interface ModelRequest {
  readonly system: string
  readonly messages: readonly Message[]
  /** The JSON Schema of the reply, written for the model's `target`. */
  readonly schema?: Record<string, unknown>
  readonly signal: AbortSignal
  /** Set when the reply is to be streamed. It takes each piece of the text. */
  readonly onText?: (delta: string) => void
}

/** What a model's `generate` resolves to. Only a reply whose `stop` is `complete` is run. */
export interface ModelReply {
  /** The reply without the model's thinking, or the reason for a refusal. */
  readonly text: string
  /** @default 'complete' */
  readonly stop?: 'complete' | 'refused' | 'truncated'
  readonly usage?: Partial<Usage>
}

/** What `ask`, agents and model actions need of a provider. */
export interface Model {
  /** The model's name, for spans. @example 'gpt-4.1' */
  readonly name?: string | undefined
  /** Whose API it is, for spans, as OpenTelemetry spells it. @example 'openai' */
  readonly provider?: string | undefined
  readonly target: ModelTarget
  /** Whether the provider shows the schema to the model. If not, `ask` always sends the instructions. @default false */
  readonly showsSchema?: boolean
  /** Makes one request. What it throws becomes `model_failed`. */
  generate(request: ModelRequest): Promise<ModelReply>
}
