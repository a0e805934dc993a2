import { type At, into } from '../program/program'
import { childAt } from '../shape/inspect'
import { isKeyed, isList, type ObjectCase, type Shape } from '../shape/shape'
import { loosely, quote, suggest } from '../shape/text'
import { memoize } from '../shape/values'
import { declares, EXPRESSION_KEY, FORMS } from '../shape/wire'
import type { Findings } from './findings'
import type { ValueReader } from './value-reader'

const RESERVED: ReadonlySet<string> = new Set(FORMS)

const looseKeys = memoize(
  (fields: ObjectCase['fields']) => new Map([...fields.keys()].map((key) => [loosely(key), key])),
)

/**
 * Refuses `user_id` in an open object that declares `userId`. It would pass as an extra key, and leave `userId` out.
 */
export function checkNearMiss(findings: Findings, { fields }: ObjectCase, place: Shape, key: string, at: At): void {
  const meant = fields.size > 0 ? looseKeys(fields).get(loosely(key)) : undefined
  if (meant === undefined || declares(place, key)) return
  findings.add('unknown_param', at, () => `There is no parameter ${quote(key)} here. Did you mean ${quote(meant)}?`)
}

/** Refuses a reserved key in an open object, which would take `{ "_ref": "a", "note": "b" }` as plain data. */
export function checkReserved({ catalogue, findings }: ValueReader, node: object, place: Shape, at: At): void {
  const keys = Object.keys(node)
  const reserved = keys.find(
    (key) => (RESERVED.has(key) || (catalogue.language && key === EXPRESSION_KEY)) && !declares(place, key),
  )
  if (reserved === undefined) return
  const extraKey = keys.find((key) => key !== reserved && !(reserved === '_as' && key === 'value'))
  const fault =
    extraKey === undefined ? `${reserved} cannot be used here` : `${quote(extraKey)} has no place beside ${reserved}`
  findings.add(
    'unknown_param',
    into(at, extraKey ?? reserved),
    () => `${fault}. For data that has such a key, write the whole object as {"_json": "<JSON text>"}.`,
  )
}

/**
 * Refuses a key that an expression spelled out and that its place would drop, if a field of that place then stays
 * empty: `{ cusomer: 'Ada' }` would be an empty filter.
 */
export function checkDroppedKeys(findings: Findings, from: Shape, place: Shape, at: At, depth = 0): void {
  const targets = place.cases.filter(isKeyed)
  for (const source of depth < 4 ? from.cases.slice(0, 8) : []) {
    const item = isList(source) ? place.cases.find(isList)?.rest : undefined
    if (isList(source) && item)
      for (const inner of [...source.items, source.rest])
        if (inner) checkDroppedKeys(findings, inner, item, at, depth + 1)
    if (source.kind !== 'object') continue
    const empty = targets.flatMap(({ fields }) => [...fields.keys()].filter((key) => !source.fields.has(key)))
    for (const key of source.spelled ?? []) {
      const inner = targets[0] && childAt(targets[0], key)
      if (inner) checkDroppedKeys(findings, source.fields.get(key) as Shape, inner, at, depth + 1)
      const isTaken =
        declares(place, key) ||
        (targets.some(({ rest }) => rest) && !empty.some((name) => loosely(name) === loosely(key)))
      if (!isTaken && empty.length > 0)
        findings.add(
          'unknown_param',
          at,
          () =>
            `The expression gives the key ${quote(key)}, which has no place here.${suggest(key, empty, 'other parameters')}`,
        )
    }
  }
}
