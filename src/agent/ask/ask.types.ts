import type { CallEvent, Envelope } from '../../action/types'
import type { Message, Model } from '../../model/model'
import type { AskMetadata } from '../metadata'

/** A piece of a reply, as the model wrote it. `request` counts from 1. */
export interface TextEvent {
  readonly type: 'text'
  readonly delta: string
  readonly request: number
}

/** What the `onEvent` of `ask` gets: the events of its calls, and the model's reply in pieces. */
export type AskEvent = CallEvent | TextEvent

interface Settings {
  readonly model: Model
  /** Goes before the instructions, in the system prompt. */
  readonly system?: string
  /** How many times a faulty reply goes back to the model, in each round. @default 2 */
  readonly corrections?: number
  /** How many chains may run. Past the first, the model sees the results so far and plans on. @default 1 */
  readonly rounds?: number
  /** Whether `onEvent` gets the reply's text as it comes. @default true, unless an action's input holds a secret */
  readonly stream?: boolean
  readonly onEvent?: (event: AskEvent) => unknown
}

type Question =
  | { readonly prompt: string; readonly messages?: undefined }
  | {
      readonly prompt?: undefined
      readonly messages: readonly (Message | { readonly role: 'system'; readonly content: string })[]
    }

/** What `ask` takes: the model, the question, and `Run`, the options of `execute`. */
export type AskOptions<Run = unknown> = Settings & Question & Omit<Run, 'onEvent'>

/** The envelope that `ask` resolves to. Its metadata has the chain, the requests and the tokens. */
export type AskResult<Data, Chain> = Envelope<Data, AskMetadata<Chain>>
