import { type Command, Option } from 'commander'
import { asOneObject } from '../format/plain-json-schema'
import { printShape, toDepth } from '../shape/print'
import { isKeyed, isList, Shape } from '../shape/shape'
import { clip, oneLine } from '../shape/text'

/** `dueDate`, `due_date` and `due date` are all `due-date`. */
export const kebab = (name: string): string =>
  name
    .replace(/([\p{Ll}\d])(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1$3-$2$4')
    .toLowerCase()
    .match(/[\p{L}\p{N}]+/gu)
    ?.join('-') ?? ''

/** A type with its refinements and brands' base types, since a person types those too. Inner containers are only named. */
function typeOf(shape: Shape): string {
  const cases = shape.cases.map((type) => ({ ...type, brands: undefined }))
  return clip(printShape(new Shape(() => ({ cases })), { ...toDepth(2), detailed: true }), 300)
}

const isSwitch = ({ cases }: Shape): boolean =>
  cases.some(({ kind }) => kind === 'boolean') && cases.every(({ kind }) => kind === 'boolean' || kind === 'null')

function helpFor(field: Shape): string {
  const dated =
    field.cases.some(({ kind }) => kind === 'date') && '2031-03-04, or with time and zone: 2031-03-04T05:06Z'
  const notes = [typeOf(field), dated, !field.optional && 'required', field.cases.some(isList) && 'repeatable']
  return oneLine(`${field.body.description?.replace(/\s+/g, ' ') ?? ''} (${notes.filter(Boolean).join(', ')})`.trim())
}

/**
 * Gives a command a flag for each field of an input: in kebab case, and as the schema spells it.
 *
 * @returns The list that the flags fill as they are parsed, with each field's key and text.
 */
export function addFlags(command: Command, input: Shape): [string, string][] {
  const given: [string, string][] = []
  const fields = [...asOneObject(input).fields]
  const owners = new Map<string, string>()
  const claim = (flag: string, key: string): boolean =>
    /^[\p{L}\p{N}_][\p{L}\p{N}_-]*$/u.test(flag) && owners.set(flag, owners.get(flag) ?? key).get(flag) === key
  const add = (flags: string, key: string, help?: string, text?: string): void => {
    // Commander would take a field such as `noCache` for the negation of another.
    const option = Object.assign(new Option(flags, help), { negate: false }).hideHelp(help === undefined)
    command.addOption(option).on(`option:${option.name()}`, (value) => given.push([key, text ?? value ?? 'true']))
  }

  for (const [key] of fields) claim(key, key)
  for (const [key, field] of fields) {
    const value = isSwitch(field) ? '[true|false]' : field.cases.every(isKeyed) ? '<json>' : '<value>'
    const flags = [...new Set([kebab(key), key])].filter((flag) => claim(flag, key))
    for (const [index, flag] of flags.entries())
      add(`--${flag} ${value}`, key, index === 0 ? helpFor(field) : undefined)
  }
  for (const [key, field] of fields)
    if (isSwitch(field) && owners.get(kebab(key)) === key && claim(`no-${kebab(key)}`, key))
      add(`--no-${kebab(key)}`, key, undefined, 'false')
  return given
}

/** The flags of one of the command's own options. If a field has its long name, the short one is left. */
export const spare = (command: Command, short: string, long: string): string =>
  command.options.some((option) => option.long === long) ? short : `${short}, ${long}`

/**
 * Adds one of the command's own options.
 *
 * @returns The list that it fills, with a text for each time that it is given.
 */
export function addOption(command: Command, flags: `-${string}, --${string}`, help: string): string[] {
  const [short = '', long = '', value = ''] = flags.split(/,? /)
  const option = new Option(`${spare(command, short, long)} ${value}`.trim(), help)
  const given: string[] = []
  // Commander tells options apart by name, and `-y` alone has the same one as a field's `--y`.
  option.name = () => `own${short}`
  command.addOption(option).on(`option:${option.name()}`, (text) => given.push(text ?? ''))
  return given
}
