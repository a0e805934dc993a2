import type { ActionError } from '../action/error'
import { asActionError } from '../action/session'
import type { Catalogue } from '../catalogue/catalogue'
import { mend } from '../check/check'
import type { Raised } from '../check/findings'
import type { Repair } from '../reply/read-reply'
import { readReply } from '../reply/read-reply'

/** A reply, read and checked. `data` is the bare chain. */
export type ParseResult<Chain> =
  | { readonly ok: true; readonly data: Chain; readonly repairs: readonly Repair[]; readonly error?: undefined }
  | { readonly ok: false; readonly data?: undefined; readonly repairs?: undefined; readonly error: ActionError }

/** What an executor's `parse` does: reads a reply's JSON, then mends and checks it. `raised` is as in `mend`. */
export function parseReply(catalogue: Catalogue, text: unknown, raised?: Raised): ParseResult<unknown> {
  try {
    const reply = readReply(catalogue, text)
    const { chain, repairs } = mend(catalogue, reply.json, undefined, raised)
    return { ok: true, data: chain, repairs: reply.repairs.concat(repairs) }
  } catch (thrown) {
    return { ok: false, error: asActionError(thrown) }
  }
}
