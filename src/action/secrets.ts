import { childAt, hasSecret, looksLike } from '../shape/inspect'
import { shapeAfter } from '../shape/path'
import { below, type Case, isKeyed, type Shape } from '../shape/shape'
import { entriesOf, isObject, isPlain, kindOf, mapChildren, own, put } from '../shape/values'
import { type ActionError, amend } from './error'
import { HIDDEN, isContainer, redact, revealed } from './redact'

export { HIDDEN }

/** A copy of a value in which `replace` has changed what stands at the secret places. It need not be a valid value. */
function mapSecrets(
  value: unknown,
  shapes: readonly Shape[],
  replace: (secret: unknown, keysToo: boolean) => unknown,
  depth = 0,
): unknown {
  const cases = shapes.filter(hasSecret).length > 0 ? shapes.flatMap((shape) => shape.cases) : []
  if (cases.length === 0 || value === undefined || value === null) return value
  const alike = cases.filter((type) => looksLike(type, value))
  const secretKeys = alike.some((type) => isKeyed(type) && type.rest && hasSecret(type.rest.key))
  // A value of the wrong type may be a mistyped secret.
  if (alike.length === 0 || depth > 256 || secretKeys || alike.some((type) => type.secret))
    return replace(value, secretKeys)
  if (!isContainer(value)) return value
  const inside = (type: Case, key: unknown): Shape | never[] =>
    type.kind === 'unknown' ? below(type) : (childAt(type, key) ?? [])
  return mapChildren(value, (child, key) =>
    mapSecrets(
      child,
      alike.flatMap((type) => inside(type, key)),
      replace,
      depth + 1,
    ),
  )
}

/** A value with its secret places masked. */
export const hidePlaces = (value: unknown, shape: Shape): unknown => mapSecrets(value, [shape], () => HIDDEN)

const isSpelt = (value: unknown): boolean => /^(string|number|bigint|date)$/.test(kindOf(value)) && value !== ''

const textOf = (value: unknown): string => (value instanceof Date ? `${value.toJSON()}` : String(value))

const inJson = (text: string): string => JSON.stringify(text).slice(1, -1)

/** A text as it is, in JSON, in JSON inside JSON, and in a URL or a form. */
function spellingsOf(text: string): string[] {
  const escaped = [text, inJson(text), inJson(inJson(text))]
  // A lone surrogate has no URL spelling.
  if (/\p{Cs}/u.test(text)) return escaped
  return [...escaped, encodeURIComponent(text), encodeURI(text), `${new URLSearchParams({ '': text })}`.slice(1)]
}

const isWordAt = (text: string, index: number): boolean => /[\p{L}\p{N}]/u.test(text[index] ?? '')

/** The secrets that one run has seen, and the masking of whatever leaves it. */
export class SecretMasker {
  private readonly texts = new Set<string>()

  /** Learns the secrets in a value, by its type. */
  learn(value: unknown, shape: Shape): void {
    if (hasSecret(shape))
      mapSecrets(value, [shape], (secret, keysToo) => this.add(keysToo ? entriesOf(secret as object) : secret))
  }

  /** Learns what a schema's transforms have made of the secrets in a value that they took as plain. */
  follow(before: unknown, after: unknown, accepts: Shape | undefined): void {
    if (before === after || this.mask(before) === before) return
    if (kindOf(before) !== kindOf(after) || !(isPlain(after) || Array.isArray(after))) {
      this.add(after)
      return
    }
    for (const [key, child] of Object.entries(after)) {
      const [was, place] = [
        own(before as object, key),
        accepts && shapeAfter(accepts, Array.isArray(after) ? Number(key) : key),
      ]
      // A new key is a default where the schema declares it, and a transform's work where it doesn't.
      if (was !== undefined) this.follow(was, child, place)
      else if (!place) this.add(child)
    }
  }

  /** Learns every text and number in a value. */
  add(value: unknown): void {
    const found = new Set([value])
    for (const part of found) {
      if (isSpelt(part)) for (const spelling of spellingsOf(textOf(part))) this.texts.add(spelling)
      if (!isContainer(part)) continue
      for (const [, child] of entriesOf(part instanceof Set ? [...part] : part)) found.add(child)
      if (part === value) found.add(revealed(part))
    }
  }

  /** Secrets of one or two characters are masked only as whole words, or no text would stay readable. */
  maskText(text: string): string {
    if (this.texts.has(text)) return HIDDEN
    const spans: [number, number][] = []
    for (const secret of this.texts) {
      for (let at = text.indexOf(secret); at >= 0; at = text.indexOf(secret, at + secret.length)) {
        const end = at + secret.length
        if (secret.length > 2 || !(isWordAt(text, at - 1) || isWordAt(text, end))) spans.push([at, end])
      }
    }
    let [masked, done] = ['', 0]
    for (const [start, end] of spans.sort((a, b) => a[0] - b[0])) {
      if (start >= done) masked += text.slice(done, start) + HIDDEN
      done = Math.max(done, end)
    }
    return masked + text.slice(done)
  }

  /** The value itself if it holds no known secret, or else a masked copy. */
  mask(value: unknown): unknown {
    if (this.texts.size === 0) return value
    return redact(value, (part) => {
      if (typeof part === 'string') return this.maskText(part)
      return isSpelt(part) && this.texts.has(textOf(part)) ? HIDDEN : part
    })
  }

  /** A value of this type as it may be shown. `keys` are fields to hide whatever their type. */
  show(value: unknown, shape: Shape, keys?: readonly unknown[]): unknown {
    const hidden =
      keys && isObject(value) ? mapChildren(value, (child, key) => (keys.includes(key) ? HIDDEN : child)) : value
    return this.mask(hidePlaces(hidden, shape))
  }

  maskError(error: ActionError): ActionError {
    if (this.mask(error) === error) return error
    const text = (part: string): string => this.maskText(part)
    const keys = <T>(path: readonly T[]): (T | string)[] =>
      path.map((key) => (typeof key === 'string' ? text(key) : key))
    const masked = amend(error, {
      message: text(error.message),
      cause: this.mask(error.cause),
      path: error.path && keys(error.path),
      issues: error.issues?.map(({ code, path, message }) => ({ code, path: keys(path), message: text(message) })),
      pending: error.pending?.map((request) => ({ ...request, input: this.mask(request.input) })),
    })
    for (const [key, value] of Object.entries(masked)) {
      if (!/^(name|code|action|path|issues|pending)$/.test(key)) put(masked, key, this.mask(value))
    }
    masked.stack = text(masked.stack ?? '')
    return masked
  }
}
