import { type Catalogue, unsealedCases } from '../catalogue/catalogue'
import { reachOf } from '../catalogue/reach'
import {
  type Case,
  insideUnknown,
  isKeyed,
  isList,
  isRecord,
  type ListCase,
  type ObjectCase,
  type Shape,
  UNKNOWN,
} from '../shape/shape'
import { BIGINT_PATTERN, isTuple, needsTag, TUPLE_REST, takesNull } from '../shape/wire'
import { isEmpty, type Rule, RuleBook } from './rule'

/** A short name for a type's definition. */
export function nameFor({ cases }: Pick<Shape, 'cases'>): string {
  const [first] = cases
  return first?.brands?.at(-1)?.name ?? (first?.rules?.integer ? 'integer' : (first?.kind ?? 'none'))
}

export interface ValueRuleOptions {
  /** The calls and references that may stand at a place. */
  readonly links?: (place: Shape) => Rule
  /** Literals are allowed, even in strict mode. */
  readonly free?: boolean
  /** The name under which a schema must become a definition. */
  readonly idOf?: (source: object) => string | undefined
}

/** The wire form of what may stand at each place. */
export class ValueRules {
  private readonly known = new Map<unknown, Rule>()
  private readonly places = { required: new Map<unknown, Rule>(), optional: new Map<unknown, Rule>() }
  private freeRules?: ValueRules

  constructor(
    private readonly catalogue: Catalogue,
    private readonly options: ValueRuleOptions,
    readonly book: RuleBook = new RuleBook(),
  ) {}

  /**
   * Makes a rule once. A recursive type meets an empty stand-in inside itself, which is pointed at the rule afterwards.
   */
  private once(store: Map<unknown, Rule>, key: unknown, make: () => Rule): Rule {
    const known = store.get(key)
    if (known) return known
    const standIn: Rule = {}
    store.set(key, standIn)
    const rule = make()
    standIn.anyOf = [rule]
    store.set(key, rule)
    return rule
  }

  private pin(rule: Rule, source: object | undefined): Rule {
    const name = source && this.options.idOf?.(source)
    return name === undefined || isEmpty(rule) || rule.name === name
      ? rule
      : this.book.add({ anyOf: [rule], name, pinned: true })
  }

  /** All that may be written at a place, its absence included, without its description. */
  undescribed(place: Shape): Rule {
    const { book, catalogue, options } = this
    const rule = this.once(this.places[place.optional ? 'optional' : 'required'], place.cases, () => {
      const links = options.links?.(place) ?? book.choice([])
      const cases = options.free ? unsealedCases(place) : catalogue.literalCases(place)
      const literals = cases.map((type) => {
        const rule = this.literal(type, !isEmpty(links))
        return needsTag(place, type) && !isEmpty(rule)
          ? book.object({ _as: book.values([type.kind]), value: rule })
          : rule
      })
      const compatibilities = options.free
        ? []
        : catalogue.compatibilitiesAt(place).map(({ admits }) => this.free.at(admits))
      const absent = takesNull(place) ? book.object({ _omit: book.values([true]) }, 'omit') : book.of('null')
      const members = [...literals, ...compatibilities, links, ...(place.optional ? [absent] : [])]
      return book.choice(members, nameFor(place) + (place.optional ? '_opt' : ''))
    })
    return this.pin(rule, place.source)
  }

  at(place: Shape): Rule {
    return this.book.described(this.undescribed(place), place.body.description)
  }

  private get free(): ValueRules {
    this.freeRules ??= new ValueRules(this.catalogue, { free: true }, this.book)
    return this.freeRules
  }

  /** One case, written out. @param linked Whether calls or references may stand at its place. */
  literal(type: Case, linked = false): Rule {
    const { book } = this
    if (!this.options.free && !reachOf(this.catalogue).canWrite(type)) return book.choice([])
    return book.described(this.spell(type, linked), type.description)
  }

  private spell(type: Case, linked: boolean): Rule {
    const { book } = this
    const { integer, ...refinements } = type.rules ?? {}
    if (isList(type)) return this.once(this.known, type, () => this.list(type))
    if (isKeyed(type))
      return this.once(this.known, isRecord(type) ? type : type.fields, () => this.pin(this.object(type), type.source))
    switch (type.kind) {
      case 'enum':
        return book.values([...type.values], nameFor({ cases: [type] }))
      case 'date':
        return book.of('string', { format: 'date-time' })
      case 'bigint':
        return book.of('string', { pattern: BIGINT_PATTERN })
      case 'unknown': {
        const json = book.object({ _json: book.described(book.of('string'), 'JSON text') }, 'json')
        // Only lists and entries leave room for a call inside a value of unknown type.
        const { list, record } = insideUnknown(UNKNOWN)
        return linked
          ? this.once(this.known, 'unknown', () => book.choice([json, this.list(list), this.object(record)], 'any'))
          : json
      }
      default:
        return book.of(integer ? 'integer' : type.kind, refinements)
    }
  }

  private list(type: ListCase): Rule {
    const { book } = this
    if (type.rest && !isTuple(type)) return book.array(this.at(type.rest), type.rules)
    const items = Object.fromEntries(type.items.map((item, index) => [index, this.at(item)]))
    return book.object(type.rest ? { ...items, [TUPLE_REST]: book.array(this.at(type.rest)) } : items, 'tuple')
  }

  private object(type: ObjectCase): Rule {
    const { book } = this
    if (type.rest && isRecord(type)) {
      const [key, value] = [this.at(type.rest.key), this.at(type.rest.value)]
      const entry = isEmpty(key) || isEmpty(value) ? book.choice([]) : book.object({ key, value })
      return book.object({ _entries: book.array(entry) }, 'record')
    }
    const properties = new Map([...type.fields].map(([key, field]) => [key, this.at(field)]))
    const optional = [...type.fields].filter(([, field]) => field.optional).map(([key]) => key)
    return book.add({
      type: ['object'],
      properties,
      optional: optional.length > 0 ? optional : undefined,
      name: 'object',
    })
  }
}
