import type { Catalogue } from '../catalogue/catalogue'
import { formatPath } from '../shape/path'
import { type PrintStyle, printDescribed } from '../shape/print'
import { oneLine } from '../shape/text'

export const PATH_HELP =
  'A path: an earlier step\'s id, item (in a step with each) or $ (the context), then .key, ["any key"], [0] or [*] (every item)'

export const PLAN_HELP =
  'Steps run in order. "when" skips a step, or with "each" an item, and so the steps that need its value. A skipped step or an absent key leaves an optional parameter out; an index that finds nothing fails. "result" names what to return; if it is empty, the last step\'s output is.'

/** The context values that a chain may name, with their types and descriptions. */
export function contextNote({ context }: Catalogue, style: PrintStyle): string | undefined {
  const lines = [...context].map(
    ([name, { yields }]) => `${oneLine(formatPath(['$', name]))}: ${printDescribed(yields, style)}`,
  )
  return lines.length > 0 ? ['Context, for {"_ref": "$.NAME"}:', ...lines].join('\n') : undefined
}
