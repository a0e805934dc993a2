import type { Envelope, Metadata, Usage } from '../action/types'
import type { Format } from '../format/format'
import type { Repair } from '../reply/read-reply'

/** The `metadata` of `ask`, and of an agent's `send` and `resume`. */
export interface AskMetadata<Chain = unknown> extends Metadata {
  /**
   * The checked, bare chain, once there is one. After several rounds of `ask`, one plan of all the steps, or the last
   * tree. For an agent, the last plan.
   */
  readonly chain?: Chain
  readonly repairs: readonly Repair[]
  readonly requests: number
  /** Summed over the requests, as the provider counts. */
  readonly usage: Usage
  /** What the format could not enforce, and the checker held in its place. */
  readonly problems: Format['problems']
}

/** What came of the replies of a run. */
interface Replies {
  readonly chain: unknown
  readonly repairs: readonly Repair[]
  readonly format?: Format
}

export function withModelMetadata<Data>(
  envelope: Envelope<Data>,
  { chain, repairs, format }: Replies,
): Envelope<Data, AskMetadata> {
  const { requests = 0, usage = { inputTokens: 0, outputTokens: 0 } } = envelope.metadata
  return {
    ...envelope,
    metadata: { ...envelope.metadata, chain, repairs, requests, usage, problems: format?.problems ?? [] },
  }
}
