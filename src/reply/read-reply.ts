import { ActionError } from '../action/error'
import type { Catalogue } from '../catalogue/catalogue'
import { bareChain } from '../catalogue/catalogue'
import { exceeded } from '../catalogue/limits'
import type { Key } from '../shape/values'
import { own } from '../shape/values'
import { type Fragment, jsonEquals, readFragment } from './loose-json'

/** Something that `parse` put right. */
export interface Repair {
  readonly path: readonly Key[]
  readonly message: string
}

/** The JSON of a reply, unchecked. */
export interface Reply {
  readonly json: unknown
  readonly repairs: Repair[]
  /** The JSON stood among other words, so the model may have been quoting it. A fence or a think block is not prose. */
  readonly amidProse: boolean
}

/** What a reply holds outside its think blocks. */
interface ScannedReply {
  readonly chains: Fragment[]
  /** Whole JSON that has none of a chain's keys. */
  readonly others: Fragment[]
  prose: string
  /** All of it, as it was written. */
  text: string
  /** Why no chain in it can be trusted. */
  fault?: () => string
  /** Why what looks like JSON, though not like a chain, could not be read. */
  otherFault?: () => string
  /** The brackets that broken JSON has left open. */
  open: number
}

const THINK = 'think|thinking|thought|reasoning'
const FENCE = /(?:```|~~~)[`~]*\w*|`/g
/** All that is left is one JSON string, perhaps in a fence. */
const QUOTED = /\s*(?:```\w*\s*)?("[^"\\]*(?:\\.[^"\\]*)*")\s*(?:```\s*)?$/y
/** What follows a value that is only a part of a larger one. */
const GOES_ON = /["']?\s*(?:[}\]]|,\s*["'][^"'\n]*["']\s*:)/y
const CUT_OFF = 'is cut off'

const invalid = (fault: string): ActionError =>
  new ActionError({ code: 'invalid_json', message: `The reply ${fault}. Reply with one complete JSON object only.` })

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at
  return pattern.exec(text)
}

/** Words a syntax fault by its line and column alone, since the text there may be a secret. */
function faultAt(text: string, at: number, repeats = false): string {
  if (at === text.length) return CUT_OFF
  const lines = text.slice(0, at).split(/\r\n?|\n/)
  const what = repeats ? 'gives one key two values' : 'is not valid JSON'
  return `${what} near line ${lines.length}, column ${(lines.at(-1) as string).length + 1}`
}

/**
 * Sorts a reply into JSON and prose, in one pass. If the whole reply is one JSON string, it gives that string's text. A
 * think tag inside a JSON string is never met, since each fragment is passed over whole.
 */
function scan(
  { syntax, limits }: Catalogue,
  text: string,
  chainKeys: readonly string[],
  repairs: Set<string>,
): ScannedReply | string {
  const delimiters = new RegExp(`[[\\]{}]|<(/?)(${THINK})>|$`, 'gi')
  const empty = (): ScannedReply => ({ chains: [], others: [], prose: '', text: '', open: 0 })
  let answer = empty()
  for (let at = 0, copied = 0, fresh = true; ; ) {
    const quoted = fresh && answer.chains.length === 0 && !answer.fault && matchAt(QUOTED, text, at)?.[1]
    const inner = quoted && !answer.prose.trim() && readFragment(quoted, 0, limits).value
    if (inner) return inner as string

    const { 0: mark, 1: closes, 2: tag, index } = matchAt(delimiters, text, at) as RegExpExecArray
    answer.prose += text.slice(at, index)
    answer.text += text.slice(copied, index)
    copied = index
    at = index + mark.length
    fresh = tag !== undefined
    if (!mark) return answer
    if (tag) {
      repairs.add('Removed a think block')
      if (closes) answer = empty()
      else {
        const end = matchAt(new RegExp(`</${tag}>`, 'gi'), text, at)
        if (!end) throw invalid(`${CUT_OFF} inside a think block`)
        at = end.index + end[0].length
      }
      copied = at
    } else if (mark === '}' || mark === ']') {
      answer.prose += mark
      answer.open = Math.max(0, answer.open - 1)
    } else {
      const fragment = readFragment(text, index, limits)
      const { value, end, keys } = fragment
      const isChain = chainKeys.some((key) => keys.has(key))
      const fault = (): string => faultAt(text, end === text.length ? end : fragment.last, fragment.repeats)
      at = end
      if (value === undefined) {
        answer.prose += mark
        // What is cut off before its first key may have been the chain that the model meant.
        if (isChain || (end === text.length && mark === '{')) answer.fault ??= fault
        else if (keys.size > 0 || matchAt(/\{\s*["'“]/y, text, index)) {
          answer.otherFault ??= fault
          answer.open += fragment.open
        }
      } else if (!isChain) answer.others.push(fragment)
      else {
        answer.chains.push(fragment)
        const isValue = /["']\s*:[\s[]*$/.test(text.slice(Math.max(0, index - 40), index))
        const isInner = isValue && !chainKeys.some((key) => key !== syntax.name && Object.hasOwn(value as object, key))
        if (answer.open > 0) answer.fault ??= answer.otherFault
        if (isInner || matchAt(GOES_ON, text, end)) answer.fault ??= () => faultAt(text, isInner ? index : end)
      }
    }
  }
}

/** The keys by which a chain is told from other JSON. */
function chainKeysOf({ syntax }: Catalogue): string[] {
  if (syntax.answers) return ['steps', 'result', 'say', 'load']
  return ['decline', ...(syntax.root ? [syntax.root, syntax.name] : ['steps'])]
}

/** Whether an agent's reply is just words. A list, such as the "[1]" of a footnote, is no attempt at a plan. */
const isProse = ({ chains, others, fault, otherFault, prose }: ScannedReply): boolean =>
  chains.length === 0 &&
  !fault &&
  !otherFault &&
  others.every(({ keys }) => keys.size === 0) &&
  /\S/.test(prose.replace(FENCE, ''))

function read(catalogue: Catalogue, text: string, keys: readonly string[], noun: string): Reply {
  const repairs = new Set(text.startsWith('\uFEFF') ? ['Removed a byte-order mark'] : [])
  let answer = scan(catalogue, text, keys, repairs)
  if (typeof answer === 'string') answer = scan(catalogue, answer, keys, repairs.add('Read the JSON inside a string'))
  if (typeof answer === 'string') throw invalid('is a string inside a string')
  if (catalogue.syntax.answers && isProse(answer))
    return { json: { say: answer.text.trim() }, repairs: [], amidProse: false }

  const { chains, others, prose, fault, otherFault } = answer
  const words = prose.replace(FENCE, '')
  const amidProse = /\S/.test(words) || others.length > (chains.length > 0 ? 0 : 1)
  // JSON that stands alone goes to the checker even if it is no chain, which then says what it lacks.
  const found = chains[0] ?? (amidProse ? undefined : others[0])
  if (fault || !found) {
    const lack = text.includes('\0') ? 'has NUL characters, as UTF-16 does when it is read as UTF-8' : undefined
    throw invalid(fault?.() ?? lack ?? otherFault?.() ?? (text.trim() ? `holds no ${noun} in JSON` : 'is empty'))
  }
  const [first, ...rivals] = chains
    .flatMap(({ value }) => value)
    .map((root) => [bareChain(catalogue, root), own(Object(root), 'decline') ?? null])
  if (!rivals.every((rival) => jsonEquals(first, rival))) throw invalid(`holds two different ${noun}s`)

  if (words !== prose) repairs.add('Removed a code fence')
  if (amidProse) repairs.add('Removed the text around the JSON')
  if (chains.length > 1) repairs.add('Removed a copy of the chain')
  const messages = [...repairs, ...found.repairs]
  return { json: found.value, repairs: messages.map((message) => ({ path: [], message })), amidProse }
}

/**
 * Turns a reply's text into JSON, in linear time. Throws an `ActionError` where that would take a guess.
 *
 * @param keys Those of the object to look for, if it is no chain.
 */
export function readReply(catalogue: Catalogue, text: unknown, keys?: readonly string[]): Reply {
  const { limits } = catalogue
  if (typeof text !== 'string') throw invalid('has no text')
  // A character takes one to three bytes for each of its UTF-16 units, so most replies need no encoding to be measured.
  const bytes =
    text.length > limits.replyBytes || text.length * 3 <= limits.replyBytes
      ? text.length
      : new TextEncoder().encode(text).length
  if (bytes > limits.replyBytes) throw exceeded(limits, 'replyBytes', 'The number of bytes in the reply is over')
  try {
    return read(catalogue, text, keys ?? chainKeysOf(catalogue), keys ? 'answer' : 'chain')
  } catch (cause) {
    if (cause instanceof ActionError) throw cause
    // Limits set higher than the stack can follow.
    throw new ActionError({ code: 'limit_exceeded', message: 'The reply is too deep or too long to read', cause })
  }
}
