import type { Catalogue } from '../catalogue/catalogue'
import { type At, into, type Term } from '../program/program'
import { hasSeal } from '../shape/inspect'
import { typeName } from '../shape/print'
import { isKeyed, type Shape } from '../shape/shape'
import { type Dictionary, isObject, isPlain } from '../shape/values'
import { declares, EXPRESSION_KEY, type Form, formOf, isExpressionForm, takesNull } from '../shape/wire'
import type { Findings } from './findings'
import { LiteralReader } from './literals'
import { found, notALiteral } from './messages'
import { untrustedNamesIn } from './provenance'
import { refine } from './refine'
import { mendLongNumber } from './scalars'
import { fault, type Links, type Scope, type ValueReader } from './value-reader'

/**
 * Reads the values in a chain against the types of their places. A reserved form is told apart here, and `Links` turns
 * it into a term. A nested call is not entered: it is left as a deferred term.
 */
export class Reader implements ValueReader {
  private readonly literals = new LiteralReader(this)

  constructor(
    readonly catalogue: Catalogue,
    readonly findings: Findings,
  ) {}

  /** Reads a call's parameters, which are never a call themselves. */
  params(node: unknown, place: Shape, at: At, links: Links): Term {
    this.literals.forgetChoices()
    const form = isObject(node) ? formOf(node, place) : undefined
    if (form === '_json') return this.json(node as Dictionary, place, at, {})
    return this.literals.read(node, place, at, { links }, form === '_entries' ? form : undefined)
  }

  value(node: unknown, place: Shape, at: At, scope: Scope): Term {
    if (typeof node === 'bigint' && this.findings.mode === 'mend') return this.longNumber(node, place, at, scope)
    const plain = isPlain(node)
    const form = plain && !scope.verbatim ? formOf(node, place) : undefined
    const omitted = (node === null && !takesNull(place)) || (form === '_omit' && (node as Dictionary)._omit === true)
    if (place.optional && (node === undefined || omitted)) {
      if (omitted) this.findings.converted++
      return { kind: 'absent', shape: place, at }
    }
    if (form === '_json') return this.json(node as Dictionary, place, at, scope)
    const linked = plain && scope.links ? this.link(node, form, place, at, scope.links) : undefined
    if (linked) return linked
    if (this.catalogue.compatibilities.length > 0 && !scope.free) {
      const compatible = this.compatible(node, place, at, scope)
      if (compatible) return compatible
    }
    if (form === '_as') return this.tagged(node as Dictionary, place, at, scope)
    if (form === undefined || form === '_entries') return this.literals.read(node, place, at, scope, form)
    this.findings.add('invalid_value', at, () => `Expected ${typeName(place)}; ${form} cannot be used here.`)
    return fault(place, at)
  }

  /** Reads a reply's whole number that a JavaScript number can't hold, and that `readReply` has kept as a bigint. */
  private longNumber(node: bigint, place: Shape, at: At, scope: Scope): Term {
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
    const parsed = typeof text === 'string' ? findings.parseEmbedded(text, at) : undefined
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

  /** Reads a value as an additional compatibility of its place, if one takes it with no issue and no repair. */
  private compatible(node: unknown, place: Shape, at: At, { verbatim }: Scope): Term | undefined {
    for (const { admits } of this.catalogue.compatibilitiesAt(place)) {
      const checkpoint = this.findings.checkpoint()
      const value = this.value(node, admits, at, { verbatim, free: true })
      refine(this.findings, value)
      const [issues, repairs] = this.findings.checkpoint()
      if (issues === checkpoint[0] && repairs === checkpoint[1])
        return { kind: 'compatible', value, untrusted: untrustedNamesIn(this.catalogue, value), shape: place, at }
      this.findings.rewind(checkpoint)
    }
    return undefined
  }

  /** Reads `{ "_as": kind, "value": … }`. */
  private tagged({ _as: kind, value }: Dictionary, place: Shape, at: At, scope: Scope): Term {
    const form = isPlain(value) ? formOf(value, place) : undefined
    return this.literals.read(
      value,
      place,
      into(at, 'value'),
      scope,
      form === '_entries' ? form : undefined,
      String(kind),
    )
  }
}
