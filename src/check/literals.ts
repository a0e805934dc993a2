import { unsealedCases } from '../catalogue/catalogue'
import { type At, isFixed, isLiteral, type Term } from '../program/program'
import { hasSeal, tagsAgree } from '../shape/inspect'
import { typeName } from '../shape/print'
import { type Case, isContainer, isKeyed, isList, isRecord, type Shape } from '../shape/shape'
import { suggest } from '../shape/text'
import { isObject, isPlain, kindOf, remember } from '../shape/values'
import { type Form, isTuple } from '../shape/wire'
import { readContainer } from './containers'
import { found, notALiteral } from './messages'
import { refine, validateTerm } from './refine'
import { mendScalar, readScalar } from './scalars'
import { reportUnknownTag } from './tags'
import { fault, type Scope, type ValueReader } from './value-reader'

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

/** Reads a value that a chain spells out, as the case of its place that takes it best. */
export class LiteralReader {
  /** The member of a union that each object was found to be, so that nested unions are tried once and not once for each. */
  private choices?: Map<unknown, Map<Shape, Case>>

  constructor(private readonly reader: ValueReader) {}

  /** Lets go of the choices so far, which are of no use in another call. */
  forgetChoices(): void {
    this.choices = undefined
  }

  /** @param only The kind of case that an `_as` asks for. */
  read(node: unknown, place: Shape, at: At, scope: Scope, form: Form | undefined, only?: string): Term {
    const allowed = scope.free ? unsealedCases(place) : this.reader.catalogue.literalCases(place)
    // Most places have one case, and need no list of candidates.
    const sole = place.cases.length === 1 && only === undefined ? allowed[0] : undefined
    if (sole && mayBe(sole, node, form)) return this.readAs(sole, node, place, at, scope, form)
    const candidates = allowed.filter((type) => mayBe(type, node, form) && (only ?? type.kind) === type.kind)
    // JSON reads a number such as 1e999 as Infinity.
    const overflowed = this.reader.findings.mode === 'mend' && typeof node === 'number' && !Number.isFinite(node)
    const unknown = node !== undefined && !overflowed && allowed.find(({ kind }) => kind === 'unknown')
    if (unknown) candidates.push(unknown)
    if (candidates.length === 0) return this.mendOrRefuse(node, place, at, scope, allowed)

    const type =
      candidates.length === 1 ? (candidates[0] as Case) : this.choose(candidates, node, place, at, scope, form)
    const checkpoint = this.reader.findings.checkpoint()
    const term = this.readAs(type, node, place, at, scope, form)
    if (candidates.length > 1 && isObject(node) && !isFixed(term))
      reportUnknownTag(this.reader.findings, checkpoint, candidates, node, at)
    // The union's own validator would also let through what only its sealed member admits.
    if (
      isLiteral(term) &&
      term.fixed &&
      type.validate &&
      place.cases.some((other) => other !== type && hasSeal(other))
    ) {
      const before = this.reader.findings.count
      validateTerm(this.reader.findings, term, type.validate)
      if (this.reader.findings.count > before) return fault(place, at)
    }
    return term
  }

  private readAs(type: Case, node: unknown, place: Shape, at: At, scope: Scope, form: Form | undefined): Term {
    if (isContainer(type) || (type.kind === 'unknown' && (Array.isArray(node) || isPlain(node)))) {
      return readContainer(this.reader, { type, node: node as object, place, at, scope, entries: form === '_entries' })
    }
    const value = type.kind === 'unknown' ? node : readScalar(type, node)
    if (value !== node) this.reader.findings.converted++
    return { kind: 'scalar', value, type, shape: place, at, fixed: true }
  }

  /** The member that takes the node with the fewest faults, then the fewest repairs, then most nearly as written. */
  private choose(candidates: Case[], node: unknown, place: Shape, at: At, scope: Scope, form: Form | undefined): Case {
    const { findings } = this.reader
    const pick = (): Case => {
      const agreeing = isObject(node) ? candidates.filter((type) => tagsAgree(type, node)) : candidates
      if (agreeing.length === 1) return agreeing[0] as Case
      let best: { type: Case; score: number[] } | undefined
      for (const type of agreeing.length > 0 ? agreeing : candidates) {
        const before = findings.checkpoint()
        const term = this.readAs(type, node, place, at, scope, form)
        const [issues = 0, repairs = 0, , undeclared = 0, converted = 0] = findings.checkpoint()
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
  private mendOrRefuse(node: unknown, place: Shape, at: At, scope: Scope, allowed: readonly Case[]): Term {
    const { findings, catalogue } = this.reader
    if (findings.mode === 'mend' && !scope.verbatim) {
      const unquoted = allowed.some(isContainer) ? findings.mendQuotedJson(node, at) : node
      const mended = unquoted !== node ? unquoted : mendScalar(findings, allowed, node, at)
      if (mended !== undefined) return this.reader.value(mended, place, at, scope)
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
