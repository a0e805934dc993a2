import type { Catalogue } from '../catalogue/catalogue'
import { hasUntrusted } from '../shape/inspect'
import { formatPath } from '../shape/path'
import { type PrintStyle, printDescribed } from '../shape/print'
import { oneLine } from '../shape/text'

export const PATH_HELP =
  'A path: an earlier step\'s id, item (in a step with each) or $ (the context), then .key, ["any key"], [0] or [*] (every item)'

const PLAN_HELP =
  'Steps run in order. "when" skips a step, or with "each" an item, and so the steps that need its value. A skipped step or an absent key leaves an optional parameter out; an index that finds nothing fails. "result" names what to return; if it is empty, the last step\'s output is.'

/** How plans run, with expressions if there are any. */
export const planHelp = ({ language }: Catalogue): string => (language ? `${PLAN_HELP}\n${language.guide}` : PLAN_HELP)

const UNTRUSTED_HELP =
  'Untrusted<T> is text from outsiders. You never see it, but you may pass it on, put it in an answer, or hand it to an action that reads text. A write that depends on it waits for approval, unless it goes to a parameter that is Untrusted too.'

/** Only an executor that has an untrusted value pays for these words. */
export function untrustedNote({ actions, context }: Catalogue): string | undefined {
  const readings = [...[...actions.values()].map(({ output }) => output), ...context.values()]
  return readings.some(({ yields }) => hasUntrusted(yields)) ? UNTRUSTED_HELP : undefined
}

/** The context values that a chain may name, with their types and descriptions. */
export function contextNote({ context }: Catalogue, style: PrintStyle): string | undefined {
  const lines = [...context].map(
    ([name, { yields }]) => `${oneLine(formatPath(['$', name]))}: ${printDescribed(yields, style)}`,
  )
  return lines.length > 0 ? ['Context, for {"_ref": "$.NAME"}:', ...lines].join('\n') : undefined
}
