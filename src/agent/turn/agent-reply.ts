import { HIDDEN } from '../../action/redact'
import type { Catalogue } from '../../catalogue/catalogue'
import type { Raised } from '../../check/findings'
import type { Program } from '../../program/program'
import { readReply } from '../../reply/read-reply'
import { WITHHELD } from '../../run/model-view'
import { quote } from '../../shape/text'
import { type Dictionary, isObject } from '../../shape/values'
import { selection } from '../offer'
import { assertNotCopied, checkProposal, faultyReply, type Proposal } from '../proposal'
import { readLoad, withSources } from './on-demand'

/** A sound reply to an agent. It has a plan, something to load, or both. */
export interface AgentReply {
  readonly proposal?: Proposal
  readonly load: readonly string[]
}

export interface ReplySettings {
  /** The actions that the caller may use. */
  readonly catalogue: Catalogue
  /** With `onDemand`, the actions that are loaded. */
  readonly loaded?: ReadonlySet<string>
  readonly earlier: Program
  readonly raised?: Raised
}

const isBlank = (part: unknown): boolean =>
  part === undefined ||
  part === null ||
  (Array.isArray(part) && part.length === 0) ||
  (typeof part === 'string' && part.trim() === '')

/** The checker would say that there is no such action. */
function assertLoaded(steps: unknown, permitted: Catalogue, offered: Catalogue): void {
  for (const step of Array.isArray(steps) ? steps : []) {
    const name = step?.call?.action
    if (permitted.actions.has(name) && !offered.actions.has(name))
      throw faultyReply(`${quote(name)} is not loaded. Load it first, and read its signature.`)
  }
}

/** Reads and checks a reply to an agent. Prose is a `say`. Throws on a faulty one. */
export async function readAgentReply(text: string, settings: ReplySettings): Promise<AgentReply> {
  const { catalogue, loaded, earlier, raised } = settings
  const reply = readReply(catalogue, text)
  if (!isObject(reply.json)) throw faultyReply('Expected an object with "steps", "say" or both.')
  assertNotCopied(reply.json, [HIDDEN, WITHHELD])
  const plan: Dictionary = Object.fromEntries(
    Object.entries(reply.json).filter(([key, part]) => !isBlank(part) && !(loaded && key === 'load')),
  )
  const load = loaded ? readLoad(catalogue, reply.json.load) : []
  const hasPlan = Object.keys(plan).length > 0
  if (!hasPlan && load.length === 0) throw faultyReply('The reply has no steps and no "say".')
  const isNew = load.some((name) => !loaded?.has(name))
  // What is said beside a load of new actions is a remark on the way, and no answer.
  if (!hasPlan || (isNew && !plan.steps && !plan.result)) return { load }
  const offered = loaded ? selection(catalogue, withSources(catalogue, [...loaded, ...load])) : catalogue
  assertLoaded(plan.steps, catalogue, offered)
  return {
    load: isNew ? load : [],
    proposal: await checkProposal(offered, { ...reply, json: { steps: [], ...plan } }, earlier, raised),
  }
}
