/** In JSON text, an escaped backslash or half a character: `JSON.stringify` escapes no surrogate that is in a pair. */
const ESCAPES = /\\\\|\\ud[89a-f]../g

/** JSON data with U+FFFD for each half of a character in its texts and keys. Providers answer a half with a 400. */
export function wellFormed<T extends object>(data: T): T {
  const json = JSON.stringify(data)
  const mended = json.replace(ESCAPES, (escaped) => (escaped === '\\\\' ? escaped : '\ufffd'))
  return mended === json ? data : JSON.parse(mended)
}
