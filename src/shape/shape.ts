import { type Key, memoize } from './values'

export interface Problem {
  readonly path: readonly Key[]
  readonly message: string
}

/** What a validator gives: the value after defaults and transforms, or the problems that it found. */
export type Verdict =
  | { readonly value: unknown; readonly problems?: undefined }
  | { readonly value?: undefined; readonly problems: readonly Problem[] }

/** Runs the source schema, refinements and transforms included. Never throws or rejects. */
export type Validate = (value: unknown) => Verdict | Promise<Verdict>

export interface Brand {
  readonly name: string
  readonly sealed: boolean
}

export interface Marks {
  readonly brands?: readonly Brand[]
  readonly secret?: boolean
  /** An outsider can write it, or had a say in it. */
  readonly untrusted?: boolean
  /** A plan made it from the context's values, so it is hidden wherever they are. */
  readonly fromContext?: boolean
}

/** The marks that spread from a value to what is made from it, as a set of bits. */
export type Flows = number

export const SECRET: Flows = 1
export const UNTRUSTED: Flows = 2
export const FROM_CONTEXT: Flows = 4

export const flowsOf = ({ secret, untrusted, fromContext }: Marks): Flows =>
  (secret ? SECRET : 0) | (untrusted ? UNTRUSTED : 0) | (fromContext ? FROM_CONTEXT : 0)

export const flowMarks = (flows: Flows): Marks => ({
  ...(flows & SECRET && { secret: true }),
  ...(flows & UNTRUSTED && { untrusted: true }),
  ...(flows & FROM_CONTEXT && { fromContext: true }),
})

/** The refinements that JSON Schema can state, under its names. They guide a model and never affect fit. */
export interface Refinements {
  integer?: boolean
  minimum?: number
  maximum?: number
  exclusiveMinimum?: number
  exclusiveMaximum?: number
  multipleOf?: number
  minLength?: number
  maxLength?: number
  pattern?: string
  format?: string
  minItems?: number
  maxItems?: number
}

interface Common extends Marks {
  readonly rules?: Refinements
  readonly description?: string
  /** Validates against this case alone, where the shape's own validator would try them all. */
  readonly validate?: Validate
}

export type Scalar = string | number | boolean

export interface SimpleCase extends Common {
  readonly kind: 'string' | 'number' | 'boolean' | 'null' | 'bigint' | 'date' | 'unknown'
}

export interface EnumCase extends Common {
  readonly kind: 'enum'
  readonly values: ReadonlySet<Scalar>
}

/** A tuple has `items`; an array or a set has only `rest`. */
export interface ListCase extends Common {
  readonly kind: 'list' | 'set'
  readonly items: readonly Shape[]
  readonly rest?: Shape
  /** The outputs of an `each` that has a `when`, which don't line up with the list that it went through. */
  readonly filtered?: boolean
}

/** An open object has `rest` beside its `fields`; a record or a map has only `rest`. */
export interface ObjectCase extends Common {
  readonly kind: 'object' | 'map'
  readonly fields: ReadonlyMap<string, Shape>
  /** It is `implied` where the schema does not speak of other keys, and JSON Schema's default lets them in. */
  readonly rest?: { readonly key: Shape; readonly value: Shape; readonly implied?: boolean }
  /** As `Shape.source`, for an object that has become a member of a union. */
  readonly source?: object
  /** The keys that an expression spelled out for it, as opposed to those that it spread. */
  readonly spelled?: readonly string[]
}

/** One member of a shape's union: `string | null` has two cases. Variables call a case `type`. */
export type Case = SimpleCase | EnumCase | ListCase | ObjectCase

/** What a `Shape` holds once it has been read. */
export interface Body {
  readonly cases: readonly Case[]
  readonly optional?: boolean
  /** Its validator takes `undefined`, but not an object that lacks the key. */
  readonly keepsKey?: boolean
  readonly description?: string
  readonly validate?: Validate
}

/**
 * A type, whichever library described it: a flat union of cases that may also be absent.
 * It is read at first use, which is what lets a type contain itself.
 */
export class Shape {
  private read: (() => Body) | undefined
  private known: Body = { cases: [] }
  /** Where `flowsWithin` keeps its answer, which every call asks for several times. */
  flows: Flows | undefined

  /** @param source The schema that this was read from, for looking it up in a registry. */
  constructor(
    read: () => Body,
    readonly source?: object,
  ) {
    this.read = read
  }

  get body(): Body {
    const read = this.read
    if (read) {
      // A union that lists itself meets the empty body here, and so adds nothing.
      this.read = undefined
      try {
        this.known = read()
      } catch (error) {
        this.read = read
        throw error
      }
    }
    return this.known
  }

  get cases(): readonly Case[] {
    return this.body.cases
  }

  get optional(): boolean {
    return this.body.optional === true
  }
}

export const shapeOf = (...cases: Case[]): Shape => new Shape(() => ({ cases }))

export const UNKNOWN: Shape = shapeOf({ kind: 'unknown' })
export const STRING: Shape = shapeOf({ kind: 'string' })
export const NULL: Shape = shapeOf({ kind: 'null' })
export const NO_FIELDS: ReadonlyMap<string, Shape> = new Map()

export const isList = (type: Case): type is ListCase => type.kind === 'list' || type.kind === 'set'
export const isKeyed = (type: Case): type is ObjectCase => type.kind === 'object' || type.kind === 'map'
export const isContainer = (type: Case): type is ListCase | ObjectCase => isList(type) || isKeyed(type)
export const isNever = (shape: Shape): boolean => shape.cases.length === 0 && !shape.optional
export const isRecord = (type: Case): boolean => isKeyed(type) && type.fields.size === 0 && type.rest !== undefined
export const isSealed = (type: Case): boolean => type.brands?.some((brand) => brand.sealed) ?? false

export const listOf = (item: Shape): ListCase => ({ kind: 'list', items: [], rest: item })

export const recordOf = (key: Shape, value: Shape): ObjectCase => ({
  kind: 'object',
  fields: NO_FIELDS,
  rest: { key, value },
})

export const optional: (shape: Shape) => Shape = memoize(
  (shape) => new Shape(() => ({ ...shape.body, optional: true })),
)

export function union(members: readonly Shape[]): Body {
  const nonNull = members.filter(({ cases }) => cases.some(({ kind }) => kind !== 'null'))
  const cases = members.flatMap(({ body: { cases, description } }) =>
    description && nonNull.length > 1 ? cases.map((type) => ({ description, ...type })) : cases,
  )
  return {
    cases: [...new Set(cases)],
    optional: members.some((member) => member.optional),
    description: nonNull.length === 1 ? nonNull[0]?.body.description : undefined,
  }
}

/** The shape that holds exactly these values. Those with no literal type of their own are left to the validator. */
export function oneOfValues(values: readonly unknown[]): Body {
  const scalars = values.filter((value): value is Scalar => /^(string|number|boolean)$/.test(typeof value))
  const cases: Case[] = scalars.length > 0 ? [{ kind: 'enum', values: new Set(scalars) }] : []
  if (values.includes(null)) cases.push({ kind: 'null' })
  if (values.some((value) => typeof value === 'bigint')) cases.push({ kind: 'bigint' })
  if (values.some((value) => value && typeof value === 'object')) cases.push({ kind: 'unknown' })
  return { cases, optional: values.includes(undefined) }
}

/** An object's keys are text, also where its schema speaks of numbers. */
export function asRecordKey(key: Shape): Shape {
  const asText = (type: Case): Case => {
    const marks = { brands: type.brands, ...flowMarks(flowsOf(type)) }
    if (type.kind === 'enum') return { ...marks, kind: 'enum', values: new Set([...type.values].map(String)) }
    return type.kind === 'string' ? type : { ...marks, kind: 'string' }
  }
  return new Shape(() => ({ description: key.body.description, cases: key.cases.map(asText) }))
}

function markCase(type: Case, flows: Flows): Case {
  const marks = flowMarks(flows)
  const inside = (shape: Shape): Shape => marked(shape, flows)
  if (isList(type)) return { ...type, ...marks, items: type.items.map(inside), rest: type.rest && inside(type.rest) }
  if (!isKeyed(type)) return { ...type, ...marks }
  const fields = new Map([...type.fields].map(([key, field]) => [key, inside(field)]))
  // The keys of a secret record are hidden with it, but are no secrets where they turn up elsewhere.
  const rest = type.rest && {
    ...type.rest,
    key: marked(type.rest.key, flows & ~SECRET),
    value: inside(type.rest.value),
  }
  return { ...type, ...marks, fields, rest }
}

/** For each set of flows, what has been marked with it. Marking the same type again must give the very same shape. */
const markers = Array.from({ length: 8 }, (_, flows) => {
  const ofCase = memoize((type: Case) => ((flowsOf(type) & flows) === flows ? type : markCase(type, flows)))
  const ofShape = memoize((shape: Shape) => new Shape(() => ({ ...shape.body, cases: shape.cases.map(ofCase) })))
  return { ofCase, ofShape }
})

/** The same type, with these marks at every depth. */
export const marked = (shape: Shape, flows: Flows): Shape => (flows && markers[flows]?.ofShape(shape)) || shape

export function withMarks(body: Body, marks: Marks | undefined): Body {
  if (!marks) return body
  const { brands = [] } = marks
  const cases = body.cases.map((type) => {
    const added = brands.filter(({ name }) => !type.brands?.some((brand) => brand.name === name))
    const isBranded = added.length > 0 && type.kind !== 'null'
    const branded = isBranded ? { ...type, brands: [...(type.brands ?? []), ...added] } : type
    return markers[flowsOf(marks)]?.ofCase(branded) ?? branded
  })
  return { ...body, cases }
}

/** What lies below an unknown value: more of the same, with its marks. */
export const below = (type: Case): Shape => marked(UNKNOWN, flowsOf(type))

/** How the lists and objects under an unknown type are read. */
export const insideUnknown: (item: Shape) => { list: ListCase; record: ObjectCase } = memoize((item) => ({
  list: listOf(item),
  record: recordOf(STRING, item),
}))
