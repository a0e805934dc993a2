import type { Catalogue } from '../catalogue/catalogue'
import { reachOf } from '../catalogue/reach'
import type { Case } from '../shape/shape'
import { memoize, remember } from '../shape/values'
import { rulesOf } from './chain-rules'
import { cutRecursion } from './cut-recursion'
import { flatten } from './flatten'
import { emptyFormat, type FormatProblem, type JsonSchema, takeProblems, toJsonSchema } from './json-schema'
import type { Rule } from './rule'
import { forAnthropic } from './targets/anthropic'
import { forGemini } from './targets/gemini'
import { forGrammar } from './targets/grammar'
import { excessOf, hasRefusedName, restrictForOpenAI, shedEnums } from './targets/openai'
import { ValueRules } from './value-rules'

export type { FormatProblem }

/**
 * Who holds the model to a schema. `grammar` is llama.cpp, Ollama and vLLM. Each enforces other refinements:
 *
 * - `openai`: number bounds, `multipleOf`, list length, a `pattern` without lookaround, backreferences or Unicode
 *   classes, and the formats `date-time`, `date`, `time`, `duration`, `email`, `hostname`, `ipv4`, `ipv6` and `uuid`.
 * - `anthropic`: that a list is not empty, those formats and `uri`, and such a `pattern` if it also has no `\b`, named
 *   groups or counts of 100 or more.
 * - `gemini`: inclusive number bounds, all bounds on integers, list length, and the formats `date-time`, `date` and
 *   `time`. It alone can't demand only `true`, or only `false`.
 * - `grammar`: 32-bit bounds on integers, list length up to 1,000, string length up to 1,000 where there is no pattern
 *   or format, the formats `date-time`, `date`, `time` and `uuid`, and an anchored `pattern` that can't match a quote
 *   or a backslash. Where a string has such a pattern and a format, the pattern is kept.
 *
 * A Zod time has a `pattern` beside `date-time`, since that format alone admits any offset and precision.
 */
export type Target = 'openai' | 'anthropic' | 'gemini' | 'grammar'

/**
 * The strongest schema that a target takes, and what it could not enforce. It is built once and shared, so copy it
 * before changing it.
 *
 * Equal types are written once, recursive ones too. Half of a surrogate pair in a description becomes U+FFFD, and an
 * enum with one is given up. OpenAI takes no quote, backslash or control character in an enum's value or a property's
 * name: such an enum becomes a string with its values in the description, and such a name leads to the flat form.
 *
 * In the flat form, the actions with the fewest unions are spelled out first, until a limit is reached, and a tree is
 * unrolled in the same way for up to 8 levels. A definition's unions count at each use. Parameters of a recursive type
 * are always text, and an action in text form has no description in the schema. A nested call is still limited to the
 * actions whose output fits. In a plan's `result` and `when`, a `_ref` can be the whole value, but not a part of a list
 * or an object.
 */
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
  grammar: forGrammar,
}

export const TARGET_NAMES = Object.keys(TARGETS) as Target[]

/**
 * The root rule with a `decline` field, by which a model can refuse. It comes last: the model can then refuse at once,
 * with a null chain, or after it has found that its chain does not serve. As the first key it would ask for the verdict
 * before any attempt.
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
  const rule = new ValueRules(catalogue, {}).literal(type)
  // Flattening leaves a recursive type out, which a chain can make up for and a plain object can't.
  const flattens = target === 'anthropic' || (target === 'openai' && !withinOpenAI(rule))
  const schema = TARGETS[target](flattens ? cutRecursion(rule) : rule, catalogue)
  return schema && { schema: schema as Format['schema'], problems: takeProblems(schema) }
}
