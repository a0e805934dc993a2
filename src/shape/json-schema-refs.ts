import { type Dictionary, isObject, own, remember } from './values'

const words = (text: string): ReadonlySet<string> => new Set(text.split(' '))

/** The keywords that hold a schema, a list of schemas, and schemas by name. `items` may be either of the first two. */
export const HOLDS_ONE = words(
  'items additionalItems unevaluatedItems contains additionalProperties unevaluatedProperties propertyNames not if then else',
)
export const HOLDS_LIST = words('items prefixItems allOf anyOf oneOf')
export const HOLDS_NAMED = words('properties patternProperties dependentSchemas dependencies $defs definitions')

export const REF_KEYWORDS = ['$ref', '$dynamicRef', '$recursiveRef'] as const

/** What a relative `$id` is resolved against. Nothing is ever fetched. */
const BASE = 'schema://document/'

function subschemasOf(node: Dictionary): unknown[] {
  return Object.entries(node).flatMap(([key, value]) => {
    if (Array.isArray(value)) return HOLDS_LIST.has(key) ? value : []
    if (HOLDS_NAMED.has(key)) return Object.values(Object(value))
    return HOLDS_ONE.has(key) ? [value] : []
  })
}

/** What a JSON Pointer in a URI's fragment names, if anything. */
export function followPointer(root: unknown, pointer: string): unknown {
  const decode = (text: string): string => text.replace(/(%[\da-f]{2})+/gi, decodeURIComponent)
  const [first, ...keys] = decode(pointer).split('/')
  const follow = (node: unknown, key: string): unknown =>
    own(Object(node), key.replaceAll('~1', '/').replaceAll('~0', '~'))
  return first === '' ? keys.reduce(follow, root) : undefined
}

function locate(reference: string, base: string): { resource: string; fragment: string } {
  const [path = '', ...rest] = reference.split('#')
  const fragment = rest.join('#')
  try {
    return { resource: path ? new URL(path, base).href : base, fragment }
  } catch {
    return { resource: path, fragment }
  }
}

/** Finds what a document's references name. It looks into schemas only, so an `id` in an example names nothing. */
export class SchemaRefs {
  private readonly bases = new Map<unknown, string>()
  private readonly named = new Map<string, Dictionary>()
  /** The schemas that have each dynamic anchor. That of `$recursiveAnchor` has the empty name. */
  private readonly dynamic = new Map<string, Dictionary[]>()

  constructor(private readonly root: Dictionary) {
    this.index(root, BASE)
  }

  private index(node: unknown, outer: string): void {
    if (!isObject(node) || this.bases.has(node)) return
    const id = node.$id ?? node.id
    const { resource, fragment } = locate(typeof id === 'string' ? id : '', outer)
    this.bases.set(node, resource)
    for (const name of ['', fragment, node.$anchor, node.$dynamicAnchor])
      if (typeof name === 'string') remember(this.named, `${resource}#${name}`, () => node)
    const anchor = node.$recursiveAnchor === true ? '' : node.$dynamicAnchor
    if (typeof anchor === 'string') remember(this.dynamic, anchor, () => []).push(node)
    for (const child of subschemasOf(node)) this.index(child, resource)
  }

  /** @throws If the reference names nothing, or names different schemas on different ways to it. */
  resolve(node: Dictionary, keyword: (typeof REF_KEYWORDS)[number]): unknown {
    const reference = String(node[keyword])
    const refuse = (why: string): never => {
      throw new TypeError(`The schema's ${keyword} "${reference}" ${why}`)
    }
    const { resource, fragment } = locate(reference, this.bases.get(node) ?? BASE)
    const target = this.named.get(`${resource}#${fragment}`) ?? followPointer(this.named.get(`${resource}#`), fragment)
    if (target === undefined) refuse('leads nowhere: put what it names under $defs')
    // A pointer may lead into an extension, such as OpenAPI's `components`, and so make a schema of what is there.
    this.index(target, resource)
    const rivals = keyword === '$ref' ? [] : (this.dynamic.get(fragment) ?? [])
    if (rivals.length < 2 || !rivals.includes(target as Dictionary)) return target
    const outermost = rivals.find((rival) => this.bases.get(rival) === this.bases.get(this.root))
    return outermost ?? refuse('names one of several schemas, depending on the way to it: use $ref')
  }
}
