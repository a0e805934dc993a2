import { childAt, looksLike, tagsAgree } from '../shape/inspect'
import { isKeyed, type Problem, type Shape, type Verdict } from '../shape/shape'
import { type Dictionary, entriesOf, isPlain, type Key, mapChildren, own, withoutAbsent } from '../shape/values'

/** Wraps a value of an additional compatibility, so that `validateAround` lets it reach the handler as written. */
export class Verbatim {
  constructor(readonly value: unknown) {}
}

const isContainer = (value: unknown): value is object =>
  Array.isArray(value) || isPlain(value) || value instanceof Map || value instanceof Set

const childrenOf = (value: object): [unknown, unknown][] =>
  Array.isArray(value) || value instanceof Set ? [...[...value].entries()] : entriesOf(value)

const holdsVerbatim = (value: unknown): boolean =>
  value instanceof Verbatim || (isContainer(value) && childrenOf(value).some(([, child]) => holdsVerbatim(child)))

/** Replaces each `"$.NAME"` that the context has. */
export function substitute(value: unknown, context: Readonly<Dictionary>): unknown {
  if (isContainer(value)) return mapChildren(value, (child) => substitute(child, context))
  const given = typeof value === 'string' && value.startsWith('$.') ? own(context, value.slice(2)) : undefined
  return given === undefined ? value : given
}

/**
 * Validates an input that holds verbatim values. If they all pass their places unchanged, the whole schema runs as
 * usual. If not, each other part is validated on its own, and the containers' refinements have nothing to run on.
 */
export async function validateAround(input: unknown, root: Shape): Promise<Verdict> {
  const problems: Problem[] = []
  let ordinary = true
  const visit = async (value: unknown, shape: Shape | undefined, path: Key[]): Promise<unknown> => {
    const validate = (part: unknown): Verdict | Promise<Verdict> => shape?.body.validate?.(part) ?? { value: part }
    if (value instanceof Verbatim) {
      const verdict = await validate(value.value)
      ordinary &&= !verdict.problems && (verdict.value === value.value || isContainer(value.value))
      return value.value
    }
    if (!holdsVerbatim(value)) {
      const verdict = await validate(value)
      problems.push(...(verdict.problems ?? []).map((problem) => ({ ...problem, path: [...path, ...problem.path] })))
      return verdict.value
    }
    const type = shape?.cases.find((type) => looksLike(type, value) && tagsAgree(type, value as Dictionary))
    // Absent fields are visited too, for their defaults.
    const absent =
      type && isKeyed(type) ? Object.fromEntries([...type.fields.keys()].map((key) => [key, undefined])) : {}
    const whole = isPlain(value) ? { ...absent, ...value } : (value as object)
    const results = await Promise.all(
      childrenOf(whole).map(([key, child]) => visit(child, type && childAt(type, key), [...path, key as Key])),
    )
    let index = 0
    const rebuilt = mapChildren(whole, () => results[index++])
    return isPlain(rebuilt) ? withoutAbsent(rebuilt) : rebuilt
  }
  const value = await visit(input, root, [])
  const plain = (part: unknown): unknown =>
    part instanceof Verbatim ? part.value : isContainer(part) ? mapChildren(part, plain) : part
  if (ordinary && root.body.validate) return root.body.validate(plain(input))
  return problems.length > 0 ? { problems } : { value }
}
