import { invalidInput } from '../../action/error'
import { tooNew } from '../../run/entries'
import { decodeExactly, encodeExactly } from '../../shape/codec'
import { parseJson } from '../../shape/text'
import { isObject, messageOf } from '../../shape/values'
import type { Change } from './run-index'
import type { RunRequest } from './store'

/** The format of the entries below. A change that an older release could misread needs a new number, and a migration. */
const VERSION = 1

export type StoredRecord =
  /** In the journal `index`: the key of the journal that holds the index from now on. */
  | { readonly type: 'index'; readonly key: string }
  /** In that journal. */
  | Change
  /** First in a run's journal, with the entries up to its first pause. Later ones follow as in any journal. */
  | { readonly type: 'request'; readonly request: RunRequest; readonly entries: readonly string[] }

export function formatRecord(record: StoredRecord): string {
  try {
    return JSON.stringify(encodeExactly({ v: VERSION, ...record }))
  } catch (cause) {
    const message = `The run needs approval, but can't be stored until then: ${messageOf(cause)}`
    throw invalidInput(message)
  }
}

/** @throws Unless the line is a record of this version and of one of these types. */
export function parseRecord<Type extends StoredRecord['type']>(
  line: string,
  ...types: Type[]
): Extract<StoredRecord, { type: Type }> {
  const json = parseJson(line)
  const newer = isObject(json) && tooNew('it', json.v, VERSION)
  if (newer) throw new Error(newer)
  if (!isObject(json) || json.v !== VERSION || !types.includes(json.type as Type))
    throw new Error('an entry is damaged, or was written by something else')
  return decodeExactly(json) as Extract<StoredRecord, { type: Type }>
}
