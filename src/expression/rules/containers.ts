import { surfaceFlows, tagsOf } from '../../shape/inspect'
import { isNullish, NOT_FOUND } from '../../shape/nothing'
import { below, isNever, NO_FIELDS, type ObjectCase, type Shape } from '../../shape/shape'
import { type Dictionary, put } from '../../shape/values'
import { type Argument, fixedKey, type Node, type Property, type Quotable, type Spread } from '../syntax/tree'
import type { Checker, Facts } from '../types/checker'
import { expect, expectKey, isIterable } from '../types/mistakes'
import {
  casesOf,
  listType,
  mayBe,
  NEVER,
  objectType,
  orNothing,
  presentCases,
  shapeWith,
  TEXT,
  type Type,
  tupleType,
} from '../types/types'
import { itemType, keyType, unite } from '../types/unite'
import { toItems, toKey } from '../values/coerce'
import { isIndex, setField, spreadInto } from '../values/collections'
import { unfit } from '../values/kinds'
import { CONTAINER, ENTRY } from '../values/runtime'
import type { Code, Compiler, Rules } from './rule'

/** Such as `totals[key]`, which is spread to add to an entry that may not be there yet. */
const isComputedMember = (node: Node): boolean => node.kind === 'member' && fixedKey(node.key) === undefined

/** A longer list that is written out has one type for all its items. */
const LONGEST_TUPLE = 16
/** Spreading a tagged union keeps its members apart, up to this many. */
const MOST_VARIANTS = 32

type Contents = Pick<ObjectCase, 'fields' | 'rest'>

const EMPTY: Contents = { fields: NO_FIELDS }

/** Checks a value that is gone through item by item, and gives the type of an item. */
export function checkIterated(checker: Checker, shape: Shape, part: Quotable): Shape {
  expect(checker, shape, part, isIterable, 'a list', ' For an object, use Object.entries or Object.values.')
  checker.carry(surfaceFlows(shape))
  checker.inspect(surfaceFlows(shapeWith(casesOf(shape).filter((type) => mayBe(type, 'string')))), part)
  return itemType(shape)
}

/** The type of each argument: for a spread one that of an item, and for a function `NEVER`. */
export const argumentTypes = (args: readonly Argument[], checker: Checker, facts: Facts): Shape[] =>
  args.map((arg) => {
    if (arg.kind === 'lambda') return NEVER
    return arg.kind === 'spread'
      ? checkIterated(checker, checker.infer(arg.value, facts), arg.value)
      : checker.infer(arg, facts)
  })

/** The values of a list's items or a call's arguments, with what is spread opened. */
export function compileItems(items: readonly (Node | Spread)[], { compile }: Compiler): Code<unknown[]> {
  const codes = items.map((item) => compile(item.kind === 'spread' ? item.value : item))
  if (items.every(({ kind }) => kind !== 'spread')) {
    return (slots, runtime) => {
      runtime.buildList(codes.length)
      // A list that grows by `push` keeps room for many more items.
      const values = new Array(codes.length)
      for (let index = 0; index < codes.length; index++) values[index] = (codes[index] as Code)(slots, runtime)
      return values
    }
  }
  return (slots, runtime) => {
    runtime.buildList(items.length)
    let values: unknown[] = []
    for (let index = 0; index < codes.length; index++) {
      const [item, value] = [items[index], (codes[index] as Code)(slots, runtime)]
      if (item?.kind !== 'spread') values.push(value)
      else {
        const more = toItems(runtime, value, item.value)
        runtime.buildList(more.length)
        if (values.length === 0) values = [...more]
        else for (const one of more) values.push(one)
      }
    }
    return values
  }
}

function uniteRests(a: Contents['rest'], b: Contents['rest']): Contents['rest'] {
  return a && b
    ? { key: unite([a.key, b.key]), value: unite([a.value, b.value]), implied: a.implied && b.implied }
    : (a ?? b)
}

const mayName = (key: Shape, name: string): boolean =>
  key.cases.some((type) => type.kind !== 'enum' || type.values.has(name))

/** What an object has at a name that it does not declare. */
const restAt = ({ rest }: Contents, name: string): Shape => (rest && mayName(rest.key, name) ? rest.value : NEVER)

/** `{ ...under, ...over }`. */
function overlay(under: Contents, over: Contents): Contents {
  const fields = new Map([...under.fields].map(([name, field]) => [name, unite([field, restAt(over, name)])]))
  for (const [name, field] of over.fields)
    fields.set(name, field.optional ? unite([under.fields.get(name) ?? restAt(under, name), field]) : field)
  return { fields, rest: uniteRests(under.rest, over.rest) }
}

/** One object that stands for either of two. */
function blend(a: Contents, b: Contents): Contents {
  const at = (side: Contents, name: string): Shape => side.fields.get(name) ?? orNothing(restAt(side, name))
  const names = new Set([...a.fields.keys(), ...b.fields.keys()])
  return {
    fields: new Map([...names].map((name) => [name, unite([at(a, name), at(b, name)])])),
    rest: uniteRests(a.rest, b.rest),
  }
}

function contentsOf(type: Type): Contents {
  if (type.kind === 'object') return type
  if (type.kind === 'enum' && [...type.values].every((value) => !value || typeof value !== 'string')) return EMPTY
  if (!mayBe(type, 'list', 'string')) return EMPTY
  return {
    fields: NO_FIELDS,
    rest: { key: TEXT, value: type.kind === 'unknown' ? orNothing(below(type)) : itemType(shapeWith([type])) },
  }
}

/** What spreading a value into an object may add: one of these. */
function spreadVariants(checker: Checker, shape: Shape, part: Quotable, most: number): Contents[] {
  const cases = casesOf(shape)
  const [only] = cases
  if (presentCases(shape).length > 0)
    expect(
      checker,
      shape,
      part,
      (type) => mayBe(type, 'object', 'boolean'),
      'an object',
      ' For a map, use Object.fromEntries.',
    )
  // With one closed type the keys are known beforehand, and each field has marks of its own.
  if (shape.optional || cases.length > 1 || only?.kind !== 'object' || only.rest) checker.carry(surfaceFlows(shape))
  checker.inspect(surfaceFlows(shapeWith(cases.filter(({ kind }) => kind === 'string'))), part)
  const variants = [...cases.map(contentsOf), ...(shape.optional || isNever(shape) ? [EMPTY] : [])]
  checker.spend(variants.reduce((sum, { fields }) => sum + fields.size, 0))
  const isTagged = cases.every((type) => type.kind === 'object' && tagsOf(type).length > 0)
  return isTagged && variants.length <= most ? variants : [variants.reduce(blend)]
}

function propertyContents({ key, value }: Property, checker: Checker, facts: Facts): Contents {
  const fixed = fixedKey(key)
  if (fixed !== undefined) return { fields: new Map([[String(fixed), checker.infer(value, facts)]]) }
  const shape = checker.infer(key, facts)
  expectKey(checker, shape, key)
  return { fields: NO_FIELDS, rest: { key: keyType(shape), value: checker.infer(value, facts) } }
}

export const CONTAINER_RULES: Rules<'list' | 'object' | 'items' | 'without'> = {
  list: {
    type({ items }, checker, facts) {
      const shapes = argumentTypes(items, checker, facts)
      const isTuple = items.length <= LONGEST_TUPLE && items.every(({ kind }) => kind !== 'spread')
      return isTuple ? tupleType(shapes) : listType(unite(shapes))
    },
    compile: ({ items }, compiler) => compileItems(items, compiler),
  },

  object: {
    type({ entries }, checker, facts) {
      let variants = [EMPTY]
      for (const entry of entries) {
        if (entry.kind === 'spread') {
          const added = spreadVariants(
            checker,
            checker.infer(entry.value, facts),
            entry.value,
            MOST_VARIANTS / variants.length,
          )
          variants = variants.flatMap((under) => added.map((over) => overlay(under, over)))
          continue
        }
        const over = propertyContents(entry, checker, facts)
        checker.spend((variants.length * (variants[0]?.fields.size ?? 0)) / 8)
        // A field that is written replaces what was there, even if its value is nothing.
        variants = variants.map((under) =>
          over.rest ? overlay(under, over) : { ...under, fields: new Map([...under.fields, ...over.fields]) },
        )
      }
      const spelled = entries.flatMap((entry) => (entry.kind === 'property' && fixedKey(entry.key)?.toString()) || [])
      return unite(variants.map(({ fields, rest }) => objectType(fields, rest, spelled)))
    },
    compile({ entries }, { compile }) {
      const hasOneSpread = entries.filter(({ kind }) => kind === 'spread').length === 1
      const setters = entries.map((entry): ((object: Dictionary, ...rest: Parameters<Code>) => void) => {
        const value = compile(entry.value)
        if (entry.kind === 'spread') {
          const isNeeded = hasOneSpread && !isComputedMember(entry.value)
          return (object, slots, runtime) => {
            const source = value(slots, runtime)
            if (source === NOT_FOUND && isNeeded) runtime.noteIncomplete(object)
            spreadInto(runtime, object, source, entry.value)
          }
        }
        const [fixed, key] = [fixedKey(entry.key), compile(entry.key)]
        if (typeof fixed === 'string' && !isIndex(fixed))
          return (object, slots, runtime) => put(object, fixed, value(slots, runtime))
        return (object, slots, runtime) => {
          runtime.spend(30)
          setField(runtime, object, toKey(runtime, key(slots, runtime), entry.key), value(slots, runtime))
        }
      })
      return (slots, runtime) => {
        runtime.build(CONTAINER + entries.length * ENTRY)
        runtime.spend(entries.length)
        const object: Dictionary = {}
        for (const set of setters) set(object, slots, runtime)
        return object
      }
    },
  },

  items: {
    type({ value }, checker, facts) {
      const shape = checker.infer(value, facts)
      checkIterated(checker, shape, value)
      const iterables = presentCases(shape).filter(isIterable)
      return unite(
        iterables.map((type) => (type.kind === 'list' ? shapeWith([type]) : listType(itemType(shapeWith([type]))))),
      )
    },
    compile({ value }, { compile }) {
      const code = compile(value)
      return (slots, runtime) => toItems(runtime, code(slots, runtime), value)
    },
  },

  without: {
    type({ value, keys }, checker, facts) {
      const variants = spreadVariants(checker, checker.infer(value, facts), value, MOST_VARIANTS)
      return unite(
        variants.map(({ fields, rest }) =>
          objectType(new Map([...fields].filter(([key]) => !keys.includes(key))), rest),
        ),
      )
    },
    compile({ value, keys }, { compile }) {
      const code = compile(value)
      return (slots, runtime) => {
        const object: Dictionary = {}
        const whole = code(slots, runtime)
        spreadInto(runtime, object, isNullish(whole) ? unfit(whole, 'an object', value) : whole, value, keys)
        return object
      }
    },
  },
}
