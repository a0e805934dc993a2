import type { Catalogue } from '../catalogue/catalogue'
import { takesText } from '../catalogue/catalogue'
import type { At, Reference, Term } from '../program/program'
import { fitOf } from '../shape/fit'
import { parsePath, shapeAt } from '../shape/path'
import { typeName } from '../shape/print'
import { type Shape, shapeOf } from '../shape/shape'
import { quote, suggest } from '../shape/text'
import { type Dictionary, memoize } from '../shape/values'
import { BAD_PATH, found, mismatch, noSuchField, notALiteral, sources } from './messages'
import type { Reader } from './reader'
import { BRACES_HELP, splitTemplate } from './template'
import { fault, type Links } from './value-reader'

/** What a name in a path stands for. A faulty one has no shape, and paths from it are not checked: its fault is known. */
export interface Named {
  readonly from: Reference['from']
  readonly shape?: Shape
}

const contextShape = memoize(({ context }: Catalogue) =>
  shapeOf({ kind: 'object', fields: new Map([...context].map(([name, { yields }]) => [name, yields])) }),
)

/** The names that a plan's paths can start at, as far as the checker has come. */
export class PlanScope implements Links {
  readonly steps = new Map<string, Named>()
  /** Set inside a step that has `each`. */
  item: Named | undefined
  /** Ids that were refused, and so may be why a path does not parse. */
  readonly badIds: string[] = []

  /** @param laterIds Gives the ids of all the plan's steps. */
  constructor(
    private readonly reader: Reader,
    private readonly laterIds: () => ReadonlySet<unknown>,
  ) {}

  /**
   * The reference that a path makes, or nothing if it or its start is faulty.
   *
   * @param hint Ends the message about what may not have been meant as a path at all.
   */
  resolve(text: unknown, at: At, hint = ''): Reference | undefined {
    const { findings, catalogue } = this.reader
    if (
      typeof text === 'string' &&
      this.badIds.some((id) => text === id || text.startsWith(`${id}.`) || text.startsWith(`${id}[`))
    )
      return undefined
    const path = typeof text === 'string' && !text.startsWith('[') ? parsePath(text) : undefined
    if (!path || path.length > catalogue.limits.jsonDepth)
      return findings.add('invalid_value', at, () => `${BAD_PATH}; found ${found(text)}.${hint}`)
    const start = path[0] as string
    const named: Named | undefined =
      start === '$'
        ? { from: 'context', shape: contextShape(catalogue) }
        : start === 'item'
          ? this.item
          : this.steps.get(start)
    if (!named) return findings.add('unknown_step', at, this.noSuchStep(start, hint))
    if (!named.shape) return undefined
    const { shape, stuckAt } = shapeAt(named.shape, path, 1)
    if (stuckAt !== undefined)
      return findings.add('unknown_field', at, () => noSuchField(path.slice(0, stuckAt + 1), shape))
    return { from: named.from, segments: path.slice(1), text: text as string, shape }
  }

  private noSuchStep(id: string, hint: string): () => string {
    const earlier = this.steps.size
    return () => {
      if (id === 'item') return '"item" exists only in the call and the "when" of a step that has "each".'
      if (this.laterIds().has(id))
        return `The step ${quote(id)} has not run yet; a path can start only at an earlier step.`
      return `There is no step ${quote(id)}.${suggest(id, [...this.steps.keys()].slice(0, earlier), 'earlier steps')}${hint}`
    }
  }

  ref(text: unknown, place: Shape, at: At): Term {
    const { findings, catalogue } = this.reader
    const reference = this.resolve(text, at)
    if (!reference) return fault(place, at)
    if (fitOf(reference.shape, place) === 'never')
      findings.add('type_mismatch', at, () => mismatch(catalogue, reference.text, reference.shape, place))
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
        () => `Expected ${typeName(place)}, but _text gives a plain string.${sources(catalogue, place)}`,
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
    this.reader.findings.add(
      'type_mismatch',
      at,
      () => 'Calls do not nest in a plan: make this an earlier step, and write {"_ref": "<its id>"} here.',
    )
    return fault(place, at)
  }
}
