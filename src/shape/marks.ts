import type { Marks } from './shape'
import { type Input, isSchema, type Output, type Schema } from './standard'
import { memoize, once } from './values'

/**
 * Marks live on a schema's definition under a plain key: Zod's methods copy the definition, and any copy of Zod or of
 * this package can read it.
 */
const MARKS = '~chaindrill'

export type Seal = 'sealed' | 'literal'

/** A brand as handlers receive it. The property exists for the compiler only. */
export interface BrandOf<Name extends string, S extends Seal = 'sealed'> {
  readonly '~brands': Record<Name, S>
}

/** A brand as handlers return it: a plain value will do, another brand will not. */
export interface MayBeBrand<Name extends string, S extends Seal = 'sealed'> {
  readonly '~brands'?: Record<Name, S>
}

type Tag<T, Mark> = unknown extends T ? Mark : T extends null | undefined ? T : T & Mark

type Retyped<S, In, Out> = S extends { _zod: object }
  ? S & { _zod: { input: In; output: Out } }
  : S extends { _def: object }
    ? S & { _input: In; _output: Out }
    : Schema<In, Out>

/** The type of the schema that `brand` returns: `S`, with the brand `Name` on its values. */
export type Branded<S, Name extends string, K extends Seal = 'sealed'> = Retyped<
  S,
  Tag<Input<S>, MayBeBrand<Name, K>>,
  Tag<Output<S>, BrandOf<Name, K>>
>

type Construct = new (definition: object) => Internals

interface Internals {
  _zod?: { def: object; constr: Construct; parent?: unknown }
  _def?: object
}

/** The marks on a Zod definition, or on a schema of another library. */
export const marksOf = (holder: object): Marks | undefined => (holder as { [MARKS]?: Marks })[MARKS]

/** Gives what marks a field. It does so once for each schema, so that a recursive object stays one type. */
const fieldMarker = (name: 'secret' | 'untrusted'): ((field: Schema) => unknown) =>
  memoize((field) => {
    const { _zod, _def } = field as Internals
    return marksOf(_zod?.def ?? _def ?? field)?.[name] ? field : mark(field, { [name]: true })
  })

const [secretField, untrustedField] = [fieldMarker('secret'), fieldMarker('untrusted')]

/** A Zod object's fields with its mark, which they would otherwise lose in a `merge` or a spread of its `shape`. */
function markedFields(definition: object, markField: (field: Schema) => unknown): PropertyDescriptorMap {
  const original = Object.getOwnPropertyDescriptor(definition, 'shape')
  if (!original) return {}
  const isZod3 = typeof original.value === 'function'
  const fields = once(() => {
    const shape: Record<string, Schema> = isZod3 ? original.value() : Reflect.get(definition, 'shape')
    return Object.fromEntries(Object.entries(shape).map(([key, field]) => [key, markField(field)]))
  })
  return {
    shape: { ...(isZod3 ? { value: fields, writable: true } : { get: fields }), enumerable: true, configurable: true },
  }
}

function mark(schema: Schema, { brands = [], ...flows }: Marks): unknown {
  if (!isSchema(schema)) throw new TypeError('Only a schema can be marked: pass one such as z.string()')
  const { _zod, _def } = schema as Internals
  const holder = _zod?.def ?? _def
  const before = marksOf(holder ?? schema)
  const marks: Marks = { ...before, ...flows, brands: [...(before?.brands ?? []), ...brands] }
  if (!holder) return { '~standard': schema['~standard'], [MARKS]: marks }

  // Descriptors, so that the getters of a recursive object are not run before their time.
  const markField = flows.secret ? secretField : flows.untrusted && untrustedField
  const descriptors = { ...Object.getOwnPropertyDescriptors(holder), ...(markField && markedFields(holder, markField)) }
  const definition = Object.defineProperties({}, descriptors)
  const copy = new (_zod?.constr ?? (schema.constructor as Construct))(Object.assign(definition, { [MARKS]: marks }))
  if (copy._zod) copy._zod.parent = schema
  return copy
}

/**
 * A nominal type, known by its name. It is sealed: in a chain, only an output or a context value of the same brand can
 * stand for it, so a model can't invent one. With `{ literal: true }` the model may type one too.
 *
 * The seal holds at any depth: in lists, unions, record keys and optional fields.
 * - Nothing unknown, open, built from text or written as `_json` fills it, and a key that an output does not declare is
 *   dropped on its way into a sealed place.
 * - In a union with a sealed member, a literal must pass a plain member by that member's own refinements. An unknown
 *   member then takes nothing, and an open object beside a sealed one takes only its declared keys.
 * - An input that is piped into a sealed brand, or a template literal with one as a part, needs that brand itself. A
 *   whole input that is piped so throws when the executor is built, as does one name that is both sealed and literal.
 * - An output that is one brand or another fits neither, since nothing tells them apart at run time. Give such a union
 *   a tag.
 *
 * @example
 * const OrderId = brand('OrderId', z.string())
 */
export function brand<const Name extends string, S extends Schema, const Literal extends boolean = false>(
  name: Name,
  schema: S,
  options?: { readonly literal?: Literal },
): Branded<S, Name, Literal extends true ? 'literal' : 'sealed'> {
  if (typeof name !== 'string' || name === '') throw new TypeError("A brand needs a name: brand('OrderId', z.string())")
  return mark(schema, { brands: [{ name, sealed: !options?.literal }] }) as never
}

/**
 * Shows a value as `[[secret]]` in logs, events, errors and explanations, wherever it flows. `data` is never masked.
 *
 * A secret is masked in texts, keys, thrown messages and their causes, also when it is escaped for JSON, a URL or a
 * form. One of one or two characters is masked only as a whole word. The output of a call that got a secret through a
 * plain parameter is hidden as a whole, since it may be the secret in another spelling. So is the output of a call that
 * got a plain output in which an earlier call echoed a secret, such as a signed link. A plan's `when` can't search or
 * order a text that echoes one.
 *
 * @example
 * const ApiKey = secret(z.string())
 */
export function secret<S extends Schema>(
  schema: S,
): S extends { _zod: object } | { _def: object } ? S : Schema<Input<S>, Output<S>> {
  return mark(schema, { secret: true }) as never
}

/**
 * In an output or the context, marks what an outsider can write. A planning model never reads such a value, and a
 * write that depends on one needs approval. In an input, it says that the place may take such a value.
 *
 * @example
 * const Mail = z.object({ id: MailId, body: untrusted(z.string()) })
 */
export function untrusted<S extends Schema>(
  schema: S,
): S extends { _zod: object } | { _def: object } ? S : Schema<Input<S>, Output<S>> {
  return mark(schema, { untrusted: true }) as never
}
