import type { Catalogue } from '../catalogue/catalogue'
import { reachOf } from '../catalogue/reach'
import type { Case } from '../shape/shape'
import { memoize, remember } from '../shape/values'
import { rulesOf } from './chain-rules'
import { flatten } from './flatten'
import { emptyFormat, type FormatProblem, type JsonSchema, takeProblems, toJsonSchema } from './json-schema'
import type { Rule } from './rule'
import { forAnthropic } from './targets/anthropic'
import { forGemini } from './targets/gemini'
import { forLocal } from './targets/grammar'
import { excessOf, hasRefusedName, restrictForOpenAI, shedEnums } from './targets/openai'
import { ValueRules } from './value-rules'

export type { FormatProblem }

/** Who holds the model to a schema. `grammar` is llama.cpp, Ollama and vLLM. */
export type Target = 'openai' | 'anthropic' | 'gemini' | 'grammar'

/** The strongest schema that a target takes, and what it could not enforce. */
export interface Format {
  readonly schema: Record<string, unknown>
  readonly problems: readonly FormatProblem[]
}

function withinOpenAI(rule: Rule): JsonSchema | undefined {
  const schema = shedEnums(restrictForOpenAI(toJsonSchema(rule)))
  return excessOf(schema) || hasRefusedName(schema) ? undefined : schema
}

const TARGETS: Record<Target, (root: Rule, catalogue: Catalogue) => JsonSchema | undefined> = {
  openai: (root, catalogue) => withinOpenAI(root) ?? flatten(catalogue, root, withinOpenAI),
  anthropic: (root, catalogue) => flatten(catalogue, root, forAnthropic),
  gemini: (root, catalogue) => forGemini(root, catalogue.syntax.params),
  grammar: forLocal,
}

export const TARGET_NAMES = Object.keys(TARGETS) as Target[]

/**
 * The root with a way out. `decline` comes last: a model can then refuse at once, with a null chain, or after it has
 * found that its chain does not serve. As the first key it would ask for the verdict before any attempt.
 */
function withDecline(catalogue: Catalogue): Rule {
  const { root, book } = rulesOf(catalogue)
  const orNull = (rule: Rule): Rule => book.choice([rule, book.of('null')])
  const properties = new Map([...(root.properties ?? [])].map(([key, rule]) => [key, orNull(rule)]))
  const help = `Null if the actions serve the request. If they cannot, make up nothing: write null for "${catalogue.syntax.root ?? 'steps'}" and the reason here. With a reason, nothing runs.`
  return { ...root, properties: properties.set('decline', book.described(orNull(book.of('string')), help)) }
}

const formatsOf = memoize((_: Catalogue) => new Map<string, Format>())

/** @param options.decline The root gains `decline`, a reason or null, and the chain may be null. */
export function formatFor(
  catalogue: Catalogue,
  target: Target,
  { decline = false }: { decline?: boolean } = {},
): Format {
  if (!Object.hasOwn(TARGETS, target))
    throw new TypeError(`The target of a format is one of ${Object.keys(TARGETS).join(', ')}; found ${String(target)}`)
  return remember(formatsOf(catalogue), `${target} ${decline}`, () => {
    if (reachOf(catalogue).actions.length === 0 && !catalogue.syntax.answers) throw emptyFormat()
    const schema = TARGETS[target](decline ? withDecline(catalogue) : rulesOf(catalogue).root, catalogue)
    if (!schema) throw new RangeError(`No format fits ${target}. Offer fewer actions with executor.pick(names).`)
    return { schema: schema as Format['schema'], problems: takeProblems(schema) }
  })
}

/** The strongest schema that a target takes for one plain object, or nothing if it takes none. */
export function objectFormatFor(catalogue: Catalogue, target: Target, type: Case): Format | undefined {
  const schema = TARGETS[target](new ValueRules(catalogue, {}).literal(type), catalogue)
  return schema && { schema: schema as Format['schema'], problems: takeProblems(schema) }
}
