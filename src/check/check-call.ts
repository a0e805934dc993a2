import type { Callable } from '../action/callable'
import { paramsShape } from '../catalogue/catalogue'
import { type At, into, type Term } from '../program/program'
import { quote, suggest } from '../shape/text'
import { type Dictionary, isObject, own } from '../shape/values'
import { declares, EXPRESSION_KEY, isExpressionForm } from '../shape/wire'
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
  const recased = findings.mendCase(name, actions.keys(), nameAt)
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
  let node = findings.mendQuotedJson(own(call, key), paramsAt)
  if (node === undefined || node === null) {
    if (findings.mode !== 'mend') {
      findings.add('missing_param', paramsAt, () => `The call has no "${key}"; write "${key}": {} if there are none.`)
      return fault(place, paramsAt)
    }
    node = findings.repair(paramsAt, {}, `Added the missing "${key}"`)
  }
  if (catalogue.language && isObject(node) && isExpressionForm(node) && !declares(place, EXPRESSION_KEY)) {
    findings.add(
      'unknown_param',
      into(paramsAt, EXPRESSION_KEY),
      () => `"${key}" is never an expression as a whole: write each parameter out, with {"_expr": "…"} as its value.`,
    )
    return fault(place, paramsAt)
  }
  const params = reader.params(node, place, paramsAt, links)
  refineParams(findings, params)
  return params
}
