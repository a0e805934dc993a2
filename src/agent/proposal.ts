import { isWrite } from '../action/callable'
import { ActionError } from '../action/error'
import type { Catalogue } from '../catalogue/catalogue'
import { check, mend } from '../check/check'
import type { Raised } from '../check/findings'
import { callsOf, type Program } from '../program/program'
import { type Repair, type Reply, readReply } from '../reply/read-reply'
import { toText } from '../shape/text'
import { isObject } from '../shape/values'
import { refused } from './model-client'

/** A chain that a model wrote and that is safe to run. */
export interface Proposal {
  readonly chain: unknown
  readonly program: Program
  readonly repairs: readonly Repair[]
}

export const faultyReply = (message: string): ActionError =>
  new ActionError({ code: 'invalid_chain', message, issues: [{ code: 'invalid_value', path: [], message }] })

/** Refuses a reply into which the model has copied what stood for a hidden value. */
export function assertNotCopied(json: unknown, placeholders: readonly string[]): void {
  const text = toText(json)
  const copied = placeholders.find((placeholder) => text.includes(placeholder))
  if (copied)
    throw faultyReply(
      `${copied} only stands for a value that is hidden from you. Refer to the value by its path instead.`,
    )
}

/**
 * Mends and checks the JSON of a reply. Throws on a faulty one.
 *
 * @param earlier The steps that it may build on.
 * @param raised The doubts that this model has been told of already. Without it, none is raised.
 */
export async function checkProposal(
  catalogue: Catalogue,
  reply: Reply,
  earlier?: Program,
  raised?: Raised,
): Promise<Proposal> {
  const { chain, repairs } = mend(catalogue, reply.json, earlier, raised)
  const program = await check(catalogue, chain, earlier)
  if (reply.amidProse && callsOf(program.steps.slice(earlier?.steps.length)).some(({ action }) => isWrite(action))) {
    const message =
      'The chain has a write and stood amid other text, so it may be a quotation: reply with the JSON alone'
    throw new ActionError({ code: 'invalid_json', message })
  }
  return { chain, program, repairs: [...reply.repairs, ...repairs] }
}

const isNone = (part: unknown): boolean => part === null || (Array.isArray(part) && part.length === 0)

/**
 * Reads and checks a reply to `ask`, or a tool's arguments. Throws on a faulty one and on one that declines.
 *
 * @param earlier What has run so far. After it, a reply with no chain and no reason means that the work is done.
 * @param placeholders What the model has been shown in place of hidden values, and may not copy.
 */
export async function readProposal(
  catalogue: Catalogue,
  text: string,
  earlier?: Program,
  raised: Raised = new Set(),
  placeholders: readonly string[] = [],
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
  if (placeholders.length > 0) assertNotCopied(json, placeholders)
  const proposal = await checkProposal(catalogue, { ...reply, json }, earlier, raised)
  const { steps, result } = proposal.program
  return steps.length === earlier?.steps.length && result.length === 0 ? undefined : proposal
}
