import type { UntrustedUse } from '../action/call-site'
import { isContainer } from '../action/redact'
import type { Catalogue } from '../catalogue/catalogue'
import { type CallStep, type Reference, referencesOfGuard, type Step, type Term, termsIn } from '../program/program'
import { hasUntrusted, surfaceFlows } from '../shape/inspect'
import { EVERY, formatPath, type Segment, shapeAfter, shapeAt } from '../shape/path'
import { isKeyed, isList, marked, type Shape, UNKNOWN, UNTRUSTED } from '../shape/shape'
import { clip, oneLine, someOf } from '../shape/text'
import { entriesOf } from '../shape/values'

/** A parameter of a write, or its `when` or `each`, that an outsider has a say in. */
export interface Suspect {
  readonly name: string
  readonly references: readonly Reference[]
  readonly isPlainlyCopied?: boolean
  readonly isGuard?: boolean
}

const MOST_ORIGINS = 3

const code = (text: string): string => `\`${oneLine(clip(text, 80))}\``

/** The untrusted context values that a literal names as `"$.NAME"`. They go in unchecked, so each is untrusted whole. */
export function untrustedNamesIn(catalogue: Catalogue, term: Term): Reference[] {
  if (term.kind !== 'scalar') return termsIn(term).flatMap((inner) => untrustedNamesIn(catalogue, inner))
  const names = new Set<string>()
  const parts = new Set([term.value])
  for (const part of parts) {
    if (typeof part === 'string' && part.startsWith('$.')) names.add(part.slice(2))
    else if (isContainer(part))
      for (const [, inner] of entriesOf(part instanceof Set ? [...part] : part)) parts.add(inner)
  }
  return [...names].flatMap((name): Reference[] => {
    const declared = catalogue.context.get(name)?.yields
    if (!declared || !hasUntrusted(declared)) return []
    return [{ from: 'context', segments: [name], text: `$.${name}`, shape: marked(UNKNOWN, UNTRUSTED) }]
  })
}

/** The paths to the marked parts of a type, nearest first. */
function markedParts(root: Shape): Segment[][] {
  const paths: Segment[][] = []
  const queue = new Map<Shape, Segment[]>([[root, []]])
  for (const [shape, path] of queue) {
    if (paths.length > MOST_ORIGINS || queue.size > 1000) break
    const segments = shape.cases.flatMap((type): Segment[] =>
      isList(type) ? [EVERY] : isKeyed(type) ? [...type.fields.keys()] : [],
    )
    const inner = segments.flatMap((segment) => {
      const part = shapeAfter(shape, segment)
      return part && hasUntrusted(part) ? [[part, [...path, segment]] as [Shape, Segment[]]] : []
    })
    if (surfaceFlows(shape) & UNTRUSTED || inner.length === 0) paths.push(path)
    else for (const [part, longer] of inner) if (!queue.has(part)) queue.set(part, longer)
  }
  return paths
}

/** "the body of `mails[0]`". */
function inWords(start: string, path: readonly Segment[]): string {
  const last = path.at(-1)
  if (typeof last === 'string' && !(start === '$' && path.length === 1))
    return `the ${oneLine(clip(last, 40))} of ${code(start + formatPath(['_', ...path.slice(0, -1)]).slice(1))}`
  return code(start + formatPath(['_', ...path]).slice(1))
}

/** A marked place in a step's output or in the context. */
interface Origin {
  readonly start: string
  readonly path: readonly Segment[]
}

/** The places in words, each once, and without those that lie inside another. */
function outermost(origins: readonly Origin[]): string[] {
  const keyOf = (start: string, path: readonly Segment[]): string => formatPath([start, ...path])
  const keys = new Set(origins.map(({ start, path }) => keyOf(start, path)))
  const isInside = ({ start, path }: Origin): boolean =>
    path.some((_, end) => keys.has(keyOf(start, path.slice(0, end))))
  return [...new Set(origins.filter((origin) => !isInside(origin)).map(({ start, path }) => inWords(start, path)))]
}

/** Follows references back through the steps, to the outputs and the context values that are marked themselves. */
function originsOf(
  steps: readonly Step[],
  each: CallStep['each'],
  references: readonly Reference[],
): { origins: string[]; isDirect: boolean } {
  const origins: Origin[] = []
  const followed = new Set<Step>()
  const queue = references.map((reference) => ({ reference, each }))
  for (const { reference, each } of queue) {
    const { from, segments, shape } = reference
    if (!hasUntrusted(shape)) continue
    if (from === 'item') {
      const path =
        each && 'segments' in each
          ? [{ ...each, segments: [...each.segments, EVERY, ...segments] as Segment[], shape }]
          : undefined
      for (const source of path ?? referencesOfGuard(each)) queue.push({ reference: source, each: undefined })
      continue
    }
    const step = from === 'context' ? undefined : (steps[from] as Step)
    // The output as its action declares it, before any mark spread to it.
    const own = step?.kind === 'call' ? shapeAt(step.action.output.yields, segments, step.each ? 1 : 0).shape : shape
    if (step?.kind !== 'let' && hasUntrusted(own)) {
      const start = !step
        ? '$'
        : step.kind === 'call' && /^root$|[.[]/.test(step.id)
          ? `${step.action.name}()`
          : step.id
      const lead: Segment[] = step?.kind === 'call' && step.each && segments.length === 0 ? [EVERY] : []
      // The path has named the items of each list that it gathers.
      const gathers = segments.filter((segment) => segment === EVERY).length
      for (const part of markedParts(own)) origins.push({ start, path: [...lead, ...segments, ...part.slice(gathers)] })
    } else if (step && !followed.has(step)) {
      followed.add(step)
      for (const source of step.references)
        queue.push({ reference: source, each: step.kind === 'call' ? step.each : undefined })
    }
  }
  return { origins: outermost(origins), isDirect: followed.size === 0 }
}

/** Says which values of a write came from where, or gives nothing if there are none. */
export function explainUntrusted(
  steps: readonly Step[],
  each: CallStep['each'],
  suspects: readonly Suspect[],
): UntrustedUse | undefined {
  if (suspects.length === 0) return undefined
  const reasons = suspects.map(({ name, references, isPlainlyCopied, isGuard }) => {
    const { origins, isDirect } = originsOf(steps, each, references)
    const subject = !isGuard ? code(name) : name === 'when' ? 'Whether it runs' : 'Which items it runs for'
    const verb = isGuard ? 'depends on' : isPlainlyCopied && isDirect ? 'comes from' : 'comes from, or was chosen by,'
    return `${subject} ${verb} ${someOf(origins, MOST_ORIGINS) || 'untrusted text'}`
  })
  return { names: suspects.map(({ name }) => name), reasons }
}
