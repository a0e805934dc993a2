import { parseJson } from '../shape/text'

/** A path or a quoted text between double braces. What is quoted may hold braces of its own. */
const PLACEHOLDER = /\{\{((?:[^{}"]|"(?:[^"\\\n]|\\.){0,1000}")*)\}\}/g

export const BRACES_HELP = ' In _text, {{…}} holds a path; for the braces themselves write {{"{{"}}.'

/** The text that `{{"…"}}` stands for. No path starts with a quote. */
const unquote = (inside: string): string | undefined =>
  inside.startsWith('"') ? (parseJson(inside) as string | undefined) : undefined

/** Splits a `_text` into its texts, and the paths between `{{` and `}}`. */
export const splitTemplate = (template: string): (string | { path: string })[] =>
  template
    .split(PLACEHOLDER)
    .map((part, index) => (index % 2 === 0 ? part : (unquote(part.trim()) ?? { path: part.trim() })))
