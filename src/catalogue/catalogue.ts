import type { Callable } from '../action/callable'
import { fitOf } from '../shape/fit'
import { brandsWithin, fillableCases, hasSeal, hasUntrusted } from '../shape/inspect'
import type { Reading } from '../shape/read'
import { type Case, isContainer, isSealed, recordOf, Shape, STRING, UNKNOWN } from '../shape/shape'
import { Structures } from '../shape/structure'
import { isObject, memoize, withoutAbsent } from '../shape/values'
import type { ExpressionLanguage } from './language'
import { type Limits, limitsFrom } from './limits'

/** The keys that one builder's chains use. */
export interface Syntax {
  /** The key of a tree's root. A plan has none: it is its own root. */
  readonly root?: 'execution' | 'chain'
  readonly name: 'action' | 'node'
  readonly params: 'params' | 'input'
  /** The plan is an agent's reply: it may have `say`, and needs no steps. */
  readonly answers?: boolean
  /** The reply may also have `load`, the names of further actions to be offered. */
  readonly loads?: boolean
}

/** An additional compatibility: `admits` may be written wherever an input has the structure of `type`. */
export interface CompatibilityRule {
  readonly type: Shape
  readonly admits: Shape
}

type CatalogueParts = Pick<
  Catalogue,
  'syntax' | 'actions' | 'context' | 'compatibilities' | 'strict' | 'limits' | 'language'
>

/** The cases that a literal may have, where strict mode does not apply. */
export function unsealedCases(shape: Shape): readonly Case[] {
  const { cases } = shape
  return cases.length === 1 && !cases[0]?.brands ? cases : withoutSealed(shape)
}

const withoutSealed = memoize((shape: Shape) => fillableCases(shape).filter((type) => !isSealed(type)))

const containerCases = memoize((shape: Shape) => unsealedCases(shape).filter(isContainer))

/** An action's input as its parameters: always an object, never a call. */
export const paramsShape: (action: Callable) => Shape = (action) => asParams(action.input.accepts)

const asParams = memoize((input: Shape): Shape => {
  const objects = input.cases.flatMap((type): Case[] => {
    if (type.kind === 'unknown') return [recordOf(STRING, UNKNOWN)]
    // Whoever calls an action writes its parameters, so a brand on the whole input seals nothing.
    return type.kind === 'object' ? [type.brands ? { ...type, brands: undefined } : type] : []
  })
  return new Shape(() => ({ ...input.body, cases: objects, optional: false }))
})

const ruleText = ({ rules = {} }: Case): string => Object.entries(withoutAbsent(rules)).sort().join()

/**
 * An executor's actions, context and options, from which follows what may stand at each place. The checker, the JSON
 * Schema, the Zod schemas and the instructions all ask it, so that they agree.
 */
export class Catalogue {
  declare readonly syntax: Syntax
  declare readonly actions: ReadonlyMap<string, Callable>
  declare readonly context: ReadonlyMap<string, Reading>
  declare readonly compatibilities: readonly CompatibilityRule[]
  declare readonly strict: boolean
  declare readonly limits: Limits
  /** Present where plans may compute. */
  declare readonly language?: ExpressionLanguage
  readonly structures = new Structures()

  constructor(parts: CatalogueParts) {
    Object.assign(this, parts)
    this.assertSealsHold()
  }

  /** The same catalogue with other parts, such as fewer actions. */
  with(parts: Partial<CatalogueParts>): Catalogue {
    const { syntax, actions, context, compatibilities, strict, limits, language } = this
    return new Catalogue({ syntax, actions, context, compatibilities, strict, limits, language, ...parts })
  }

  get isPlan(): boolean {
    return this.syntax.root === undefined
  }

  /** The cases that may be written out at a place. In strict mode only lists and objects, to hold calls. */
  literalCases(shape: Shape): readonly Case[] {
    return this.strict ? containerCases(shape) : unsealedCases(shape)
  }

  /** The additional compatibilities of a place. Two types that both have refinements must have the same ones. */
  readonly compatibilitiesAt: (shape: Shape) => readonly CompatibilityRule[] = memoize((shape) => {
    const same = (a: Case, b: Case): boolean =>
      this.structures.of(a) === this.structures.of(b) && (!ruleText(a) || !ruleText(b) || ruleText(a) === ruleText(b))
    return this.compatibilities.filter(({ type }) => type.cases.every((a) => shape.cases.some((b) => same(a, b))))
  })

  private assertSealsHold(): void {
    if (this.compatibilities.some(({ type, admits }) => hasSeal(type) || hasSeal(admits))) {
      throw new TypeError(
        'An additional compatibility cannot involve a sealed brand: give the value as context, or make the brand { literal: true }',
      )
    }
    for (const { name, input } of this.actions.values()) {
      // A brand on a whole input seals nothing, so neither does one that it has only for being piped into it.
      const outer = ({ cases }: Shape): string[] =>
        cases.filter(isSealed).flatMap(({ brands = [] }) => brands.map((brand) => brand.name))
      const piped = outer(input.accepts).find(
        (brand) =>
          !outer(input.yields).includes(brand) &&
          brandsWithin(input.yields.cases).some((inner) => inner.name === brand),
      )
      if (piped)
        throw new TypeError(
          `The input of ${name} is piped into the brand ${piped}: put the brand on the field that a chain fills`,
        )
    }
    const readings = [
      ...[...this.actions.values()].flatMap(({ input, output }) => [input, output]),
      ...this.context.values(),
    ]
    const seals = new Map<string, boolean>()
    const cases = readings.flatMap(({ accepts, yields }) => [...accepts.cases, ...yields.cases])
    for (const { name, sealed } of brandsWithin(cases)) {
      if (seals.get(name) === !sealed)
        throw new TypeError(`The brand ${name} is both sealed and literal: define it once and share it`)
      seals.set(name, sealed)
    }
  }
}

/** Whether `_text` may stand at a place. */
export const takesText = (catalogue: Catalogue, place: Shape): boolean =>
  !catalogue.strict && fitOf(STRING, place) !== 'never'

/** Whether an output or a context value has a part that an outsider can write. */
export const givesUntrusted = ({ actions, context }: Catalogue): boolean =>
  [...[...actions.values()].map(({ output }) => output), ...context.values()].some(({ yields }) => hasUntrusted(yields))

/** A tree without its root key: `{ execution: call }` gives `call`. A plan, or a bare tree, is returned as it is. */
export function bareChain({ syntax }: Catalogue, chain: unknown): unknown {
  const { root, name } = syntax
  return root && isObject(chain) && Object.hasOwn(chain, root) && !Object.hasOwn(chain, name) ? chain[root] : chain
}

/** For reading and printing plain values, which hold no calls. */
export const emptyCatalogue = (): Catalogue =>
  new Catalogue({
    syntax: { name: 'action', params: 'params' },
    actions: new Map(),
    context: new Map(),
    compatibilities: [],
    strict: false,
    limits: limitsFrom(),
  })
