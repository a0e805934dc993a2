import type { Catalogue } from '../catalogue/catalogue'
import { mayFeed, type Offer, offersFor } from '../catalogue/offers'
import { hasBrand, hasSecret } from '../shape/inspect'
import { EVERY, formatPath, type Segment } from '../shape/path'
import { typeName } from '../shape/print'
import { isKeyed, isList, type ObjectCase, type Shape } from '../shape/shape'
import { clip, quote, someOf, suggest } from '../shape/text'
import { kindOf } from '../shape/values'

/** Words a value for a message, after "found". A container, or what may be a secret, is told by its kind alone. */
export function found(value: unknown, place?: Shape): string {
  const kind = kindOf(value)
  if (kind === 'undefined') return 'nothing'
  if (kind === 'null') return 'null'
  if (!/^(string|number|boolean)$/.test(kind) || (place && hasSecret(place)))
    return kind === 'object' ? 'an object' : `a ${kind}`
  return typeof value === 'string' ? JSON.stringify(clip(value, 60)) : String(value)
}

function offerName(catalogue: Catalogue, { action, path }: Offer): string {
  if (!action) return `{"_ref": ${JSON.stringify(path)}}`
  if (!path) return action.name
  return catalogue.isPlan ? `${action.name} (its ${path})` : `${action.name} (with "select": ${JSON.stringify(path)})`
}

/** Says where a value for this place can come from. */
export function suggestSources(catalogue: Catalogue, place: Shape): string {
  const offers = offersFor(catalogue, place)
    .flat()
    .filter(({ shape }) => shape.cases.some(({ kind }) => kind !== 'null'))
  if (offers.length === 0) return hasBrand(place) || catalogue.strict ? ' No action gives one.' : ''
  return ` It can come from ${someOf(
    offers.map((offer) => offerName(catalogue, offer)),
    8,
  )}.`
}

/** Names the innermost field that keeps one object from fitting another, which two long types would not show. */
function culprit(catalogue: Catalogue, from: Shape, to: Shape, path: Segment[] = []): string {
  const [source, target] = [from, to].map(({ cases }) => {
    const some = cases.filter(({ kind }) => kind !== 'null')
    return some.length === 1 && path.length < 8 ? some[0] : undefined
  })
  if (
    source &&
    target &&
    isList(source) &&
    isList(target) &&
    source.rest &&
    target.rest &&
    !mayFeed(catalogue, source.rest, target.rest)
  )
    return culprit(catalogue, source.rest, target.rest, [...path, EVERY])
  for (const [key, wanted] of source && target && isKeyed(source) && isKeyed(target) ? target.fields : []) {
    const given = (source as ObjectCase).fields.get(key)
    if (given && !mayFeed(catalogue, given, wanted)) return culprit(catalogue, given, wanted, [...path, key])
    if (!given && !wanted.optional) return ` It does not declare ${clip(formatPath([...path, key]), 200)}.`
  }
  if (!path.some((segment) => segment !== EVERY)) return ''
  return ` Its ${clip(formatPath(path), 200)} is ${gives(catalogue, from)}, where ${typeName(to)} is expected.`
}

const gives = (catalogue: Catalogue, from: Shape): string =>
  typeName(from) + (from.optional && from.cases.length > 0 && !catalogue.isPlan ? ' or nothing' : '')

/** How an expression makes one kind of value into another, by `from>to`. */
const CONVERSIONS: Readonly<Record<string, string>> = {
  'string>date': 'new Date(text)',
  'number>date': 'new Date(milliseconds)',
  'date>string': 'date.toISOString(), with .slice(0, 10) for its day in UTC',
  'string>number': 'Number(text)',
  'number>string': 'String(number)',
  'list>set': 'new Set(list)',
  'set>list': '[...set]',
}

/** Says how to turn what an expression gives into what its place takes. No conversion gives a brand. */
export function suggestConversion(from: Shape, place: Shape): string | undefined {
  const kindsOf = ({ cases }: Shape): string[] =>
    cases.flatMap((type) => (type.kind === 'enum' ? [...type.values].map(kindOf) : type.kind))
  const way = kindsOf(from)
    .flatMap((kind) => place.cases.map((type) => CONVERSIONS[`${kind}>${type.kind}`]))
    .find(Boolean)
  return way && !hasBrand(place) ? ` Convert it: ${way}.` : undefined
}

/** @param advice Replaces the list of where such a value can come from. */
export function mismatch(catalogue: Catalogue, what: string, from: Shape, place: Shape, advice?: string): string {
  return `Expected ${typeName(place)}, but ${what} gives ${gives(catalogue, from)}.${culprit(catalogue, from, place)}${advice ?? suggestSources(catalogue, place)}`
}

export function notALiteral(catalogue: Catalogue, place: Shape): string {
  const why = hasBrand(place) ? 'cannot be written as a literal' : 'cannot be written as a literal in strict mode'
  return `${typeName(place)} ${why}.${suggestSources(catalogue, place)}`
}

/** @param segments The path up to and with the segment that `shape` lacks. */
export function noSuchField(segments: readonly Segment[], shape: Shape): string {
  const [owner, last] = [clip(formatPath(segments.slice(0, -1)), 200) || 'The output', segments.at(-1)]
  if (typeof last !== 'string') return `${owner} is ${typeName(shape)}, which has no ${formatPath(segments.slice(-1))}.`
  const fields = shape.cases.flatMap((type) => (isKeyed(type) ? [...type.fields.keys()] : []))
  const hint = shape.cases.some(isList)
    ? ' It is a list: use [0] for an item, or [*] for all.'
    : suggest(last, fields, 'fields')
  return `${owner} is ${typeName(shape)}, which has no field ${quote(last)}.${hint}`
}

export const noSuchParam = (key: string, known: Iterable<string>): string =>
  `There is no parameter ${quote(key)} here.${suggest(key, known, 'parameters')}`

export const BAD_PATH = 'Expected a path such as name.key, name["any key"], name[0] or name[*].key'

export const ROUNDED =
  'a whole number that is too long to be read exactly. Write it as a string, if its place takes one.'
