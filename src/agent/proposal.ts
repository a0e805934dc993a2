import { isWrite } from '../action/callable'
import { ActionError } from '../action/error'
import type { Catalogue } from '../catalogue/catalogue'
import { check, mend } from '../check/check'
import type { Raised } from '../check/findings'
import { callsOf, type Program } from '../program/program'
import type { Repair } from '../reply/read-reply'
import { readReply } from '../reply/read-reply'
import { isObject } from '../shape/values'

/** A chain that a model wrote and that is safe to run. */
export interface Proposal {
  readonly chain: unknown
  readonly program: Program
  readonly repairs: readonly Repair[]
}

export const refused = (reason: string): ActionError =>
  new ActionError({ code: 'model_refused', message: reason.trim() || 'The model refused, and gave no reason' })

const isNone = (part: unknown): boolean => part === null || (Array.isArray(part) && part.length === 0)

/**
 * Reads and checks a reply. Throws on a faulty one and on one that declines.
 *
 * @param earlier What has run so far. After it, a reply with no chain and no reason means that the work is done.
 * @param raised The doubts that this model has been told of already.
 */
export async function readProposal(
  catalogue: Catalogue,
  text: string,
  earlier?: Program,
  raised: Raised = new Set(),
): Promise<Proposal | undefined> {
  const reply = readReply(catalogue, text)
  let { json } = reply
  if (isObject(json)) {
    const { decline, ...root } = json
    // A reason stands even beside a chain: running what the model may not mean is the worse mistake.
    if (decline && decline !== 'null') throw refused(typeof decline === 'string' ? decline : '')
    const body = root[catalogue.syntax.root ?? 'steps']
    const hasResult = earlier?.isPlan && root.result !== undefined && !isNone(root.result)
    if (earlier && isNone(body) && !hasResult) return undefined
    json = hasResult ? { ...root, steps: body ?? [] } : root
  }
  const { chain, repairs } = mend(catalogue, json, earlier, raised)
  const program = await check(catalogue, chain, earlier)
  if (program.steps.length === earlier?.steps.length && program.result.length === 0) return undefined
  if (reply.amidProse && callsOf(program.steps.slice(earlier?.steps.length)).some(({ action }) => isWrite(action))) {
    const message =
      'The chain has a write and stood amid other text, so it may be a quotation: reply with the JSON alone'
    throw new ActionError({ code: 'invalid_json', message })
  }
  return { chain, program, repairs: [...reply.repairs, ...repairs] }
}
