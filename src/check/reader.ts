import { type Catalogue, unsealedCases } from '../catalogue/catalogue'
import { type At, into, isFixed, isLiteral, type Term } from '../program/program'
import { hasSeal, tagsAgree } from '../shape/inspect'
import { typeName } from '../shape/print'
import { type Case, isKeyed, isList, isRecord, type Shape } from '../shape/shape'
import { suggest } from '../shape/text'
import { type Dictionary, isObject, isPlain, kindOf, remember } from '../shape/values'
import { declares, EXPRESSION_KEY, type Form, formOf, isExpressionForm, isTuple, takesNull } from '../shape/wire'
import { readContainer } from './containers'
import type { Findings } from './findings'
import { found, notALiteral } from './messages'
import { refine, validateTerm } from './refine'
import { mendLongNumber, mendScalar, readScalar } from './scalars'
import { blameTag } from './tags'
import { fault, type Links, type Scope, type ValueReader } from './value-reader'

/** Whether a node could be written for a case, judged by its JSON type and its form. */
function mayBe(type: Case, node: unknown, form: Form | undefined): boolean {
  const kind = kindOf(node)
  if (form === '_entries') return isRecord(type)
  if (isList(type)) return kind === 'list' || kind === type.kind || (kind === 'object' && isTuple(type))
  if (isKeyed(type)) return kind === 'object' || kind === type.kind
  return type.kind !== 'unknown' && readScalar(type, node) !== undefined
}

function isLess(a: readonly number[], b: readonly number[]): boolean {
  const index = a.findIndex((value, index) => value !== b[index])
  return index >= 0 && (a[index] as number) < (b[index] as number)
}

/** Reads the values in a chain against the types of their places. It does not enter calls: it leaves deferred terms for them. */
export class Reader implements ValueReader {
  /** The member of a union that each object was found to be, so that nested unions are tried once and not once for each. */
  private choices?: Map<unknown, Map<Shape, Case>>

  constructor(
    readonly catalogue: Catalogue,
    readonly findings: Findings,
  ) {}

  /** Reads a call's parameters, which are never a call themselves. */
  params(node: unknown, place: Shape, at: At, links: Links): Term {
    this.choices = undefined
    const form = isObject(node) ? formOf(node, place) : undefined
    if (form === '_json') return this.json(node as Dictionary, place, at, {})
    return this.literal(node, place, at, { links }, form === '_entries' ? form : undefined)
  }

  value(node: unknown, place: Shape, at: At, scope: Scope): Term {
    if (typeof node === 'bigint' && this.findings.mode === 'mend') return this.digits(node, place, at, scope)
    const form = !scope.verbatim && isPlain(node) ? formOf(node, place) : undefined
    const omitted = (node === null && !takesNull(place)) || (form === '_omit' && (node as Dictionary)._omit === true)
    if (place.optional && (node === undefined || omitted)) {
      if (omitted) this.findings.converted++
      return { kind: 'absent', shape: place, at }
    }
    if (form === '_json') return this.json(node as Dictionary, place, at, scope)
    const linked = scope.links && isPlain(node) ? this.link(node, form, place, at, scope.links) : undefined
    if (linked) return linked
    if (this.catalogue.compatibilities.length > 0 && !scope.free) {
      const extra = this.extra(node, place, at, scope)
      if (extra) return extra
    }
    if (form === '_as') return this.tagged(node as Dictionary, place, at, scope)
    if (form === undefined || form === '_entries') return this.literal(node, place, at, scope, form)
    this.findings.add('invalid_value', at, () => `Expected ${typeName(place)}; ${form} cannot be used here.`)
    return fault(place, at)
  }

  /** A reply's whole number that a JavaScript number can't hold. */
  private digits(node: bigint, place: Shape, at: At, scope: Scope): Term {
    const kept = mendLongNumber(this.findings, place, node, at)
    return kept === undefined ? fault(place, at) : this.value(kept, place, at, scope)
  }

  private link(
    node: Dictionary,
    form: Form | undefined,
    place: Shape,
    at: At,
    links: Links,
    wrapped = false,
  ): Term | undefined {
    if (form === '_ref') return links.ref(node._ref, place, at)
    if (form === '_text') return links.text(node._text, place, at)
    if (links.expression && isExpressionForm(node) && (wrapped || !declares(place, EXPRESSION_KEY)))
      return links.expression(node[EXPRESSION_KEY], place, at)
    if (form === '_call' && !wrapped && isObject(node._call)) {
      const [inner, keys] = [node._call, Object.keys(node._call).join()]
      return this.link(
        inner,
        keys === '_ref' || keys === '_text' ? keys : undefined,
        place,
        into(at, form),
        links,
        true,
      )
    }
    return wrapped || this.isCall(node, place) ? links.call(node, place, at) : undefined
  }

  private isCall(node: Dictionary, place: Shape): boolean {
    const { name, params } = this.catalogue.syntax
    if (!Object.hasOwn(node, name) || declares(place, name)) return false
    if (!place.cases.some((type) => type.kind === 'unknown' || (isKeyed(type) && type.rest))) return true
    // Where any key may stand, only the full look of a call makes one.
    const callKeys = Object.keys(node).every((key) => key === name || key === params || key === 'select')
    return callKeys && typeof node[name] === 'string' && Object.hasOwn(node, params)
  }

  private json({ _json: text }: Dictionary, place: Shape, at: At, scope: Scope): Term {
    const { findings, catalogue } = this
    const parsed = typeof text === 'string' ? findings.embedded(text, at) : undefined
    if (hasSeal(place)) findings.add('literal_not_allowed', at, () => notALiteral(catalogue, place))
    else if (!parsed)
      findings.add(
        'invalid_value',
        into(at, '_json'),
        () => `Expected JSON text in a string, such as "{\\"a\\":1}" or "\\"a\\""; found ${found(text, place)}.`,
      )
    else return this.value(parsed.value, place, into(at, '_json'), { verbatim: true, free: scope.free })
    return fault(place, at)
  }

  private extra(node: unknown, place: Shape, at: At, { verbatim }: Scope): Term | undefined {
    for (const { admits } of this.catalogue.compatibilitiesAt(place)) {
      const mark = this.findings.mark()
      const value = this.value(node, admits, at, { verbatim, free: true })
      refine(this.findings, value)
      const [issues, repairs] = this.findings.mark()
      if (issues === mark[0] && repairs === mark[1]) return { kind: 'compatible', value, shape: place, at }
      this.findings.rewind(mark)
    }
    return undefined
  }

  private tagged({ _as: kind, value }: Dictionary, place: Shape, at: At, scope: Scope): Term {
    const form = isPlain(value) ? formOf(value, place) : undefined
    return this.literal(value, place, into(at, 'value'), scope, form === '_entries' ? form : undefined, String(kind))
  }

  private literal(node: unknown, place: Shape, at: At, scope: Scope, form: Form | undefined, only?: string): Term {
    const allowed = scope.free ? unsealedCases(place) : this.catalogue.literalCases(place)
    // Most places have one case, and need no list of candidates.
    const sole = place.cases.length === 1 && only === undefined ? allowed[0] : undefined
    if (sole && mayBe(sole, node, form)) return this.as(sole, node, place, at, scope, form)
    const candidates = allowed.filter((type) => mayBe(type, node, form) && (only ?? type.kind) === type.kind)
    // JSON reads a number such as 1e999 as Infinity.
    const overflowed = this.findings.mode === 'mend' && typeof node === 'number' && !Number.isFinite(node)
    const unknown = node !== undefined && !overflowed && allowed.find(({ kind }) => kind === 'unknown')
    if (unknown) candidates.push(unknown)
    if (candidates.length === 0) return this.refuse(node, place, at, scope, allowed)

    const type =
      candidates.length === 1 ? (candidates[0] as Case) : this.choose(candidates, node, place, at, scope, form)
    const mark = this.findings.mark()
    const term = this.as(type, node, place, at, scope, form)
    if (candidates.length > 1 && isObject(node) && !isFixed(term)) blameTag(this.findings, mark, candidates, node, at)
    // The union's own validator would also let through what only its sealed member admits.
    if (
      isLiteral(term) &&
      term.fixed &&
      type.validate &&
      place.cases.some((other) => other !== type && hasSeal(other))
    ) {
      const before = this.findings.count
      validateTerm(this.findings, term, type.validate)
      if (this.findings.count > before) return fault(place, at)
    }
    return term
  }

  private as(type: Case, node: unknown, place: Shape, at: At, scope: Scope, form: Form | undefined): Term {
    if (isList(type) || isKeyed(type) || (type.kind === 'unknown' && (Array.isArray(node) || isPlain(node)))) {
      return readContainer(this, { type, node: node as object, place, at, scope, entries: form === '_entries' })
    }
    const value = type.kind === 'unknown' ? node : readScalar(type, node)
    if (value !== node) this.findings.converted++
    return { kind: 'scalar', value, type, shape: place, at, fixed: true }
  }

  /** The member that takes the node with the fewest faults, then the fewest repairs, then most nearly as written. */
  private choose(candidates: Case[], node: unknown, place: Shape, at: At, scope: Scope, form: Form | undefined): Case {
    const { findings } = this
    const pick = (): Case => {
      const agreeing = isObject(node) ? candidates.filter((type) => tagsAgree(type, node)) : candidates
      if (agreeing.length === 1) return agreeing[0] as Case
      let best: { type: Case; score: number[] } | undefined
      for (const type of agreeing.length > 0 ? agreeing : candidates) {
        const before = findings.mark()
        const term = this.as(type, node, place, at, scope, form)
        const [issues = 0, repairs = 0, , undeclared = 0, converted = 0] = findings.mark()
        if (isLiteral(term) && term.fixed && type.validate) validateTerm(findings, term, type.validate)
        else if (!isFixed(term)) refine(findings, term)
        const score = [
          issues,
          repairs,
          Number(findings.count > issues),
          Number(type.kind === 'unknown'),
          undeclared,
          converted,
        ]
        findings.rewind(before)
        if (!best || isLess(score, best.score)) best = { type, score }
      }
      return best?.type as Case
    }
    if (typeof node !== 'object' || node === null) return pick()
    this.choices ??= new Map()
    return remember(
      remember(this.choices, node, () => new Map()),
      place,
      pick,
    )
  }

  /** No case takes the node as it is: mend it if that is safe, or say what is wrong. */
  private refuse(node: unknown, place: Shape, at: At, scope: Scope, allowed: readonly Case[]): Term {
    const { findings, catalogue } = this
    if (findings.mode === 'mend' && !scope.verbatim) {
      const unquoted = allowed.some((type) => isList(type) || isKeyed(type)) ? findings.unquote(node, at) : node
      const mended = unquoted !== node ? unquoted : mendScalar(findings, allowed, node, at)
      if (mended !== undefined) return this.value(mended, place, at, scope)
    }
    const barred = place.cases.filter((type) => !allowed.includes(type))
    const onlyBarred = barred.length > 0 && node !== null && allowed.every(({ kind }) => kind === 'null')
    if (
      node !== undefined &&
      (onlyBarred || barred.some((type) => type.kind === 'unknown' || mayBe(type, node, undefined)))
    ) {
      findings.add('literal_not_allowed', at, () => notALiteral(catalogue, place))
      return fault(place, at)
    }
    findings.add('invalid_value', at, () => {
      const values = allowed.flatMap((type) => (type.kind === 'enum' ? [...type.values].map(String) : []))
      const near = typeof node === 'string' && values.length > 8 ? suggest(node, values, 'values') : ''
      const date = allowed.some(({ kind }) => kind === 'date')
        ? ' Write a date as ISO 8601 with its zone: "2031-03-04T05:06:07Z".'
        : ''
      return `Expected ${typeName(place)}, found ${found(node, place)}.${near}${date}`
    })
    return fault(place, at)
  }
}
