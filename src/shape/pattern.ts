import { tried } from './values'

/** Lookaround, backreferences, inline flags, Unicode classes, JavaScript's empty classes, and half characters. */
const UNPORTABLE = /\(\?<?[=!]|\(\?[a-z-]|\\[1-9kpP]|\\u\{|\\u[dD][89a-fA-F]|(?<!\\)\[\^?\]|\p{Cs}/u

/** Whether providers take a pattern, and their engines read it as JavaScript does. */
export const isPortablePattern = (pattern: string): boolean => !UNPORTABLE.test(pattern)

/** Validators compile a pattern in Unicode mode, and one that fails there would spoil the whole schema. */
export const isUnicodePattern = (pattern: string): boolean => tried(() => new RegExp(pattern, 'u')) !== undefined

/** The validator compiles patterns in Unicode mode, which refuses the needless escapes and lone braces of real schemas. */
export function unicodePattern(pattern: string): string {
  const hex = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`
  const mended = pattern
    .replace(/\\(.)/gsu, (whole, character: string) => (/[A-Za-z\d]/.test(character) ? whole : hex(character)))
    .replace(/(\\[wdsWDS])-(?!\])/g, `$1${hex('-')}`)
  const bracketed = mended.replace(
    /\\[upP]\{[^}]*\}?|\\.|\[(?:\\.|[^\]\\])*\]?|\{\d+(?:,\d*)?\}|([\]{}])/gsu,
    (whole, lone?: string) => (lone ? hex(lone) : whole),
  )
  const valid = [pattern, mended, bracketed].find(isUnicodePattern)
  if (valid !== undefined) return valid
  throw new TypeError(`The schema's pattern ${JSON.stringify(pattern)} is not a valid regular expression`)
}

/** How a Zod time must be spelled. JSON Schema's `date-time` alone admits any offset and any precision. */
export function timePattern({ offset, precision }: { offset?: boolean; precision?: number | null }): string {
  const fraction = typeof precision !== 'number' ? '(\\.\\d+)?' : precision > 0 ? `\\.\\d{${precision}}` : ''
  return `^\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:[0-5]\\d${fraction}${offset ? '(Z|[+-]\\d\\d:\\d\\d)' : 'Z'}$`
}
