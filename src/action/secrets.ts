import { childAt, hasSecret, looksLike, shapesAt } from '../shape/inspect'
import { shapeAfter } from '../shape/path'
import { type Case, isKeyed, type Shape } from '../shape/shape'
import { define, entriesOf, isObject, isPlain, kindOf, mapChildren, own } from '../shape/values'
import { type ActionError, amend, mapTexts } from './error'
import { HIDDEN, isContainer, redact, revealed } from './redact'
import { findSpellings, spellingsOf } from './spellings'
import { TextSearch } from './text-search'

/** A copy of a value in which `replace` has changed what stands at the secret places. It need not be a valid value. */
function mapSecrets(
  value: unknown,
  shapes: readonly Shape[],
  replace: (secret: unknown, keysToo: boolean, cases: readonly Case[]) => unknown,
  depth = 0,
): unknown {
  const cases = shapes.filter(hasSecret).length > 0 ? shapes.flatMap((shape) => shape.cases) : []
  if (cases.length === 0 || value === undefined || value === null) return value
  const alike = cases.filter((type) => looksLike(type, value))
  const secretKeys = alike.some((type) => isKeyed(type) && type.rest && hasSecret(type.rest.key))
  // A value of the wrong type may be a mistyped secret.
  if (alike.length === 0 || depth > 256 || secretKeys || alike.some((type) => type.secret))
    return replace(value, secretKeys, alike)
  if (!isContainer(value)) return value
  return mapChildren(value, (child, key) => mapSecrets(child, shapesAt(alike, key), replace, depth + 1))
}

/** A value with its secret places masked. */
export const hidePlaces = (value: unknown, shape: Shape): unknown => mapSecrets(value, [shape], () => HIDDEN)

const isSearchable = (value: unknown): boolean => /^(string|number|bigint|date)$/.test(kindOf(value)) && value !== ''

const textOf = (value: unknown): string => (value instanceof Date ? `${value.toJSON()}` : String(value))

/** Under an unknown type, a key that is a plain word is taken for the name of a field. */
const isFieldName = (key: unknown): boolean =>
  typeof key === 'string' && /^[a-z_]{1,24}$/i.test(key) && /[a-z]/.test(key)

/** The keys in a secret value that are data, and not names that its type declares. */
function dataKeysIn(root: unknown, rootCases: readonly Case[]): unknown[] {
  const keys: unknown[] = []
  const parts = new Map([[root, rootCases]])
  for (const [part, cases] of parts) {
    if (!isContainer(part)) continue
    const isKeyedPart = !Array.isArray(part) && !(part instanceof Set)
    const isRecord = part instanceof Map || cases.some((type) => isKeyed(type) && type.rest)
    for (const [key, child] of isKeyedPart ? entriesOf(part) : [...(part as Iterable<unknown>)].entries()) {
      const declared = cases.some((type) => isKeyed(type) && type.fields.has(key as string))
      if (isKeyedPart && !declared && (isRecord || !isFieldName(key))) keys.push(key)
      if (isContainer(child))
        parts.set(
          child,
          cases.flatMap((type) => childAt(type, key)?.cases ?? []),
        )
    }
  }
  return keys
}

/** The secrets that one run has seen, and the masking of whatever leaves it. */
export class SecretMasker {
  private readonly texts = new TextSearch()

  get isEmpty(): boolean {
    return this.texts.size === 0
  }

  /** The length of the longest secret, in any spelling. */
  get longest(): number {
    return this.texts.longest
  }

  /** Learns the secrets in a value, by its type. */
  learn(value: unknown, shape: Shape): void {
    if (!hasSecret(shape)) return
    mapSecrets(value, [shape], (secret, keysToo, cases) => {
      this.add(keysToo ? entriesOf(secret as object) : secret)
      if (isContainer(secret)) this.add(dataKeysIn(secret, cases))
    })
  }

  /** Learns what a schema's transforms have made of the secrets in a value that they took as plain. */
  learnTransformed(before: unknown, after: unknown, accepts: Shape | undefined): void {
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
      if (was !== undefined) this.learnTransformed(was, child, place)
      else if (!place) this.add(child)
    }
  }

  /** Learns every text and number in a value as a secret, whatever the value's type. */
  add(value: unknown): void {
    const found = new Set([value])
    for (const part of found) {
      if (isSearchable(part)) for (const spelling of spellingsOf(textOf(part))) this.texts.add(spelling)
      if (!isContainer(part)) continue
      for (const [, child] of entriesOf(part instanceof Set ? [...part] : part)) found.add(child)
      if (part === value) found.add(revealed(part))
    }
  }

  maskText(text: string): string {
    if (this.texts.has(text)) return HIDDEN
    const ranges = findSpellings(text, this.texts)
    let [masked, done] = ['', 0]
    for (const [start, end] of ranges.sort((a, b) => a[0] - b[0])) {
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
      return isSearchable(part) && this.texts.has(textOf(part)) ? HIDDEN : part
    })
  }

  /** Whether a value holds a known secret at a place that this type does not mark as one. */
  isExposedIn(value: unknown, shape: Shape): boolean {
    const plain = mapSecrets(value, [shape], () => undefined)
    return !Object.is(this.mask(plain), plain)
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
    const whole = amend(error, {})
    const masked = amend(error, {
      ...mapTexts(whole, text),
      cause: this.mask(whole.cause),
      pending: whole.pending?.map((request) => ({ ...request, input: this.mask(request.input) })),
    })
    for (const [key, value] of Object.entries(masked)) {
      if (/^(name|code|action|path|issues|pending)$/.test(key)) continue
      Reflect.deleteProperty(masked, key)
      define(masked, text(key), this.mask(value))
    }
    masked.stack = text(masked.stack ?? '')
    return masked
  }
}
