import type { CallEvent, Envelope, Metadata } from '../action/types'
import type { Format } from '../format/format'
import type { Message, Model, Usage } from '../model/model'
import type { Repair } from '../reply/read-reply'

/** A piece of a reply, as the model wrote it. `request` counts from 1. */
export interface TextEvent {
  readonly type: 'text'
  readonly delta: string
  readonly request: number
}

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

export interface AskMetadata<Chain = unknown> extends Metadata {
  /** The checked, bare chain, once there is one. After several rounds, one plan of all the steps, or the last tree. */
  readonly chain?: Chain
  readonly repairs: readonly Repair[]
  readonly requests: number
  /** Summed over the requests, as the provider counts. */
  readonly usage: Usage
  /** What the format could not enforce, and the checker held in its place. */
  readonly problems: Format['problems']
}

export type AskResult<Data, Chain> = Envelope<Data, AskMetadata<Chain>>
