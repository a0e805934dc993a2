import type * as z from 'zod/v4'
import { type Catalogue, paramsShape } from '../catalogue/catalogue'
import { rulesOf } from '../format/chain-rules'
import { type Rule, resolved } from '../format/rule'
import { ZodView } from '../format/zod-view'
import { fieldsOf } from '../shape/inspect'
import { typeName } from '../shape/print'

/** All that may stand where one type is wanted. */
export interface Compatibility {
  /** Names the type. Opaque, and different for each entry. */
  readonly shape: string
  readonly schema: z.ZodType
}

/** The wire form as Zod schemas: one for each node's call, and one for each type of input. */
export function zodSchemas(catalogue: Catalogue): { definitions: z.ZodType[]; compatibilities: Compatibility[] } {
  const { calls, values } = rulesOf(catalogue)
  const { name, params } = catalogue.syntax
  const paramRules = new Set([...calls.values()].map((call) => call.properties?.get(params)))
  const view = new ZodView(name, (rule) => paramRules.has(rule.properties?.get(params)))

  const inputs = [...catalogue.actions.values()].flatMap((action) => fieldsOf(paramsShape(action)))
  const places = new Map<Rule, string>(
    inputs.map((place) => [resolved(values.undescribed(place)), typeName(place) + (place.optional ? '?' : '')]),
  )
  const seen = new Map<string, number>()
  const compatibilities = [...places].map(([rule, type]) => {
    const count = (seen.get(type) ?? 0) + 1
    seen.set(type, count)
    return { shape: count > 1 ? `${type} #${count}` : type, schema: view.of(rule) }
  })
  return { definitions: [...calls.values()].map((call) => view.of(call)), compatibilities }
}
