import type { Callable } from '../action/callable'
import { typeName } from '../shape/print'
import { type Case, isKeyed, isList, type Shape } from '../shape/shape'
import { memoize } from '../shape/values'
import { declares } from '../shape/wire'
import { type Catalogue, paramsShape } from './catalogue'
import { type Offer, offersFor } from './offers'

/** An action that no finite chain can call, and a type that it needs and nothing gives. */
export interface Unreachable {
  readonly action: string
  readonly lacks: string
}

/** The places inside a case that must be filled. */
function requiredIn(type: Case): Shape[] {
  if (isKeyed(type)) return [...type.fields.values()].filter((field) => !field.optional)
  if (!isList(type)) return []
  const more = type.rest && (type.rules?.minItems ?? 0) > type.items.length ? [type.rest] : []
  return [...type.items, ...more].filter((item) => !item.optional)
}

/** Which actions a finite chain can call, and which places it can fill. */
export class Reach {
  private readonly callable = new Set<Callable>()
  private readonly fillable = new Set<Shape>()
  /** The places found empty in this round, or still being looked into. */
  private visited = new Set<Shape>()

  constructor(private readonly catalogue: Catalogue) {
    this.settle(() => {
      for (const action of catalogue.actions.values()) {
        if (paramsShape(action).cases.some((type) => this.writable(type))) this.callable.add(action)
      }
    })
  }

  /** Repeats a search until it finds nothing new, since each find may open the way to another. */
  private settle(search: () => void): void {
    for (let before = -1; before < this.callable.size + this.fillable.size; ) {
      before = this.callable.size + this.fillable.size
      this.visited = new Set()
      search()
    }
  }

  private writable(type: Case): boolean {
    return requiredIn(type).every((place) => this.fills(place))
  }

  private fills(place: Shape): boolean {
    if (this.fillable.has(place)) return true
    if (this.visited.has(place)) return false
    this.visited.add(place)
    const { catalogue } = this
    const found =
      catalogue.compatibilitiesAt(place).length > 0 ||
      catalogue.literalCases(place).some((type) => this.writable(type)) ||
      this.isFed(place)
    if (found) this.fillable.add(place)
    return found
  }

  /** Whether an offer can be used: its action can be called, and the place's own fields don't hide the link's key. */
  serves({ action }: Offer, place: Shape): boolean {
    const key = action && !this.catalogue.isPlan ? this.catalogue.syntax.name : '_ref'
    return (!action || this.callable.has(action)) && !(declares(place, key) && declares(place, '_call'))
  }

  /** Whether some output or context value can stand at a place. */
  isFed(place: Shape): boolean {
    return offersFor(this.catalogue, place).some((group) => group.some((offer) => this.serves(offer, place)))
  }

  canWrite(type: Case): boolean {
    let found = this.writable(type)
    if (!found) {
      this.settle(() => {
        found = this.writable(type)
      })
    }
    return found
  }

  get actions(): Callable[] {
    return [...this.catalogue.actions.values()].filter((action) => this.callable.has(action))
  }

  get unreachable(): Unreachable[] {
    const lacking = (place: Shape, cases: readonly Case[], above: Shape[]): Shape => {
      const inner = cases.flatMap(requiredIn).find((part) => !this.fillable.has(part) && !above.includes(part))
      return inner ? lacking(inner, this.catalogue.literalCases(inner), [...above, inner]) : place
    }
    return [...this.catalogue.actions.values()]
      .filter((action) => !this.callable.has(action))
      .map((action) => ({
        action: action.name,
        lacks: typeName(lacking(paramsShape(action), paramsShape(action).cases, [])),
      }))
  }
}

export const reachOf: (catalogue: Catalogue) => Reach = memoize((catalogue) => new Reach(catalogue))
