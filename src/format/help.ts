import { type Catalogue, givesUntrusted } from '../catalogue/catalogue'
import { formatPath } from '../shape/path'
import { type PrintStyle, printDescribed } from '../shape/print'
import type { Case } from '../shape/shape'
import { oneLine } from '../shape/text'

export const PATH_HELP =
  'A path: an earlier step\'s id, item (in a step with each) or $ (the context), then .key, ["any key"], [0] or [*] (every item)'

const ORDER_HELP =
  'Steps run in order. "when" skips a step, or with "each" an item, and so the steps that need its value.'
const ABSENCE_HELP =
  'A skipped step or an absent key leaves an optional parameter out; an index that finds nothing fails.'
const RESULT_HELP = '"result" names what to return; if it is empty, the last step\'s output is.'

/** How plans run, with expressions if there are any. An agent says itself what its `result` is for. */
export function planHelp({ language, syntax }: Catalogue): string {
  const rules = [ORDER_HELP, !language && ABSENCE_HELP, !syntax.answers && RESULT_HELP].filter(Boolean).join(' ')
  return language ? `${rules}\n${syntax.answers ? language.agentGuide : language.guide}` : rules
}

const UNTRUSTED_HELP =
  'Untrusted<T> is text from outsiders. You never see it, but you may pass it on, put it in an answer, or hand it to an action that reads text. A write that depends on it waits for approval, unless it goes to a parameter that is Untrusted too.'

/** Only an executor that has an untrusted value pays for these words. */
export const untrustedNote = (catalogue: Catalogue): string | undefined =>
  givesUntrusted(catalogue) ? UNTRUSTED_HELP : undefined

/** How to write those of these types that JSON lacks, if there are any. */
export const wireNote = (cases: Iterable<Case>): string[] =>
  [...cases].some(({ kind }) => kind === 'date' || kind === 'bigint')
    ? ['Write a date as an ISO 8601 string with its zone, and a bigint as a decimal string.']
    : []

/** The context values that a chain may name, with their types and descriptions. */
export function contextNote({ context, language }: Catalogue, style: PrintStyle): string | undefined {
  const lines = [...context].map(
    ([name, { yields }]) => `${oneLine(formatPath(['$', name]))}: ${printDescribed(yields, style)}`,
  )
  return lines.length > 0
    ? [`Context, for {"${language ? '_expr' : '_ref'}": "$.NAME"}:`, ...lines].join('\n')
    : undefined
}
