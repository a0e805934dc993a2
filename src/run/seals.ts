import { type CallStep, isFixed, isLiteral, pathOf, type Term, termsIn } from '../program/program'
import type { PendingVerdicts } from '../shape/conform'
import { casesWithin, childrenOf, fillableCases, hasSeal, looksLike } from '../shape/inspect'
import { SKIPPED } from '../shape/nothing'
import { typeName } from '../shape/print'
import type { Case, Problem, Shape, Verdict } from '../shape/shape'
import { memoize } from '../shape/values'

const isCarried = ({ kind }: Term): boolean => kind === 'reference' || kind === 'expression'

/** The members of its place that a term was accepted as. `conform` finds those of a reference. */
function membersOf(term: Term): readonly Case[] {
  if (isLiteral(term)) return [term.type]
  return term.kind === 'text' ? fillableCases(term.shape).filter((type) => !type.brands) : []
}

/** Whether a type holds, at any depth, a union in which a seal stands beside something other than null. */
const hasUnionWithSeal = memoize((root: Shape) =>
  [root, ...[...casesWithin(root.cases)].flatMap(childrenOf)].some(
    (shape) => shape.cases.filter(({ kind }) => kind !== 'null').length > 1 && hasSeal(shape),
  ),
)

function partsBesideSealsIn(term: Term): Term[] {
  if (isFixed(term) || !hasSeal(term.shape)) return []
  if (isCarried(term)) return hasUnionWithSeal(term.shape) ? [term] : []
  const members = membersOf(term)
  const rivalled = term.shape.cases.some((type) => !members.includes(type) && hasSeal(type))
  return [...termsIn(term).flatMap(partsBesideSealsIn), ...(rivalled && members.length > 0 ? [term] : [])]
}

/** The parts of a step's input that are known only at run time, and stand in a union beside a sealed member. */
export const partsBesideSeals = ({ params }: CallStep): readonly Term[] => partsBesideSealsIn(params)

/**
 * Validates an input. A part that stands in a union beside a sealed member must pass as the member that the checker
 * took it for, since the union's own validator would also let through what only the sealed member admits.
 */
export async function validateBesideSeals(
  step: CallStep,
  input: unknown,
  evaluate: (term: Term, late: PendingVerdicts) => unknown,
): Promise<Verdict> {
  for (const term of partsBesideSeals(step)) {
    const late: PendingVerdicts = []
    const value = evaluate(term, late)
    if (value === undefined || value === SKIPPED) continue
    const passes = (verdict: Verdict | undefined): boolean => !verdict?.problems
    const alike = membersOf(term).filter((type) => looksLike(type, value))
    const verdicts = await Promise.all(isCarried(term) ? late : alike.map((type) => type.validate?.(value)))
    if (isCarried(term) ? verdicts.every(passes) : verdicts.some(passes)) continue
    const base = pathOf(term.at).slice(pathOf(step.params.at).length)
    const problems: readonly Problem[] = (isLiteral(term) && verdicts[0]?.problems) || [
      { path: [], message: `The value turned out not to be ${typeName(term.shape)}` },
    ]
    return { problems: problems.map(({ path, message }) => ({ path: [...base, ...path], message })) }
  }
  return step.action.input.validate(input)
}
