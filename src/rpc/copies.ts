import { isPlain, remember } from '../shape/values'
import type { Served } from './dispatcher.types'

type Named = ReadonlyMap<string, Served>

/** Needs approval whenever either of the two does. */
function eitherApproval(one: Served['needsApproval'], other: Served['needsApproval']): Served['needsApproval'] {
  if (!other || one === other) return one
  if (!one) return other
  if (typeof one !== 'function' || typeof other !== 'function') return true
  return async (input, caller) => (await one(input, caller)) || other(input, caller)
}

/** Admits only those whom both rules admit. A copy with no rule leaves `one` as it is, so it may stay public. */
function bothRules(one: Served['auth'], other: Served['auth']): Served['auth'] {
  if (typeof other !== 'function' || one === other) return one
  if (typeof one !== 'function') return other
  return async (identity) => (await one(identity)) === true && other(identity)
}

function withGatesOf(action: Served, copy: Served): Served {
  const needsApproval = eitherApproval(action.needsApproval, copy.needsApproval)
  const auth = bothRules(action.auth, copy.auth)
  return needsApproval === action.needsApproval && auth === action.auth ? action : { ...action, needsApproval, auth }
}

/** Each call of `with` makes a new object, so bound dependencies are compared one by one. */
function sameDeps(one: unknown, other: unknown): boolean {
  if (!isPlain(one) || !isPlain(other)) return one === other
  return Object.keys({ ...one, ...other }).every((key) => one[key] === other[key])
}

/**
 * These actions, each also behind the `needsApproval` and the `auth` rule of its copy among the others. The copy is the
 * action of the same name or, where neither name is on both sides, the one with the same handler, input and bound deps.
 */
export function gatedByCopies(actions: Named, others: Named): Map<string, Served> {
  const renamed = new Map<unknown, Served[]>()
  for (const other of others.values())
    if (!actions.has(other.name)) remember(renamed, other.execute, () => []).push(other)
  const copiesOf = ({ name, execute, input, deps }: Served): Served[] => {
    const namesake = others.get(name)
    if (namesake) return [namesake]
    return renamed.get(execute)?.filter((other) => other.input === input && sameDeps(other.deps, deps)) ?? []
  }
  return new Map([...actions].map(([name, action]) => [name, copiesOf(action).reduce(withGatesOf, action)]))
}
