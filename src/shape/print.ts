import { type Outline, representatives } from './equivalence'
import { childrenOf, isFlat } from './inspect'
import { type Case, isContainer, isKeyed, isList, type Shape } from './shape'
import { clip, oneLine } from './text'

export const printName = (name: string): string => (/^[\w$]+$/.test(name) ? name : oneLine(JSON.stringify(name)))

const RULE_SIGNS = { minimum: '>=', exclusiveMinimum: '>', maximum: '<=', exclusiveMaximum: '<' } as const

function printRules({ rules = {} }: Case): string {
  const parts = Object.entries(rules).flatMap(([name, value]) => {
    if (value === undefined || name === 'integer') return []
    const sign = RULE_SIGNS[name as keyof typeof RULE_SIGNS]
    return [name === 'format' ? String(value) : sign ? `${sign}${value}` : `${name} ${value}`]
  })
  return parts.length > 0 ? `(${oneLine(parts.join(', '))})` : ''
}

export interface PrintStyle {
  /** Prints a container that is met inside; `spell` writes it out. */
  container(type: Case, spell: () => string): string
  /** Whether to add descriptions, which say what a value means. */
  readonly described?: boolean
  /** Whether to add refinements, which whoever writes a value needs. */
  readonly detailed?: boolean
  /** Whether to leave out the spaces between fields, for each of which a model pays a token. */
  readonly tight?: boolean
}

const comment = (description: string | undefined, style: PrintStyle): string =>
  style.described && description?.trim() ? ` /* ${oneLine(description.trim())} */` : ''

function spellOut(type: Case, style: PrintStyle): string {
  // All that is inside an untrusted value has the mark too, and need not say so.
  const print = (shape: Shape): string => printDescribed(shape, style, type.untrusted)
  if (isList(type)) {
    const rest = type.rest && print(type.rest)
    const many =
      rest &&
      (type.kind === 'set'
        ? `Set<${rest}>`
        : /^(\w+|\{.*\})(\[\])*$/.test(rest) && !rest.includes('}|')
          ? `${rest}[]`
          : `(${rest})[]`)
    if (many && type.items.length === 0) return many
    const items = type.items.map((item) => print(item) + (item.optional ? '?' : ''))
    return `[${[...items, ...(many ? [`...${many}`] : [])].join(', ')}]`
  }
  if (!isKeyed(type)) return type.kind
  if (type.rest && type.fields.size === 0) {
    const [key, value] = [print(type.rest.key), print(type.rest.value)]
    if (type.kind === 'object' && key === 'string' && value === 'unknown') return 'object'
    return `${type.kind === 'map' ? 'Map' : 'Record'}<${key}, ${value}>`
  }
  const space = style.tight ? '' : ' '
  const fields = [...type.fields].map(
    ([key, field]) => `${printName(key)}${field.optional ? '?' : ''}:${space}${print(field)}`,
  )
  return `{${fields.join(`,${space}`)}}`
}

function printCase(type: Case, style: PrintStyle, isMarkKnown: boolean): string {
  const showsMark = type.untrusted && style.described && !isMarkKnown && type.kind !== 'null'
  return showsMark ? `Untrusted<${printPlain(type, style)}>` : printPlain(type, style)
}

function printPlain(type: Case, style: PrintStyle): string {
  const brand = type.brands?.at(-1)
  const container = isContainer(type)
  if (brand?.sealed && !container) return printName(brand.name)
  let text: string = type.rules?.integer ? 'integer' : type.kind
  if (type.kind === 'enum') text = [...type.values].map((value) => oneLine(JSON.stringify(value))).join('|')
  if (container) text = style.container(type, () => spellOut(type, style))
  if (style.detailed) text += printRules(type)
  return brand ? `${printName(brand.name)}<${text}>` : text
}

/** A type in TypeScript's manner. */
export function printShape(shape: Shape, style: PrintStyle, isMarkKnown = false): string {
  if (shape.cases.length === 0) return shape.optional ? 'void' : 'never'
  return [
    ...new Set(shape.cases.map((type) => printCase(type, style, isMarkKnown) + comment(type.description, style))),
  ].join('|')
}

/** A type, and after it its own description. */
export const printDescribed = (shape: Shape, style: PrintStyle, isMarkKnown = false): string =>
  printShape(shape, style, isMarkKnown) + comment(shape.body.description, style)

/** A style that spells out `most` levels of containers, and gives only the kind of those below. */
export function toDepth(most: number): PrintStyle {
  let depth = 0
  const container = (type: Case, spell: () => string): string => {
    if (depth >= most) return type.kind
    depth++
    const text = spell()
    depth--
    return text
  }
  return { container }
}

/** A type for a message: short, with what lies deep inside left out. */
export const typeName = (shape: Shape): string => clip(printShape(shape, toDepth(3)), 200)

/** A list of objects gets no name of its own: it prints as `T1[]`, where `T1` names the object. */
const isListOfObjects = (type: Case): boolean =>
  isList(type) && childrenOf(type).every(({ cases }) => cases.every(isKeyed))

/** A container as it prints, with the containers inside it as children. The order of fields does not count. */
function outlineOf(type: Case, detailed: boolean): Outline<Case> {
  const children: Case[] = []
  const sorted = isKeyed(type)
    ? { ...type, fields: new Map([...type.fields].sort(([a], [b]) => (a < b ? -1 : 1))) }
    : type
  const label = spellOut(sorted, { described: true, detailed, container: (inner) => `#${children.push(inner)}` })
  return { label, children }
}

/** Prints many types together. An object that recurs among them, or inside itself, is named and written once. */
export class NamedTypes implements PrintStyle {
  private readonly firsts: Map<Case, Case>
  private readonly uses = new Map<unknown, number>()
  private readonly names = new Map<unknown, string>()
  readonly lines: string[] = []
  readonly tight = true
  readonly described = true

  constructor(
    shapes: readonly Shape[],
    private readonly prefix: string,
    readonly detailed = false,
  ) {
    this.firsts = representatives(
      shapes.flatMap(({ cases }) => cases),
      (type) => outlineOf(type, detailed),
    )
    const count = (shape: Shape): void => {
      for (const type of shape.cases) {
        const uses = this.uses.get(this.identify(type)) ?? 0
        this.uses.set(this.identify(type), uses + 1)
        if (uses === 0 || isListOfObjects(type)) childrenOf(type).forEach(count)
      }
    }
    for (const shape of shapes) count(shape)
  }

  private identify(type: Case): Case {
    return this.firsts.get(type) ?? type
  }

  container(type: Case, spell: () => string): string {
    if (isListOfObjects(type)) return spell()
    const identity = this.identify(type)
    const known = this.names.get(identity)
    if (known) return known
    if ((this.uses.get(identity) ?? 0) < 2 || (isFlat(type) && childrenOf(type).length < 3)) return spell()
    const name = `${this.prefix}${this.names.size + 1}`
    this.names.set(identity, name)
    this.lines.push(`type ${name} = ${spell()}`)
    return name
  }
}
