import { brandsWithin, hasSecret, hasUntrusted, takesUntrusted } from './inspect'
import { type Body, type Brand, isSealed, type Shape, union, withMarks } from './shape'

export type Side = 'input' | 'output'

/**
 * `both` reads a pipe as the union of its ends, and serves to find marks. It never looks inside a container while it
 * reads one, so it is safe to search while a recursive type is only half read.
 */
export type View = Side | 'both'

/** Adds a schema's own validator and description to what its structure says. */
export function withValidator(body: Body, { validate, description }: Pick<Body, 'validate' | 'description'>): Body {
  const [only, ...others] = body.cases
  const cases = only && others.length === 0 ? [{ ...only, validate }] : body.cases
  return { ...body, cases, validate, description: description ?? body.description }
}

/** The brands that the far end of a pipe has and the near end lacks. There are none if the near end is sealed. */
function gained(near: Shape, far: Shape): Brand[] {
  if (near.cases.some(isSealed)) return []
  const had = new Set(brandsWithin(near.cases).map(({ name }) => name))
  const wanted = brandsWithin(far.cases).filter((brand) => !had.has(brand.name))
  return wanted.filter((brand) => brand.sealed || far.cases.some((type) => type.brands?.includes(brand)))
}

/**
 * One side of a transform or a pipe. A secret at the other end is a secret at this one, and an input that is piped
 * into a brand, at any depth, needs that brand, or the pipe would be a way around the seal.
 */
export function pipeEnd(view: View, near: (view: View) => Shape, far: (view: View) => Shape): Body {
  const [here, there] = [near('both'), far('both')]
  if (view === 'both') return union([here, there])
  const secret = hasSecret(there) && !hasSecret(here)
  // A transform may move an outsider's text to any field. In an input the mark is a permission, which only a whole can give.
  const untrusted = view === 'output' ? hasUntrusted(there) : takesUntrusted(there)
  return withMarks(near(view).body, { secret, untrusted, brands: view === 'input' ? gained(here, there) : [] })
}
