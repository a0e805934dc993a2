import { type Catalogue, takesText } from '../catalogue/catalogue'
import type { ExpressionChecker, Names, Use } from '../catalogue/language'
import { type At, type Computation, RESULT, type Reference, type Term } from '../program/program'
import { fitOf } from '../shape/fit'
import { formatPath, parsePath, shapeAt } from '../shape/path'
import { typeName } from '../shape/print'
import { FROM_CONTEXT, marked, optional, type Shape, shapeOf, UNKNOWN } from '../shape/shape'
import { clip, oneLine, quote, suggest } from '../shape/text'
import { type Dictionary, memoize } from '../shape/values'
import { checkDroppedKeys } from './keys'
import { BAD_PATH, found, mismatch, noSuchField, notALiteral, suggestConversion, suggestSources } from './messages'
import type { Reader } from './reader'
import { BRACES_HELP, splitTemplate } from './template'
import { fault, type Links } from './value-reader'

/** What a name in a path stands for. A faulty one has no shape, and paths from it are not checked: its fault is known. */
export interface Named {
  readonly from: Reference['from']
  readonly shape?: Shape
  readonly isComputed?: boolean
  readonly mayBeSkipped?: boolean
  readonly isRemembered?: boolean
}

export const contextShape = memoize(({ context }: Catalogue) =>
  shapeOf({
    kind: 'object',
    fields: new Map([...context].map(([name, { yields }]) => [name, marked(yields, FROM_CONTEXT)])),
  }),
)

/** The words of a path alone, with nothing that only an expression could have. */
const PLAIN_PATH = /^[\p{L}\p{N}_$-]+(\.[\p{L}\p{N}_$-]+|\[(\*|\d+|"(?:[^"\\]|\\.)*")\])*$/u

const ONLY_PICKS = ' A path only picks: to count, calculate or take the last item, write'

/** Ends the message about a path that tries to compute, by where the path stands. */
const EXPRESSION_HINTS = {
  value: `${ONLY_PICKS} {"_expr": "…"}.`,
  when: `${ONLY_PICKS} "when" as a plain string, with an expression as in _expr.`,
  each: '',
}

/** The names that a plan's paths can start at, as far as the checker has come. */
export class PlanScope implements Links {
  readonly steps = new Map<string, Named>()
  /** Set inside a step that has `each`. */
  item: Named | undefined
  /** The types that the `when` of the step in hand has narrowed names to. */
  narrowed: ReadonlyMap<string, Shape> | undefined
  private checkExpression?: ExpressionChecker
  /** Ids that were refused, and so may be why a path does not parse. */
  readonly badIds: string[] = []

  /** @param laterIds Gives the ids of all the plan's steps. */
  constructor(
    private readonly reader: Reader,
    private readonly laterIds: () => ReadonlySet<unknown>,
  ) {}

  /** Whether no further step may have this id. */
  isTaken(id: string): boolean {
    const named = this.steps.get(id)
    return named !== undefined && !named.isRemembered
  }

  private find(name: string): Named | undefined {
    const named: Named | undefined =
      name === '$'
        ? { from: 'context', shape: contextShape(this.reader.catalogue) }
        : name === 'item'
          ? this.item
          : this.steps.get(name)
    const shape = this.narrowed?.get(name)
    return named && shape?.cases.length ? { ...named, shape } : named
  }

  /** Whether the text of an `each` is a path, and not an expression. An odd key makes a path only where it is declared. */
  isPath(text: unknown): boolean {
    if (!this.reader.catalogue.language) return true
    if (typeof text !== 'string' || text.startsWith('[')) return false
    if (text.length < 1000 && PLAIN_PATH.test(text)) return true
    const path = parsePath(text)
    const start = path && this.find(String(path[0]))?.shape
    if (!start) return false
    const { shape, stuckAt } = shapeAt(start, path, 1)
    return stuckAt === undefined && (!/[()?|&]/.test(text) || shape.cases.every(({ kind }) => kind !== 'unknown'))
  }

  /** The computation that an expression makes, or nothing if it or a step that it uses is faulty. */
  compute(text: unknown, at: At, use: Use): Computation | undefined {
    const { findings, catalogue } = this.reader
    const { language, limits, actions } = catalogue
    if (!language)
      return findings.add('invalid_value', at, () => 'Expressions are turned off here: use paths, _ref and _text.')
    if (typeof text !== 'string')
      return findings.add('invalid_value', at, () => `Expected the expression as a plain string, found ${found(text)}.`)
    let usesFaultyStep = false
    const names: Names = {
      typeOf: (name) => {
        const named = this.find(name)
        usesFaultyStep ||= named !== undefined && !named.shape
        return named && (named.shape && named.mayBeSkipped ? optional(named.shape) : (named.shape ?? UNKNOWN))
      },
      explainMissing: (name) => this.noSuchName(name),
      isAction: (name) => actions.has(name),
    }
    this.checkExpression ??= language.checker(limits)
    const expression = this.checkExpression(text, names, use)
    if (usesFaultyStep) return undefined
    if (Array.isArray(expression)) {
      for (const { code, message } of expression) findings.add(code, at, () => message)
      return undefined
    }
    const references = expression.reads.map(({ name, segments, hasFallback }): Reference => {
      const { from, shape: start = UNKNOWN } = this.find(name) as Named
      const { shape, stuckAt } = shapeAt(start, segments)
      const known = segments.slice(0, stuckAt)
      return { from, segments: known, text: formatPath([name, ...known]), shape, hasFallback }
    })
    const inputs = expression.inputs.map((name) => (this.find(name) as Named).from)
    return { expression, text, shape: expression.shape, inputs, references }
  }

  private noSuchName(name: string): string {
    const hyphenated = [...this.steps.keys()].find((id) => id.startsWith(`${name}-`))
    if (hyphenated)
      return `The id ${quote(hyphenated)} is no JavaScript name, so only paths reach it: give the step an id without -.`
    const wantsIndex = this.item && /^(i|idx|index)$/.test(name)
    const hint =
      ' "each" gives only item. For its index too, let "each" be list.map((value, index) => ({value, index})).'
    return this.noSuchStep(name, wantsIndex ? hint : '')()
  }

  expression(text: unknown, place: Shape, at: At): Term {
    const { findings, catalogue } = this.reader
    const computation = this.compute(text, at, 'value')
    if (!computation) return fault(place, at)
    // A result or an operand takes anything, even what is always nothing.
    if (place !== RESULT && fitOf(computation.shape, place) === 'never')
      findings.add('type_mismatch', at, () =>
        mismatch(
          catalogue,
          `\`${oneLine(clip(computation.text, 120))}\``,
          computation.shape,
          place,
          suggestConversion(computation.shape, place),
        ),
      )
    else checkDroppedKeys(findings, computation.shape, place, at)
    return { kind: 'expression', computation, shape: place, at }
  }

  /**
   * The reference that a path makes, or nothing if it or its start is faulty.
   *
   * @param hint Ends the message about what may not have been meant as a path at all.
   * @param guard The key of the step that the path stands in, unless it stands for a value.
   */
  resolve(text: unknown, at: At, hint = '', guard?: 'each' | 'when'): Reference | undefined {
    const { findings, catalogue } = this.reader
    const pointer = catalogue.language ? EXPRESSION_HINTS[guard ?? 'value'] : ''
    if (
      typeof text === 'string' &&
      this.badIds.some((id) => text === id || text.startsWith(`${id}.`) || text.startsWith(`${id}[`))
    )
      return undefined
    const path = typeof text === 'string' && !text.startsWith('[') ? parsePath(text) : undefined
    if (!path || path.length > catalogue.limits.jsonDepth)
      return findings.add('invalid_value', at, () => `${BAD_PATH}; found ${found(text)}.${hint}${pointer}`)
    const start = path[0] as string
    const named = this.find(start)
    if (!named) {
      const computes = !/^[\w-]+$/.test(start) || this.find(start.replace(/-.*/, '')) !== undefined
      return findings.add('unknown_step', at, this.noSuchStep(start, hint + (computes ? pointer : '')))
    }
    if (!named.shape) return undefined
    const { shape, stuckAt } = shapeAt(named.shape, path, 1)
    if (stuckAt !== undefined) {
      const computes = !shape.cases.some(({ kind }) => kind === 'object') || !/^[\w-]+$/.test(String(path[stuckAt]))
      return findings.add(
        'unknown_field',
        at,
        () => noSuchField(path.slice(0, stuckAt + 1), shape) + (computes ? pointer : ''),
      )
    }
    return { from: named.from, segments: path.slice(1), text: text as string, shape, isComputed: named.isComputed }
  }

  private noSuchStep(id: string, hint: string): () => string {
    const earlier = this.steps.size
    return () => {
      if (id === 'item') return '"item" exists only in the call and the "when" of a step that has "each".'
      if (this.laterIds().has(id)) return `The step ${quote(id)} has not run yet; only earlier steps can be used.`
      return `There is no step ${quote(id)}.${suggest(id, [...this.steps.keys()].slice(0, earlier), 'earlier steps')}${hint}`
    }
  }

  ref(text: unknown, place: Shape, at: At): Term {
    const { findings, catalogue } = this.reader
    const reference = this.resolve(text, at)
    if (!reference) return fault(place, at)
    if (fitOf(reference.shape, place) === 'never')
      findings.add('type_mismatch', at, () => mismatch(catalogue, reference.text, reference.shape, place))
    else if (reference.isComputed) checkDroppedKeys(findings, reference.shape, place, at)
    return { kind: 'reference', reference, shape: place, at }
  }

  text(template: unknown, place: Shape, at: At): Term {
    const { findings, catalogue } = this.reader
    if (typeof template !== 'string')
      findings.add('invalid_value', at, () => `Expected _text to be a string, found ${found(template, place)}.`)
    else if (catalogue.strict) findings.add('literal_not_allowed', at, () => notALiteral(catalogue, place))
    else if (!takesText(catalogue, place))
      findings.add(
        'type_mismatch',
        at,
        () => `Expected ${typeName(place)}, but _text gives a plain string.${suggestSources(catalogue, place)}`,
      )
    else {
      const parts = splitTemplate(template).map((part) =>
        typeof part === 'string' ? part : this.resolve(part.path, at, BRACES_HELP),
      )
      if (parts.every((part) => part !== undefined)) return { kind: 'text', template, parts, shape: place, at }
    }
    return fault(place, at)
  }

  call(_: Dictionary, place: Shape, at: At): Term {
    const key = this.reader.catalogue.language ? '_expr' : '_ref'
    this.reader.findings.add(
      'type_mismatch',
      at,
      () => `Calls do not nest in a plan: make this an earlier step, and write {"${key}": "<its id>"} here.`,
    )
    return fault(place, at)
  }
}
