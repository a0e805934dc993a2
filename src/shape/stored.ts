import { decodeValue, encodeValue, type Json } from './codec'
import { type Body, type Case, isKeyed, isList, Shape } from './shape'
import { type Dictionary, remember } from './values'

// A type as JSON, so that a conversation knows what its values were. This is part of a stored format.
// It is a list of shapes, the first of them the root, in which one shape names another by its index.

/** What is kept of a case, beside the shapes inside it. `inferred`, `among` and `special` are noted by expressions. */
const KEPT = 'kind brands secret untrusted fromContext rules values filtered spelled inferred among special'.split(' ')

interface StoredCase extends Dictionary {
  readonly items?: readonly number[]
  readonly item?: number
  readonly fields?: readonly (readonly [string, number])[]
  readonly rest?: { readonly key: number; readonly value: number; readonly implied?: boolean }
}

interface StoredBody extends Pick<Body, 'optional' | 'keepsKey'> {
  readonly cases: readonly StoredCase[]
}

/** A type without its validators and descriptions. */
export function storeShape(root: Shape): Json {
  const indexes = new Map([[root, 0]])
  const indexOf = (shape: Shape): number => remember(indexes, shape, () => indexes.size)
  const storeCase = (type: Case): StoredCase => {
    const kept = Object.fromEntries(KEPT.map((key) => [key, Reflect.get(type, key)]))
    if (isList(type)) return { ...kept, items: type.items.map(indexOf), item: type.rest && indexOf(type.rest) }
    if (!isKeyed(type)) return kept
    const fields = [...type.fields].map(([key, field]) => [key, indexOf(field)] as const)
    return {
      ...kept,
      fields,
      rest: type.rest && { ...type.rest, key: indexOf(type.rest.key), value: indexOf(type.rest.value) },
    }
  }
  const bodies: StoredBody[] = []
  for (const { cases, optional, body } of indexes.keys())
    bodies.push({ cases: cases.map(storeCase), optional: optional || undefined, keepsKey: body.keepsKey })
  return encodeValue(bodies)
}

/** The inverse of `storeShape`. */
export function restoreShape(json: Json): Shape {
  const shapes: Shape[] = (decodeValue(json) as StoredBody[]).map(
    (body) => new Shape(() => ({ ...body, cases: body.cases.map(restoreCase) })),
  )
  const at = (index: number): Shape => shapes[index] as Shape
  function restoreCase({ items, item, fields, rest, ...kept }: StoredCase): Case {
    const inside = items
      ? { items: items.map(at), rest: item === undefined ? undefined : at(item) }
      : fields && {
          fields: new Map(fields.map(([key, field]) => [key, at(field)])),
          rest: rest && { ...rest, key: at(rest.key), value: at(rest.value) },
        }
    return { ...kept, ...inside } as Case
  }
  return at(0)
}
