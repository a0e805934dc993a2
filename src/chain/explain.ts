import { isWrite } from '../action/callable'
import { HIDDEN } from '../action/redact'
import { SecretMasker } from '../action/secrets'
import {
  type Computation,
  callsOf,
  isComputation,
  isLiteral,
  type LetStep,
  naturalValue,
  type Program,
  type Reference,
  referencesIn,
  type Step,
  type Term,
  termsIn,
} from '../program/program'
import { hasSecret } from '../shape/inspect'
import { formatPath } from '../shape/path'
import { printName } from '../shape/print'
import { clip, oneLine, toText } from '../shape/text'

/** How `explain` is to print a chain. */
export interface ExplainOptions {
  /** @default 'text' */
  readonly as?: 'text' | 'mermaid'
}

/** Whether a term is only a path. That names a secret without showing it, so it need not be hidden. */
const isPath = (term: Term): boolean =>
  term.kind === 'reference' ||
  (term.kind === 'expression' && term.computation.references[0]?.text === term.computation.text)

const isSecret = (term: Term): boolean =>
  isLiteral(term) ? term.type.secret === true : !isPath(term) && hasSecret(term.shape)

/** Prints a program's parts. What the chain's author wrote is quoted, so that it can't pass for the words around it. */
class ProgramPrinter {
  private readonly masker = new SecretMasker()

  constructor(private readonly program: Program) {
    const learn = (term: Term): void => {
      if (!isSecret(term)) termsIn(term).forEach(learn)
      else if (isLiteral(term)) this.masker.add(naturalValue(term))
    }
    for (const { params } of callsOf(program.steps)) learn(params)
  }

  private reference({ from, segments, text }: Reference): string {
    if (this.program.isPlan || typeof from !== 'number') return oneLine(text)
    return `#${from + 1}${oneLine(formatPath(['_', ...segments]).slice(1))}`
  }

  /** An expression stands between backquotes, which it can't close itself. */
  private code({ text }: Computation): string {
    const shown = oneLine(this.masker.maskText(text))
    const fence = '`'.repeat(1 + Math.max(0, ...(shown.match(/`+/g) ?? []).map(({ length }) => length)))
    return fence.length > 1 ? `${fence} ${shown} ${fence}` : `${fence}${shown}${fence}`
  }

  term(term: Term): string {
    if (isSecret(term)) return HIDDEN
    switch (term.kind) {
      case 'scalar':
        return oneLine(toText(this.masker.mask(term.value)))
      case 'list':
        return `[${term.items.map((item) => this.term(item)).join(', ')}]`
      case 'object':
        return `{${this.fields(term)}}`
      case 'reference':
        return this.reference(term.reference)
      case 'expression':
        return this.code(term.computation)
      case 'text':
        return `text ${oneLine(JSON.stringify(this.masker.maskText(term.template)))}`
      case 'compatible':
        return this.term(term.value)
      default:
        return 'nothing'
    }
  }

  private fields(term: Term): string {
    const entries = term.kind === 'object' ? term.entries.filter(({ value }) => value.kind !== 'absent') : []
    return entries
      .map(({ key, value }) => `${typeof key === 'string' ? printName(key) : this.term(key)}: ${this.term(value)}`)
      .join(', ')
  }

  /** The step's badge, such as `[write, needs approval]`, its call, and the lines that say how often it runs. */
  step(step: Step): { badge: string; call: string; details: string[] } {
    if (step.kind !== 'call')
      return { badge: '[value]', call: `${step.id} = ${this.code((step as LetStep).value)}`, details: [] }
    const { id, action, params, each, when, untrusted } = step
    const approval =
      action.needsApproval === true || untrusted
        ? ', needs approval'
        : action.needsApproval
          ? ', may need approval'
          : ''
    const call = `${this.program.isPlan ? `${id} = ` : ''}${printName(action.name)}(${isSecret(params) ? HIDDEN : this.fields(params)})`
    const condition =
      when &&
      (isComputation(when)
        ? this.code(when)
        : `${this.reference(when.subject)} ${when.op}${when.value ? ` ${this.term(when.value)}` : ''}`)
    const details = [
      ...(each ? [`for each item of ${isComputation(each) ? this.code(each) : this.reference(each)}`] : []),
      ...(condition ? [`only when ${condition}`] : []),
      ...(untrusted?.reasons ?? []).map((reason) => `untrusted: ${reason}`),
    ]
    return { badge: `[${isWrite(action) ? 'write' : 'read'}${approval}]`, call, details }
  }

  get result(): string[] {
    return this.program.result.map(({ name, value }) => `${printName(name)}: ${this.term(value)}`)
  }
}

function asText(program: Program, printer: ProgramPrinter): string {
  const lines = program.steps.flatMap((step, index) => {
    const { badge, call, details } = printer.step(step)
    return [`${index + 1}. ${badge} ${call}`, ...details.map((detail) => `     ${detail}`)]
  })
  return [...lines, ...(program.result.length > 0 ? [`Result: ${printer.result.join(', ')}`] : [])].join('\n')
}

/**
 * Mermaid reads quotes, HTML, Markdown and its own directives inside a label, but none of them as numbered entities.
 * A formula's `$$`, an icon's `fa:fa-` and `\n` are read even so, and an invisible word joiner parts them.
 */
const inert = (text: string): string =>
  text
    .replace(/\$(?=\$)|:(?=fa-)|\\(?=n)/g, '$&\u2060')
    .replace(/[^\p{L}\p{N} .,=]/gu, (character) => `#${character.codePointAt(0)};`)

const label = (lines: readonly string[]): string => `"${lines.map((line) => inert(clip(line, 400))).join('<br/>')}"`

function asMermaid(program: Program, printer: ProgramPrinter): string {
  const arrows = (references: readonly Reference[], to: string): string[] =>
    [...new Set(references.map(({ from }) => from))]
      .filter((from) => typeof from === 'number')
      .map((from) => `s${from + 1} --> ${to}`)
  const lines = program.steps.flatMap((step, index) => {
    const { badge, call, details } = printer.step(step)
    const text = label([`${index + 1}. ${badge}`, call, ...details])
    return [
      `s${index + 1}${step.kind === 'call' && isWrite(step.action) ? `[[${text}]]:::write` : `(${text})`}`,
      ...arrows(step.references, `s${index + 1}`),
    ]
  })
  if (program.result.length > 0) {
    const references = program.result.flatMap(({ value }) => referencesIn(value))
    lines.push(`result([${label(['Result', ...printer.result])}])`, ...arrows(references, 'result'))
  }
  return ['flowchart TD', ...lines, 'classDef write stroke:#c2410c,stroke-width:3px'].join('\n  ')
}

/** A checked chain for a person to read, in the order in which it runs. */
export function explain(program: Program, { as = 'text' }: ExplainOptions = {}): string {
  if (as !== 'text' && as !== 'mermaid') throw new TypeError(`explain takes { as: 'text' } or { as: 'mermaid' }`)
  return (as === 'text' ? asText : asMermaid)(program, new ProgramPrinter(program))
}
