import { ActionError } from '../action/error'
import type { Catalogue } from '../catalogue/catalogue'
import { bareChain } from '../catalogue/catalogue'
import { assertBounded } from '../catalogue/limits'
import { naturalValue, type Program, pathOf } from '../program/program'
import type { Repair } from '../reply/read-reply'
import { roundedNumberAt } from '../shape/numbers'
import type { Shape } from '../shape/shape'
import { messageOf, put } from '../shape/values'
import { checkPlan } from './check-plan'
import { checkTree } from './check-tree'
import { raiseDoubts } from './doubts'
import { Findings, type Mode, type Raised } from './findings'
import { ROUNDED } from './messages'
import { Reader } from './reader'

/** The one checker of chains. It throws if it finds issues, unless async refinements are still pending. */
function runChecker(
  catalogue: Catalogue,
  chain: unknown,
  mode: Mode,
  earlier?: Program,
  raised?: Raised,
): { program: Program; findings: Findings } {
  const findings = new Findings(mode, catalogue.limits, raised)
  try {
    // `response_format` hands such a reply on as text.
    if (typeof chain === 'string' && roundedNumberAt(chain) >= 0)
      findings.add('invalid_value', undefined, () => `The reply has ${ROUNDED}`)
    const node = bareChain(catalogue, chain)
    if (node !== chain) findings.readObject(chain, undefined, 'the root', [catalogue.syntax.root as string])
    assertBounded(node, catalogue.limits)
    const program = (catalogue.isPlan ? checkPlan : checkTree)(
      new Reader(catalogue, findings),
      node,
      earlier?.steps ?? [],
    )
    if (raised) raiseDoubts(catalogue, findings, program, earlier?.steps.length ?? 0)
    if (findings.pending.length === 0) findings.throwIfFaulty()
    return { program, findings }
  } catch (cause) {
    if (cause instanceof ActionError) throw cause
    // Limits set higher than the stack can follow, or a getter in the chain that throws.
    const code = cause instanceof RangeError ? 'limit_exceeded' : 'invalid_chain'
    const message = `The chain could not be read: ${messageOf(cause)}`
    throw new ActionError({ code, message, cause, issues: [{ code: 'invalid_value', path: [], message }] })
  }
}

/** The program of a sound chain; throws on any other. Async refinements are left to `check`. */
export const checkSync = (catalogue: Catalogue, chain: unknown): Program => runChecker(catalogue, chain, 'sync').program

/**
 * As `checkSync`, but a promise if a literal has an async refinement.
 *
 * @param earlier A program that this chain continues: its steps come first, and a plan's paths may start at them.
 */
export function check(catalogue: Catalogue, chain: unknown, earlier?: Program): Program | Promise<Program> {
  const { program, findings } = runChecker(catalogue, chain, 'async', earlier)
  if (findings.pending.length === 0) return program
  return Promise.all(findings.pending).then((reports) => {
    for (const report of reports) report()
    findings.throwIfFaulty()
    return program
  })
}

/**
 * Checks freshly parsed JSON, putting right in place what has only one reading. Gives the bare chain.
 *
 * @param raised Given where a faulty reply goes back to its model. Doubts are then issues too.
 */
export function mend(
  catalogue: Catalogue,
  json: unknown,
  earlier?: Program,
  raised?: Raised,
): { chain: unknown; repairs: Repair[] } {
  const holder = { chain: bareChain(catalogue, json) }
  const repairs = runChecker(catalogue, json, 'mend', earlier, raised).findings.repairs.map(
    ({ at, value, message }) => {
      const path = pathOf(at)
      const keys = ['chain', ...path]
      const parent = keys.slice(0, -1).reduce<object>((node, key) => Reflect.get(node, key), holder)
      put(parent, keys.at(-1) as string, value)
      return { path, message }
    },
  )
  return { chain: holder.chain, repairs }
}

/** The plain value that freshly parsed JSON stands for at a place, with no calls or paths in it. Throws on a faulty one. */
export function checkValue(catalogue: Catalogue, json: unknown, place: Shape): unknown {
  const findings = new Findings('mend', catalogue.limits)
  assertBounded(json, catalogue.limits)
  const term = new Reader(catalogue, findings).value(json, place, undefined, {})
  findings.throwIfFaulty()
  return naturalValue(term)
}

/** Checks steps that follow others, and gives them all. */
export const checkSteps = (catalogue: Catalogue, steps: unknown[], earlier: Program['steps']): Program['steps'] =>
  runChecker(catalogue, { steps }, 'sync', { isPlan: true, steps: earlier, result: [] }).program.steps
