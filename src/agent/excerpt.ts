import type { Program, Step } from '../program/program'
import type { Evaluator } from '../run/evaluate'
import { type ModelView, withheld } from '../run/model-view'
import { surfaceFlows } from '../shape/inspect'
import { SKIPPED } from '../shape/nothing'
import { UNTRUSTED } from '../shape/shape'
import { clip, toText } from '../shape/text'
import { tried } from '../shape/values'

/** The most characters of one value that a model is shown. Its paths still reach all of it. */
export const MOST_SHOWN = 8000

/** How many characters of a text, and keys of an object, are kept for each item that is kept of a list. */
const CHARACTERS_PER_ITEM = 100
const KEYS_PER_ITEM = 20

/** JSON data with at most `items` items in each list, and as short texts and objects. Each cut says what there was. */
function shorten(json: unknown, items: number): unknown {
  if (typeof json === 'string') {
    const length = items * CHARACTERS_PER_ITEM
    return json.length > length + 40 ? `${clip(json, length)} (${json.length} characters in all)` : json
  }
  if (typeof json !== 'object' || json === null) return json
  if (Array.isArray(json)) {
    const kept = json.slice(0, items).map((item) => shorten(item, items))
    return json.length > items ? [...kept, `… ${json.length} items in all`] : kept
  }
  const entries = Object.entries(json)
  const kept = entries.slice(0, items * KEYS_PER_ITEM).map(([key, value]) => [key, shorten(value, items)])
  return Object.fromEntries(kept.length < entries.length ? [...kept, ['…', `${entries.length} keys in all`]] : kept)
}

/** JSON data as text of about `most` characters at most. What is cut for length says how many items there were. */
export function excerpt(json: unknown, most: number): string {
  const whole = toText(json)
  if (whole.length <= most) return whole
  let [fits, exceeds] = [1, most]
  while (exceeds - fits > 1) {
    const items = Math.min(fits * 2, (fits + exceeds) >> 1)
    if (toText(shorten(json, items)).length <= most) fits = items
    else exceeds = items
  }
  const short = toText(shorten(json, fits))
  if (short.length <= most) return short
  return `${clip(short, most)} (${Array.isArray(json) ? `${json.length} items` : `${whole.length} characters`} in all)`
}

/** The value of a finished step, as a planning model may see it. */
export function showStep(program: Program, index: number, values: Evaluator, view: ModelView, most: number): string {
  const { shape, skippable } = program.steps[index] as Step
  // Even whether there is a value is withheld where an outsider had a say in that.
  if (skippable === 'untrusted') return toText(view.value(undefined, shape))
  if (values.outputs[index] === SKIPPED) return 'skipped'
  if (surfaceFlows(shape) & UNTRUSTED) return toText(view.value(undefined, shape))
  const shown = (): unknown => values.valueOf(program, index, withheld(values.outputs[index], shape))
  return tried(() => excerpt(view.value(shown(), shape), most)) ?? '(no data that can be shown)'
}
