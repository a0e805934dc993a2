import type { Callable } from '../action/callable'
import { type Catalogue, paramsShape } from '../catalogue/catalogue'
import { selectionsOf } from '../catalogue/offers'
import { reachOf } from '../catalogue/reach'
import { OPS } from '../program/program'
import { casesWithin, fieldsOf, sealsWithin } from '../shape/inspect'
import { NamedTypes, printDescribed, printName, printShape } from '../shape/print'
import { isKeyed } from '../shape/shape'
import { oneLine } from '../shape/text'
import { memoize } from '../shape/values'
import { contextNote, PATH_HELP, planHelp, untrustedNote, wireNote } from './help'

function treeRules({ syntax: { root, name, params } }: Catalogue, actions: readonly Callable[]): string[] {
  const selects = actions.some(({ output }) => selectionsOf(output.yields).size > 0)
  return [
    `Reply with JSON only: {"${root}": call}. A call is {"${name}": name, "${params}": {…}}.`,
    'A call may stand in place of any value, at any depth, if its output always has that type. Inner calls run first.',
    selects ? 'Add "select": "field" (or "list[*].field") to an inner call to pass one ID from its output.' : '',
  ]
}

function planRules(catalogue: Catalogue): string[] {
  const { strict, language, syntax } = catalogue
  const form = (guards: string): string =>
    `Reply with JSON only: {"steps": [{"id", ${guards}, "call": {"action", "params": {…}}}], "result"?: [{"name", "value"}]${syntax.answers ? ', "say"?: text' : ''}}.`
  const each = '"each" runs the call for every item of a list and gives the outputs as a list.'
  // Where there are expressions they can do all that paths can, so paths need no teaching.
  if (language)
    return [
      form('"each"?: expression, "when"?: expression'),
      `An id is a JavaScript name. ${each}`,
      planHelp(catalogue),
    ]
  return [
    form('"each"?: path, "when"?: {"path", "op", "value"}'),
    `${PATH_HELP}. An id is letters, digits, _ and -.`,
    `{"_ref": path} may stand in place of any value, at any depth.${strict ? '' : ' {"_text": "Hi {{path}}"} makes a string.'}`,
    `${each} Ops: ${OPS.join(' ')}.`,
    planHelp(catalogue),
  ]
}

/** The rules that only some sets of actions need. */
function typeRules(catalogue: Catalogue, actions: readonly Callable[], style: NamedTypes): string[] {
  const cases = [...casesWithin(actions.flatMap((action) => paramsShape(action).cases))]
  const sealed = [...sealsWithin(cases)].map(printName)
  const inner = casesWithin(actions.flatMap((action) => fieldsOf(paramsShape(action))).flatMap((field) => field.cases))
  const { name } = catalogue.syntax
  const clashes = !catalogue.isPlan && [...inner].some((type) => isKeyed(type) && type.fields.has(name))
  return [
    sealed.length > 0
      ? `Never write a value of these types yourself; take it from an output or the context: ${sealed.join(', ')}.`
      : '',
    catalogue.strict
      ? `Write no literals${catalogue.syntax.answers ? ' outside "say"' : ''}: every value must come from an output or the context.`
      : '',
    ...wireNote(cases),
    clashes ? `Where a type has its own key "${name}", write a call as {"_call": call}.` : '',
    ...catalogue.compatibilities.map(
      ({ type, admits }) => `In place of ${printShape(type, style)} you may write ${printShape(admits, style)}.`,
    ),
  ]
}

/** The actions as compact signatures, with the rules of the format, for a system prompt. */
export const instructionsFor: (catalogue: Catalogue) => string = memoize((catalogue) => {
  const { actions } = reachOf(catalogue)
  const context = [...catalogue.context.values()].map(({ yields }) => yields)
  const inputs = new NamedTypes(
    [...actions.map(paramsShape), ...catalogue.compatibilities.flatMap(({ type, admits }) => [type, admits])],
    'P',
    true,
  )
  const outputs = new NamedTypes([...actions.map(({ output }) => output.yields), ...context], 'T')
  const signatures = actions.map((action) => {
    const about = [action.description, paramsShape(action).body.description].filter(Boolean).join(' ').trim()
    const signature = `${printName(action.name)}(${printShape(paramsShape(action), inputs)}): ${printDescribed(action.output.yields, outputs)}`
    return about ? `${signature} // ${oneLine(about)}` : signature
  })
  const rules = [
    ...(catalogue.isPlan ? planRules(catalogue) : treeRules(catalogue, actions)),
    ...typeRules(catalogue, actions, inputs),
    untrustedNote(catalogue),
  ]
  const sections = [
    rules,
    [contextNote(catalogue, outputs)],
    ['Actions:', ...signatures],
    [...inputs.lines, ...outputs.lines],
  ]
  return sections
    .map((lines) => lines.filter(Boolean).join('\n'))
    .filter(Boolean)
    .join('\n\n')
})
