import { ActionError, invalidInput } from '../action/error'
import { quote } from '../shape/text'

const unreadable = (message: string): ActionError => new ActionError({ code: 'invalid_json', message })

/** Each encoding's byte-order mark, and where it has zeros in a first character that is ASCII, as JSON's is. */
const UNICODE: readonly [encoding: string, start: RegExp][] = [
  ['utf-8', /^efbbbf/],
  ['utf-32le', /^(fffe|..00)0000/],
  ['utf-32be', /^0000(feff|00..)/],
  ['utf-16le', /^(fffe|..00)/],
  ['utf-16be', /^(feff|00..)/],
]

function decodeAs(encoding: string, bytes: Buffer): string {
  if (!encoding.startsWith('utf-32')) {
    // Some versions of Node read Windows-1252 as Latin-1, without € and the curly quotes, except when streaming.
    const decoder = new TextDecoder(encoding, { fatal: true })
    return decoder.decode(bytes, { stream: true }) + decoder.decode()
  }
  const pointAt = (at: number): number => (encoding === 'utf-32le' ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at))
  return Array.from({ length: Math.ceil(bytes.length / 4) }, (_, at) => String.fromCodePoint(pointAt(at * 4))).join('')
}

/**
 * A file's text, as any editor saved it. Unicode is recognised. A legacy code page can't be told from another, so it
 * must be named, and is then used for whatever does not show itself to be Unicode.
 */
export function decode(bytes: Buffer, named = 'utf-8'): string {
  const start = bytes.toString('hex', 0, 4)
  const encoding = UNICODE.find(([, pattern]) => pattern.test(start))?.[0] ?? named.toLowerCase()
  try {
    // DOS ends a file with Ctrl-Z.
    return decodeAs(encoding, bytes)
      .replace(/^\uFEFF+|\cZ$/g, '')
      .replace(/\r+\n|\r/g, '\n')
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_ENCODING_NOT_SUPPORTED')
      throw invalidInput(`${quote(named)} is not a known encoding`)
    if (encoding !== 'utf-8') throw unreadable(`The text is not valid ${encoding.toUpperCase()}`)
    const line =
      bytes
        .toString()
        .split(/\r\n?|\n/)
        .findIndex((text) => text.includes('\uFFFD')) + 1
    throw unreadable(`Line ${line} is not UTF-8: save it as UTF-8, or name its encoding, as in --encoding windows-1252`)
  }
}
