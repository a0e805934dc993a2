import type { Callable } from '../action/callable'
import { type Catalogue, givesUntrusted, paramsShape, takesText } from '../catalogue/catalogue'
import { type OfferGroup, offersFor } from '../catalogue/offers'
import { reachOf } from '../catalogue/reach'
import { OPS, RESULT, STEP_ID_PATTERN } from '../program/program'
import { hasUntrusted } from '../shape/inspect'
import { NamedTypes, printDescribed, printShape } from '../shape/print'
import { type Shape, STRING, UNKNOWN } from '../shape/shape'
import { lines } from '../shape/text'
import { memoize, remember } from '../shape/values'
import { declares, EXPRESSION_KEY } from '../shape/wire'
import { contextNote, PATH_HELP, planHelp, untrustedNote } from './help'
import { isEmpty, type Rule, RuleBook } from './rule'
import { nameFor, ValueRules } from './value-rules'

/** The wire form of whole chains: calls, the links between them, and the root. */
export class ChainRules {
  readonly book = new RuleBook()
  readonly values: ValueRules
  /** Each action's call. Its parameters are filled in last, so that no rule waits on a chain of others. */
  readonly calls = new Map<Callable, Rule>()
  readonly root: Rule
  private readonly anyCall: Rule
  private readonly choices = new Map<Rule, Rule>()
  private readonly groups = new Map<OfferGroup, Rule>()

  constructor(private readonly catalogue: Catalogue) {
    const { book } = this
    const { syntax, isPlan } = catalogue
    const reachable = reachOf(catalogue).actions
    this.values = new ValueRules(
      catalogue,
      { links: (place) => (isPlan ? this.planLinks(place) : this.treeLinks(place)) },
      book,
    )

    const callable = new Set(reachable)
    const context = [...catalogue.context.values()].map(({ yields }) => yields)
    const meetsOutsiders = givesUntrusted(catalogue)
    const marked = meetsOutsiders ? [...catalogue.actions.values()].map(paramsShape).filter(hasUntrusted) : []
    const namedTypes = new NamedTypes([...reachable.map(({ output }) => output.yields), ...context, ...marked], 'T')
    for (const action of catalogue.actions.values()) {
      // A schema has no keyword for the mark, and a tree's would otherwise say nothing of outputs.
      const [input, output] = [paramsShape(action), action.output.yields]
      const takes = meetsOutsiders && hasUntrusted(input) && `Takes ${printShape(input, namedTypes)}`
      const returns =
        (isPlan || hasUntrusted(output)) && callable.has(action) && `Returns ${printDescribed(output, namedTypes)}`
      const description = lines(action.description?.trim(), takes, returns) || undefined
      const properties = new Map<string, Rule>([
        [syntax.name, book.values([action.name])],
        [syntax.params, {}],
      ])
      this.calls.set(action, { type: ['object'], properties, description, name: 'a' })
    }
    this.anyCall = book.choice(
      reachable.map((action) => this.calls.get(action) as Rule),
      'call',
    )
    for (const action of catalogue.actions.values()) {
      const params = paramsShape(action)
      const rule = book.described(
        book.choice(params.cases.map((type) => this.values.literal(type))),
        params.body.description,
      )
      this.paramsOf(action).anyOf = isEmpty(rule) ? [] : [rule]
    }

    const notes = lines(
      isPlan && planHelp(catalogue),
      untrustedNote(catalogue),
      contextNote(catalogue, namedTypes),
      ...namedTypes.lines,
    )
    this.root = {
      ...(syntax.root ? book.object({ [syntax.root]: this.anyCall }) : this.plan()),
      description: notes || undefined,
    }
  }

  private paramsOf(action: Callable): Rule {
    return this.calls.get(action)?.properties?.get(this.catalogue.syntax.params) as Rule
  }

  /** Where a place declares the key of a link, the link is written inside `_call`. */
  private wrapped(place: Shape, key: string, link: Rule): Rule {
    if (!declares(place, key) || isEmpty(link)) return link
    return declares(place, '_call') ? this.book.choice([]) : this.book.object({ _call: link })
  }

  /** The calls that give one group's type. */
  private group(group: OfferGroup): Rule {
    const { book, catalogue } = this
    const { name, params } = catalogue.syntax
    const paths = new Map<Callable, string[]>()
    for (const offer of group)
      if (offer.action && reachOf(catalogue).serves(offer, UNKNOWN))
        remember(paths, offer.action, () => []).push(offer.path)
    const calls = [...paths].flatMap(([action, all]) => {
      const selects = all.filter(Boolean)
      const whole = selects.length < all.length ? [this.calls.get(action) as Rule] : []
      if (selects.length === 0) return whole
      return [
        ...whole,
        book.object({
          [name]: book.values([action.name]),
          [params]: this.paramsOf(action),
          select: book.values(selects),
        }),
      ]
    })
    return book.choice(calls, `get_${nameFor(group[0].shape)}`)
  }

  /** A choice that has every call in it refers to the root's list of them, and does not write it again. */
  private shortened(choice: Rule): Rule {
    const members = new Set([choice])
    for (const rule of members) for (const member of rule.anyOf ?? []) members.add(member)
    const all = new Set(this.anyCall.anyOf)
    if (all.size === 0 || ![...all].every((call) => members.has(call))) return choice
    return this.book.choice(
      [this.anyCall, ...[...members].filter((rule) => !rule.anyOf && !all.has(rule))],
      choice.name,
    )
  }

  private treeLinks(place: Shape): Rule {
    const { book, catalogue } = this
    const groups = offersFor(catalogue, place)
    const name = `get_${nameFor(place)}`
    const fitting = book.choice(
      groups.map((group) => remember(this.groups, group, () => this.group(group))),
      name,
    )
    const calls = remember(this.choices, fitting, () => this.shortened(fitting))
    const paths = catalogue.context.size > 0 ? groups.flat().flatMap(({ action, path }) => (action ? [] : [path])) : []
    const refs =
      paths.length > 0 ? book.object({ _ref: book.values(paths) }, `context_${nameFor(place)}`) : book.choice([])
    return book.choice([this.wrapped(place, catalogue.syntax.name, calls), this.wrapped(place, '_ref', refs)], name)
  }

  private get expression(): Rule {
    return this.book.object({ [EXPRESSION_KEY]: this.book.of('string') }, 'expr')
  }

  private get ref(): Rule {
    return this.book.object({ _ref: this.book.described(this.book.of('string'), PATH_HELP) }, 'ref')
  }

  private get text(): Rule {
    return this.book.object(
      { _text: this.book.described(this.book.of('string'), 'Text with {{path}} filled in') },
      'text',
    )
  }

  private planLinks(place: Shape): Rule {
    const { book, catalogue } = this
    const reach = reachOf(catalogue)
    // Paths are checked after the model has written them; one is withheld only where nothing else could stand either.
    const ref =
      catalogue.literalCases(place).some((type) => reach.canWrite(type)) || reach.isFed(place)
        ? [
            ...(catalogue.language ? [this.wrapped(place, EXPRESSION_KEY, this.expression)] : []),
            this.wrapped(place, '_ref', this.ref),
          ]
        : []
    return book.choice(
      [...ref, ...(takesText(catalogue, place) ? [this.wrapped(place, '_text', this.text)] : [])],
      'link',
    )
  }

  private plan(): Rule {
    const { book } = this
    const [string, none] = [book.of('string'), book.of('null')]
    const free = this.catalogue.strict
      ? new ValueRules(this.catalogue, { free: true, links: () => this.ref }, book)
      : this.values
    const operand = book.choice([string, book.of('number'), book.of('boolean'), none, free.at(UNKNOWN)])
    const { language, syntax } = this.catalogue
    const id = book.of('string', { pattern: STEP_ID_PATTERN })
    const condition = book.object({ path: string, op: book.values(OPS), value: operand })
    const orNull = (rule: Rule): Rule => book.choice([rule, none])
    // A `let` is no second kind of object: OpenAI refuses a union whose members begin with the same key.
    const step = book.object({
      id,
      ...(language && {
        let: book.described(orNull(string), 'Null in a step that has "call", and the other way round'),
      }),
      each: book.described(orNull(string), `${language ? 'A' : 'Path of a'} list: the call runs for every item`),
      when: book.choice(language ? [string, none, condition] : [condition, none]),
      call: language ? orNull(this.anyCall) : this.anyCall,
    })
    const result = book.array(book.object({ name: string, value: this.values.at(RESULT) }))
    if (!syntax.answers) return book.object({ steps: book.array(step, { minItems: 1 }), result })
    const say = book.choice([string, none, this.planLinks(STRING)])
    const load: Record<string, Rule> = syntax.loads ? { load: orNull(book.array(string)) } : {}
    const steps = book.array(language || !isEmpty(this.anyCall) ? step : book.choice([]))
    return book.object({ ...load, steps: orNull(steps), result: orNull(result), say })
  }
}

export const rulesOf: (catalogue: Catalogue) => ChainRules = memoize((catalogue) => new ChainRules(catalogue))
