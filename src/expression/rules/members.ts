import { surfaceFlows } from '../../shape/inspect'
import { isNullish, NOT_FOUND } from '../../shape/nothing'
import { below, flowsOf, isNever, type ListCase, type ObjectCase, type Shape } from '../../shape/shape'
import { loosely, quote, suggest } from '../../shape/text'
import type { Dictionary } from '../../shape/values'
import { METHODS } from '../builtins'
import { Fault } from '../faults'
import { fixedKey, type NodeOf, pathKey } from '../syntax/tree'
import type { Checker } from '../types/checker'
import { describe, expectKey, refuseFilteredIndex } from '../types/mistakes'
import {
  casesOf,
  kindsOf,
  mayBe,
  NEVER,
  NOTHING,
  NUMBER,
  orNothing,
  presentCases,
  shapeWith,
  TEXT,
  type Type,
} from '../types/types'
import { itemType, unite } from '../types/unite'
import { toKey } from '../values/coerce'
import { asData, isIndex, isRecordValue } from '../values/collections'
import { unfit } from '../values/kinds'
import type { Runtime } from '../values/runtime'
import type { Rules } from './rule'

type Member = NodeOf<'member'>

/** The keys that a record may have, if its type lists them. */
function listedKeys({ rest }: ObjectCase): string[] | undefined {
  const cases = rest ? casesOf(rest.key) : []
  if (!cases.every((type) => type.kind === 'enum')) return undefined
  return cases.flatMap((type) => [...(type.among ?? type.values)].map(String))
}

function fieldOf(type: ObjectCase, key: string | undefined): Shape | undefined {
  const { fields, rest } = type
  if (key === undefined) return orNothing(unite([...fields.values(), rest?.value ?? NEVER]))
  if (fields.has(key) || !rest) return fields.get(key)
  // A model is shown only the declared fields, so any other is a slip, unless the schema says that there are more.
  const isSlip = fields.size > 0 && (rest.implied || [...fields.keys()].some((name) => loosely(name) === loosely(key)))
  return isSlip || listedKeys(type)?.includes(key) === false ? undefined : orNothing(rest.value)
}

function itemOf(type: ListCase & Type, key: string | undefined): Shape | undefined {
  if (key === undefined) return orNothing(itemType(shapeWith([type])))
  if (!isIndex(key)) return undefined
  return type.items[Number(key)] ?? (type.rest ? orNothing(type.rest) : type.inferred ? NOTHING : undefined)
}

/** What one case has at a key, which is absent where it could be any key. Gives nothing if the case has no such thing. */
function memberOf(checker: Checker, node: Member, type: Type, key: string | undefined): Shape | undefined {
  if (type.special) return undefined
  if (type.kind === 'unknown') {
    if (type.secret) checker.notes.ofSecret.add(node)
    return orNothing(below(type))
  }
  if (type.kind === 'object') return fieldOf(type, key)
  if (type.kind === 'list' && key !== 'length') return itemOf(type, key)
  const isText = mayBe(type, 'string')
  const isSize = key === (isText || type.kind === 'list' ? 'length' : mayBe(type, 'set', 'map') && 'size')
  if (!isSize && !(isText && (key === undefined || isIndex(key)))) return undefined
  checker.inspect(flowsOf(type), node.object)
  return isSize ? NUMBER : orNothing(TEXT)
}

function reportMissing(checker: Checker, node: Member, object: Shape, keys: readonly (string | undefined)[]): Shape {
  const [key = '…'] = keys
  const cases = presentCases(object)
  const methods = METHODS.get(key)
  if (
    cases.some((type) => type.kind !== 'object' && kindsOf(type).some((kind) => methods?.has(kind))) ||
    (methods && cases.some(({ special }) => special))
  )
    return checker.report('invalid_value', node, () => `is a method, and no value: call it, as in x => x.${key}(…).`)
  const advice = (): string => {
    const has = (kind: Type['kind']): boolean => cases.some((type) => type.kind === kind)
    const fields = cases.flatMap((type) =>
      type.kind === 'object' ? [...type.fields.keys(), ...(listedKeys(type) ?? [])] : [],
    )
    if (fields.length > 0) return suggest(key, new Set(fields), 'fields')
    if (has('map')) return ' A map has get(key) and size.'
    if (has('set')) return ' A set has size, and [...set] makes a list of it.'
    if (/^-\d+$/.test(key)) return ` To count from the end, write at(${key}).`
    return has('list') ? ` It is a list: it has length, and map(x => x.${key}) gives a field of each item.` : ''
  }
  return checker.report(
    'unknown_field',
    node,
    () => `reads ${quote(key)} from ${describe(object)}, which has no such field.${advice()}`,
  )
}

/** `list.length - 1` counts from the list's own end, so it needs no other list to line up with. */
const countsFromEnd = ({ object, key }: Member): boolean =>
  key.kind === 'binary' && key.right.kind === 'literal' && pathKey(key.left) === `${pathKey(object)}["length"]`

/** The keys that a member may ask for. `undefined` stands for any. */
function keysOf(checker: Checker, node: Member, object: Shape, key: Shape): (string | undefined)[] {
  const fixed = fixedKey(node.key)
  if (fixed !== undefined) return [String(fixed)]
  expectKey(checker, key, node.key)
  if (!countsFromEnd(node)) refuseFilteredIndex(checker, object, node)
  const cases = presentCases(key)
  const values = cases.flatMap((type) => (type.kind === 'enum' ? [...type.values].map(String) : []))
  if (values.length > 0 && values.length < 100 && cases.every(({ kind }) => kind === 'enum')) return values
  return cases.some((type) => mayBe(type, 'string', 'list')) && object.cases.some((type) => type.kind !== 'object')
    ? [undefined, 'length']
    : [undefined]
}

/** What a value has at a key: only its own data, and never what its prototype offers. */
function read(runtime: Runtime, node: Member, value: unknown, key: string | number, absent: unknown): unknown {
  if (Array.isArray(value) || typeof value === 'string') {
    if (typeof value === 'string') runtime.read(value, key === 'length' ? Number.POSITIVE_INFINITY : 256, node.object)
    return Object.hasOwn(value as object, key) ? asData((value as unknown as Dictionary)[key]) : NOT_FOUND
  }
  if (isNullish(value)) unfit(value, 'a value with fields', node.object)
  if (value instanceof Set || value instanceof Map) return key === 'size' ? value.size : NOT_FOUND
  if (!isRecordValue(value)) return NOT_FOUND
  return Object.hasOwn(value, key) ? asData(value[key]) : absent
}

export const MEMBER_RULES: Rules<'member'> = {
  member: {
    type(node, checker, facts) {
      const object = checker.infer(node.object, facts)
      const keys = keysOf(checker, node, object, checker.infer(node.key, facts))
      if (isNever(object)) return NEVER
      checker.carry(surfaceFlows(object))
      const cases = presentCases(object)
      const found = cases.flatMap((type) => keys.map((key) => memberOf(checker, node, type, key)))
      checker.spend(found.length)
      // An object that an expression made may well lack a computed key, as the `{}` that a reduce starts with does.
      const mayLack =
        fixedKey(node.key) === undefined &&
        cases.some((type) => type.inferred && type.kind === 'object' && type.fields.size === 0)
      if (!mayLack && found.every((shape) => !shape)) return reportMissing(checker, node, object, keys)
      const isDeclared = (type: Type): boolean =>
        type.kind === 'object' && keys.every((key) => key !== undefined && type.fields.has(key))
      if (!cases.every(isDeclared)) checker.notes.undeclared.add(node)
      // A key that is a slip for one member of a union may still be there, if that member is open.
      const strays = cases.flatMap((type) =>
        type.kind === 'object' && type.rest && !listedKeys(type) && keys.some((key) => !fieldOf(type, key))
          ? [type.rest.value]
          : [],
      )
      return facts.get(pathKey(node) ?? '') ?? unite([...found.map((shape) => shape ?? NOTHING), ...strays])
    },

    compile(node, { notes, compile }) {
      const absent = notes.undeclared.has(node) ? NOT_FOUND : undefined
      const [object, fixed] = [compile(node.object), fixedKey(node.key)]
      if (typeof fixed === 'string' && !(fixed in Object.prototype) && !notes.ofSecret.has(node)) {
        // The common case, a field of a plain object, which has nothing of that name to inherit.
        return (slots, runtime) => {
          const value = object(slots, runtime) as Dictionary | null | undefined
          const field = value?.constructor === Object ? value[fixed] : undefined
          return field !== undefined && typeof field !== 'function' ? field : read(runtime, node, value, fixed, absent)
        }
      }
      const computed = compile(node.key)
      const isSecret = notes.ofSecret.has(node)
      return (slots, runtime) => {
        const [value, given] = [object(slots, runtime), computed(slots, runtime)]
        const key = Number.isFinite(given) ? (given as number) : toKey(runtime, given, node.key)
        if (isSecret && (typeof value === 'string' || (!isRecordValue(value) && /^(length|size)$/.test(String(key)))))
          throw new Fault('would look into a secret, which can only be passed on', node)
        return read(runtime, node, value, key, absent)
      }
    },
  },
}
