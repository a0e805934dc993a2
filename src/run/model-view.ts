import { type ActionError, amend, mapTexts } from '../action/error'
import { HIDDEN, isContainer } from '../action/redact'
import { hidePlaces, SecretMasker } from '../action/secrets'
import type { Catalogue } from '../catalogue/catalogue'
import {
  deferredIn,
  isFixed,
  naturalValue,
  type Program,
  referencesIn,
  type Step,
  sourcesIn,
  sourcesOf,
  type Term,
} from '../program/program'
import { skippableBy } from '../program/skipping'
import { flowsIn, looksLike, shapesAt, surfaceFlows, tagsAgree } from '../shape/inspect'
import { type Flows, FROM_CONTEXT, SECRET, type Shape, UNKNOWN, UNTRUSTED } from '../shape/shape'
import { toText } from '../shape/text'
import { type Dictionary, isObject, mapChildren, own, put } from '../shape/values'

/** What a planning model sees in place of an untrusted value. */
export const WITHHELD = '[[untrusted]]'

const placeholderFor = (flows: Flows): string => (flows & UNTRUSTED && !(flows & SECRET) ? WITHHELD : HIDDEN)

/** A value with a placeholder at each place that has one of these marks, also where the place is null or absent. */
function hideMarked(
  value: unknown,
  shapes: readonly Shape[],
  marks: Flows,
  cover: (flows: Flows) => unknown = placeholderFor,
  depth = 0,
): unknown {
  const within = flowsIn(shapes)
  if (!(within & marks)) return value
  const surface = shapes.reduce((flows, shape) => flows | surfaceFlows(shape), 0)
  if (surface & marks || depth > 256) return cover(surface || within)
  if (!isContainer(value)) return value
  const alike = shapes
    .flatMap(({ cases }) => cases)
    .filter((type) => looksLike(type, value) && (!isObject(value) || tagsAgree(type, value)))
  if (alike.length === 0) return cover(within)
  const inside = (child: unknown, key: unknown): unknown =>
    hideMarked(child, shapesAt(alike, key), marks, cover, depth + 1)
  // Declared fields come first and in their order, so that neither says which of them an outsider filled.
  const declared = alike.flatMap((type) => (type.kind === 'object' ? [...type.fields.keys()] : []))
  if (declared.length === 0) return mapChildren(value, inside)
  const shown: Dictionary = {}
  for (const key of new Set([...declared, ...Object.keys(value)])) put(shown, key, inside(own(value, key), key))
  return shown
}

/** A value without its untrusted parts. */
export const withheld = (value: unknown, shape: Shape): unknown => hideMarked(value, [shape], UNTRUSTED)

const flowsOfTerm = (term: Term): Flows => flowsIn(sourcesIn(term).map(({ shape }) => shape))

/** A result's value, masked by what its term drew on. A part that can't be traced to its own term is hidden whole. */
function concealTerm(value: unknown, term: Term, marks: Flows): unknown {
  const flows = flowsOfTerm(term) & (marks | SECRET)
  if (!flows || (value === undefined && !(flows & UNTRUSTED))) return value
  if (term.kind === 'reference' && term.reference.from === 'context') return placeholderFor(flows)
  if (term.kind === 'reference' || term.kind === 'expression')
    return conceal(value, sourcesOf(term)[0]?.shape as Shape, marks)
  const isTraceable = term.kind === 'list' || (term.kind === 'object' && term.entries.every(({ key }) => isFixed(key)))
  if (!isTraceable || value === undefined || flows & UNTRUSTED) return placeholderFor(flows)
  if (term.kind === 'list')
    return term.items.map((item, index) => concealTerm((value as unknown[])[index], item, marks))
  const entries = term.entries.map(({ key, value: inner }) => {
    const name = String(typeof key === 'string' ? key : naturalValue(key))
    return [name, concealTerm(own(value as object, name), inner, marks)]
  })
  return Object.fromEntries(entries)
}

/** Whether an outsider has a say in whether a term needs a skipped step, and so in whether it has a value at all. */
function mayBeSteeredAway(term: Term, steps: readonly Step[]): boolean {
  const computations = deferredIn(term).flatMap((part) => (part.kind === 'expression' ? [part.computation] : []))
  return skippableBy(steps, referencesIn(term), computations) === 'untrusted'
}

const conceal = (value: unknown, shape: Shape, marks: Flows): unknown =>
  hideMarked(hidePlaces(value, shape), [shape], marks)

/** Stands between a run and a model. It hides secrets and the context, by their types and wherever their text turns up. */
export class ModelView {
  private readonly context = new SecretMasker()

  /** @param marks What else to hide: a planning model never reads what is `UNTRUSTED`. */
  constructor(
    private readonly secrets: SecretMasker,
    private readonly marks: Flows = 0,
  ) {}

  /**
   * Learns the context as it was given, and as its defaults and transforms make it. What is withheld by its type is not
   * learned, or an outsider could pick the plain values that are masked.
   */
  async learn({ context }: Catalogue, given: Readonly<Dictionary> = {}): Promise<void> {
    const add = (value: unknown, shape: Shape): void =>
      this.context.add(hideMarked(value, [shape], this.marks, () => null))
    for (const [name, value] of Object.entries(given ?? {})) add(value, context.get(name)?.accepts ?? UNKNOWN)
    for (const [name, { validate, yields }] of context) add((await validate(own(given, name))).value, yields)
  }

  text(text: string): string {
    return this.context.maskText(this.secrets.maskText(text))
  }

  /** A value as JSON. It is masked in that form, since a `toJSON` may bring out what the value itself keeps in. */
  value(value: unknown, shape?: Shape): unknown {
    const text = toText((shape ? conceal(value, shape, this.marks | FROM_CONTEXT) : value) ?? null)
    try {
      return this.context.mask(this.secrets.mask(JSON.parse(text)))
    } catch {
      return this.text(text)
    }
  }

  /** A chain's data as JSON: hidden by type where the program draws on what is private, and by text everywhere. */
  data(data: unknown, { steps, result }: Program): unknown {
    if (result.length === 0) return this.value(data, (steps.at(-1) as Step).shape)
    const marks = this.marks | FROM_CONTEXT
    const show = (name: string, term: Term): unknown =>
      marks & UNTRUSTED && mayBeSteeredAway(term, steps)
        ? WITHHELD
        : concealTerm(own(data as object, name), term, marks)
    return this.value(Object.fromEntries(result.map(({ name, value }) => [name, show(name, value)])))
  }

  /** The value of a term as JSON, hidden by what the term drew on. */
  term(value: unknown, term: Term): unknown {
    return this.value(concealTerm(value, term, this.marks | FROM_CONTEXT))
  }

  error(error: ActionError): ActionError {
    return amend(
      error,
      mapTexts(error, (text) => this.text(text)),
    )
  }
}
