import { type At, into } from '../program/program'
import type { ObjectCase, Shape } from '../shape/shape'
import { quote } from '../shape/text'
import { memoize } from '../shape/values'
import { declares, FORMS } from '../shape/wire'
import type { Findings } from './findings'

const RESERVED: ReadonlySet<string> = new Set(FORMS)

const loosely = (key: string): string => key.toLowerCase().replace(/[_-]/g, '')

const looseKeys = memoize(
  (fields: ObjectCase['fields']) => new Map([...fields.keys()].map((key) => [loosely(key), key])),
)

/** An open object would take a misspelt key as one more of its own, and the parameter that was meant would be absent. */
export function checkNearMiss(findings: Findings, { fields }: ObjectCase, place: Shape, key: string, at: At): void {
  const meant = fields.size > 0 ? looseKeys(fields).get(loosely(key)) : undefined
  if (meant === undefined || declares(place, key)) return
  findings.add('unknown_param', at, () => `There is no parameter ${quote(key)} here. Did you mean ${quote(meant)}?`)
}

/** An open object would take a reference with a key too many as data. */
export function checkReserved(findings: Findings, node: object, place: Shape, at: At): void {
  const keys = Object.keys(node)
  const reserved = keys.find((key) => RESERVED.has(key) && !declares(place, key))
  if (reserved === undefined) return
  const stranger = keys.find((key) => key !== reserved && !(reserved === '_as' && key === 'value'))
  const fault =
    stranger === undefined ? `${reserved} cannot be used here` : `${quote(stranger)} has no place beside ${reserved}`
  findings.add(
    'unknown_param',
    into(at, stranger ?? reserved),
    () => `${fault}. For data that has such a key, write the whole object as {"_json": "<JSON text>"}.`,
  )
}
