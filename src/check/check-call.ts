import type { Callable } from '../action/callable'
import { paramsShape } from '../catalogue/catalogue'
import {
  type At,
  type Deferred,
  deferredIn,
  into,
  naturalValue,
  type Reference,
  referencesOf,
  type Step,
  type Term,
} from '../program/program'
import { exposes } from '../shape/conform'
import { hasSecret } from '../shape/inspect'
import { quote, suggest } from '../shape/text'
import { type Dictionary, own } from '../shape/values'
import { found } from './messages'
import type { Reader } from './reader'
import { refineParams } from './refine'
import { fault, type Links } from './value-reader'

/** The action that a call names. */
export function readAction({ catalogue, findings }: Reader, call: Dictionary, at: At): Callable | undefined {
  const { actions, syntax } = catalogue
  const name = own(call, syntax.name)
  const known = actions.get(name as string)
  if (known) return known
  const nameAt = into(at, syntax.name)
  const recased = findings.recase(name, actions.keys(), nameAt)
  if (recased !== undefined) return actions.get(recased)
  return findings.add('unknown_action', nameAt, () => {
    const fault =
      typeof name === 'string'
        ? `There is no ${syntax.name} ${quote(name)}.`
        : `Expected "${syntax.name}" to be a name, found ${found(name)}.`
    return fault + suggest(typeof name === 'string' ? name : '', actions.keys(), `${syntax.name}s`)
  })
}

/** A call's parameters, with their literals held to their refinements. */
export function readParams(reader: Reader, action: Callable, call: Dictionary, at: At, links: Links): Term {
  const { catalogue, findings } = reader
  const key = catalogue.syntax.params
  const place = paramsShape(action)
  const paramsAt = into(at, key)
  let node = findings.unquote(own(call, key), paramsAt)
  if (node === undefined || node === null) {
    if (findings.mode !== 'mend') {
      findings.add('missing_param', paramsAt, () => `The call has no "${key}"; write "${key}": {} if there are none.`)
      return fault(place, paramsAt)
    }
    node = findings.repair(paramsAt, {}, `Added the missing "${key}"`)
  }
  const params = reader.params(node, place, paramsAt, links)
  refineParams(findings, params)
  return params
}

const carriesSecret = (deferred: Deferred): boolean => referencesOf(deferred).some(({ shape }) => hasSecret(shape))

function exposesSecret(deferred: Deferred): boolean {
  if (deferred.kind === 'reference') return exposes(deferred.reference.shape, deferred.shape)
  return carriesSecret(deferred) && !deferred.shape.cases.every((type) => type.secret || type.kind === 'null')
}

/** What a step's parameters draw on, once their holes are settled. */
export function survey(
  params: Term,
  deferredTerms: readonly Deferred[],
): Pick<Step, 'references' | 'secrets' | 'hasCompatibleValues'> {
  const references: Reference[] = []
  for (const deferred of deferredTerms) for (const reference of referencesOf(deferred)) references.push(reference)
  const hasCompatibleValues = deferredTerms.some(({ kind }) => kind === 'compatible')
  if (params.kind !== 'object' || !references.some(({ shape }) => hasSecret(shape)))
    return { references, hasCompatibleValues }
  // A text shows with just its secrets masked. Any other value may be too plain to be found again, so it is hidden whole.
  const whole = (term: Term): boolean =>
    deferredIn(term).some((deferred) => deferred.kind === 'reference' && exposesSecret(deferred))
  const keys = params.entries
    .filter(({ value }) => whole(value))
    .map(({ key }) => (typeof key === 'string' ? key : naturalValue(key)))
  return { references, hasCompatibleValues, secrets: { params: keys, exposed: deferredTerms.some(exposesSecret) } }
}
