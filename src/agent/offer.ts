import { authFailure } from '../action/auth'
import { ActionError } from '../action/error'
import type { Identity } from '../action/types'
import type { Catalogue } from '../catalogue/catalogue'
import { type Format, formatFor } from '../format/format'
import { instructionsFor } from '../format/instructions'
import type { Model } from '../model/model'
import { memoize, messageOf } from '../shape/values'

// Which actions a model is offered, and how it is told of them.

/** How many selections of one catalogue's actions are kept, each with its formats. */
const MOST_KEPT = 32

const selectionsOf = memoize((_: Catalogue) => new Map<string, Catalogue>())

/** The catalogue with only these of its actions. The ones in recent use are kept, since a format is slow to build. */
export function selection(catalogue: Catalogue, names: ReadonlySet<string>): Catalogue {
  const actions = new Map([...catalogue.actions].filter(([name]) => names.has(name)))
  if (actions.size === catalogue.actions.size) return catalogue
  const [kept, key] = [selectionsOf(catalogue), JSON.stringify([...actions.keys()])]
  const selected = kept.get(key) ?? catalogue.with({ actions })
  kept.delete(key)
  kept.set(key, selected)
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value as string)
  return selected
}

/** The catalogue without the actions whose `auth` rule keeps this identity out. */
export async function permittedTo(identity: Identity | undefined, catalogue: Catalogue): Promise<Catalogue> {
  const actions = [...catalogue.actions.values()]
  const failures = await Promise.all(actions.map((action) => authFailure(action, identity)))
  return selection(catalogue, new Set(actions.filter((_, index) => !failures[index]).map(({ name }) => name)))
}

export interface Offer {
  readonly format?: Format
  /** Absent where the model sees a format that says it all. */
  readonly instructions?: string
}

function formatOf(catalogue: Catalogue, { target }: Model): Format | undefined {
  try {
    return target === 'none' ? undefined : formatFor(catalogue, target, { decline: !catalogue.syntax.answers })
  } catch (cause) {
    const code = cause instanceof RangeError ? 'limit_exceeded' : 'invalid_input'
    throw new ActionError({ code, message: messageOf(cause), cause })
  }
}

export function offerTo(model: Model, catalogue: Catalogue): Offer {
  const format = formatOf(catalogue, model)
  const suffices = model.showsSchema && format?.problems.length === 0
  return { format, instructions: suffices ? undefined : instructionsFor(catalogue) }
}
