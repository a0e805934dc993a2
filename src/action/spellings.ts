import { tried } from '../shape/values'
import type { TextRange, TextSearch } from './text-search'

/** The percent escapes of one character in UTF-8, escaped once or several times. */
const ESCAPE =
  /%(?:25){0,3}(?:[0-7][\da-f]|[cd][\da-f]%(?:25){0,3}[89ab][\da-f]|e[\da-f](?:%(?:25){0,3}[89ab][\da-f]){2}|f[0-4](?:%(?:25){0,3}[89ab][\da-f]){3})/gi

const characterOf = (escaped: string): string =>
  tried(() => decodeURIComponent(escaped.replace(/%(?:25)*(?=[\da-f]{2})/gi, '%'))) ?? escaped

/**
 * A text with URL escapes undone. Each part of a URL, and each library, escapes other characters, so secrets are
 * looked for in this form. A form's `+` is a space.
 */
const unescaped = (text: string): string =>
  text.includes('%') || text.includes('+') ? text.replace(ESCAPE, characterOf).replaceAll('+', ' ') : text

/** For each index in `unescaped(text)`, the index in `text`. */
function originsIn(text: string): Int32Array {
  const origins = new Int32Array(text.length + 1)
  let [from, to] = [0, 0]
  for (const { 0: escaped, index } of text.matchAll(ESCAPE)) {
    while (from < index) origins[to++] = from++
    for (let left = characterOf(escaped).length; left > 0; left--) origins[to++] = from
    from += escaped.length
  }
  while (from <= text.length) origins[to++] = from++
  return origins
}

const inJson = (text: string): string => JSON.stringify(text).slice(1, -1)

/** A text as it is, in JSON, in JSON inside JSON, and as URLs make it. */
export function spellingsOf(text: string): string[] {
  const spellings = [text, inJson(text), inJson(inJson(text))]
  // A URL drops line breaks, turns a path's backslashes, and has its host in lower case. A short result would be too common.
  const inUrl = text.trim().replace(/[\t\n\r]/g, '')
  if (inUrl.length >= 8) spellings.push(inUrl, inUrl.replaceAll('\\', '/'), inUrl.toLowerCase())
  return [...spellings, ...spellings.map(unescaped), text.replaceAll('+', ' ')]
}

const isWordAt = (text: string, index: number): boolean => /[\p{L}\p{N}]/u.test(text[index] ?? '')

/** Secrets of one or two characters count only as whole words, or no text would stay readable. */
const wordsIn = (text: string, secrets: TextSearch): TextRange[] =>
  secrets
    .rangesIn(text)
    .filter(([start, end]) => end - start > 2 || !(isWordAt(text, start - 1) || isWordAt(text, end)))

/** The places in a text where one of these spellings stands, URL-escaped or not. */
export function findSpellings(text: string, secrets: TextSearch): TextRange[] {
  const ranges = wordsIn(text, secrets)
  const plain = unescaped(text)
  const escaped = plain === text ? [] : wordsIn(plain, secrets)
  if (escaped.length === 0) return ranges
  const origins = originsIn(text)
  return ranges.concat(escaped.map(([start, end]) => [origins[start], origins[end]] as TextRange))
}
