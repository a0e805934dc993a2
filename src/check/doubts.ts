import type { Catalogue } from '../catalogue/catalogue'
import { naturalValue, type Program, type Term, termsIn } from '../program/program'
import { isKeyed } from '../shape/shape'
import { quote, suggest } from '../shape/text'
import { declares } from '../shape/wire'
import type { Findings } from './findings'

/** What a rule knows of the chain around a term. */
interface Surroundings {
  readonly catalogue: Catalogue
  readonly findings: Findings
  /** The names that a path could start at. */
  readonly starts: ReadonlySet<string>
}

/** The start of a path after `{{` or `${`, also in the spellings of other template languages. */
const PLACEHOLDER = /(?:\{\{|\$\{)\s*(?:steps\.|\$(?=\w))?(\$(?=[.[])|[\w-]+)/g

function unfilledTemplate(term: Term, { catalogue, findings, starts }: Surroundings): void {
  const parts =
    term.kind === 'text' ? term.parts : term.kind === 'scalar' && term.type.kind !== 'enum' ? [term.value] : []
  for (const text of parts) {
    if (typeof text !== 'string' || !text.includes('{')) continue
    const found = [...text.matchAll(PLACEHOLDER)].find(([, start = '']) => starts.has(start))
    if (!found) continue
    const advice = catalogue.isPlan
      ? 'To fill in a path write {"_text": "… {{path}} …"}. For the characters themselves, write {{"{"}} for each { in a _text.'
      : 'Write {"_ref": path} for a context value.'
    findings.doubt(
      'invalid_value',
      term.at,
      () => `The path after ${found[0][0] === '$' ? '${' : '{{'} would not be filled in. ${advice}`,
      text,
    )
  }
}

function undeclaredKeys(term: Term, { findings }: Surroundings): void {
  if (term.kind !== 'object' || !isKeyed(term.type) || !term.type.rest?.implied || term.type.fields.size === 0) return
  const { fields } = term.type
  for (const { key } of term.entries) {
    if (typeof key === 'string') continue
    const name = String(naturalValue(key))
    const message = (): string =>
      `There is no parameter ${quote(name)} here.${suggest(name, fields.keys(), 'parameters')}`
    if (!declares(term.shape, name)) findings.doubt('unknown_param', key.at, message)
  }
}

const RULES = [unfilledTemplate, undeclaredKeys]

/** Looks through the steps from `first` on, and the result, for what is sound but is seldom what a model meant. */
export function raiseDoubts(catalogue: Catalogue, findings: Findings, program: Program, first: number): void {
  const ids = program.isPlan ? program.steps.map(({ id }) => id) : []
  const starts = new Set(catalogue.context.size > 0 ? [...ids, '$'] : ids)
  const surroundings = { catalogue, findings, starts }
  const visit = (term: Term): void => {
    for (const rule of RULES) rule(term, surroundings)
    for (const inner of termsIn(term)) visit(inner)
  }
  for (const { value } of program.result) visit(value)
  for (const { params, when, each } of program.steps.slice(first)) {
    if (each) starts.add('item')
    else starts.delete('item')
    visit(params)
    if (when?.value) visit(when.value)
  }
}
