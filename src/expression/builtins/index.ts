import type { Constant } from '../syntax/tree'
import type { Kind } from '../types/types'
import { ARRAY_FUNCTIONS } from './array'
import type { Builtin, Builtins } from './builtin'
import { COLLECTION_FUNCTIONS, MAP_METHODS, SET_METHODS } from './collections'
import { DATE_FUNCTIONS, DATE_METHODS } from './date'
import { DATE_FORMAT_METHODS, INTL_FUNCTIONS, NUMBER_FORMAT_METHODS } from './intl'
import { ITERATOR_METHODS } from './iterator'
import { JSON_FUNCTIONS } from './json'
import { LIST_METHODS } from './list'
import { BIGINT_METHODS, BOOLEAN_METHODS, NUMBER_CONSTANTS, NUMBER_FUNCTIONS, NUMBER_METHODS } from './number'
import { OBJECT_FUNCTIONS, OBJECT_METHODS } from './object'
import { TEXT_FUNCTIONS, TEXT_METHODS } from './text'

// To add a built-in, add one entry to the table of its kind. Nothing else needs to know of it.

export const CONSTANTS: ReadonlyMap<string, Constant> = new Map([['undefined', undefined], ...NUMBER_CONSTANTS])

/** By the name that is written, such as `Math.max` or `new Date`. */
export const FUNCTIONS: ReadonlyMap<string, Builtin> = new Map(
  [
    ARRAY_FUNCTIONS,
    OBJECT_FUNCTIONS,
    TEXT_FUNCTIONS,
    NUMBER_FUNCTIONS,
    DATE_FUNCTIONS,
    COLLECTION_FUNCTIONS,
    JSON_FUNCTIONS,
    INTL_FUNCTIONS,
  ].flatMap(Object.entries),
)

export const METHODS_OF: Readonly<Partial<Record<Kind, Builtins>>> = {
  list: LIST_METHODS,
  string: TEXT_METHODS,
  number: NUMBER_METHODS,
  bigint: BIGINT_METHODS,
  boolean: BOOLEAN_METHODS,
  date: DATE_METHODS,
  set: SET_METHODS,
  map: MAP_METHODS,
  iterator: ITERATOR_METHODS,
  object: OBJECT_METHODS,
  NumberFormat: NUMBER_FORMAT_METHODS,
  DateTimeFormat: DATE_FORMAT_METHODS,
}

/** For each method's name, what it is on each kind of value that has it. */
export const METHODS = new Map<string, Map<Kind, Builtin>>()
for (const [kind, methods] of Object.entries(METHODS_OF))
  for (const [name, builtin] of Object.entries(methods))
    METHODS.set(name, (METHODS.get(name) ?? new Map()).set(kind, builtin))

const MEMBERS = new Map<string, string[]>()
for (const name of [...FUNCTIONS.keys(), ...CONSTANTS.keys()]) {
  const [owner = '', member] = name.split('.')
  if (member) MEMBERS.set(owner, [...(MEMBERS.get(owner) ?? []), member])
}

/** The names in a namespace such as `Math`. Any other name has none. */
export const membersOf = (owner: string): readonly string[] => MEMBERS.get(owner) ?? []
