import { cite, Refusal } from '../faults'
import type { Quotable } from './tree'

const USE_METHODS = 'Loops are not in the language: use map, filter, reduce or Array.from({ length: n }, (_, i) => …).'
const NO_ASSIGNMENT =
  'Nothing can be assigned to. Name a value with const, group with Object.groupBy(list, x => key), sum with reduce, and change an object as { ...old, [key]: value }.'
const NO_PATTERNS =
  'Regular expressions are not in the language: use includes, startsWith, split or replaceAll with a text.'

/** For each piece of syntax that is refused, the way that works. */
const SYNTAX: Readonly<Record<string, string>> = {
  AssignmentExpression: NO_ASSIGNMENT,
  UpdateExpression: NO_ASSIGNMENT,
  delete: 'Nothing can be deleted: leave a key out with (({ key, ...others }) => others)(object).',
  ForStatement: USE_METHODS,
  ForInStatement: USE_METHODS,
  ForOfStatement: USE_METHODS,
  WhileStatement: USE_METHODS,
  DoWhileStatement: USE_METHODS,
  SwitchStatement: 'There is no switch: use if and return, or a ? b : c.',
  TryStatement: 'There is no try: test the value first, with ?. or ??.',
  ThrowStatement: 'There is no throw: guard a step with "when".',
  FunctionDeclaration: 'Name a function with const: const f = x => …',
  VariableDeclaration: 'Only const declares a name, and it needs a value.',
  ExpressionStatement: 'Its value is not used. A block holds only const, if and return.',
  RegExp: NO_PATTERNS,
  AwaitExpression: 'There is no await: a call is a step of its own, and its id holds the output.',
  ThisExpression: "There is no this: use a step's id, item or $.",
  TaggedTemplateExpression: 'A template takes no tag.',
  function: 'A function is not a value: call it, name it with const, or give it to a built-in such as map.',
}

const SHIFTS_A_DATE = 'It would change a date: use addTime(date, { days: 1 }), or new Date(year, month, day).'

/** The same for the methods and built-ins that are refused. */
const NAMES: Readonly<Record<string, string>> = {
  push: 'It would change a list: use [...list, item].',
  unshift: 'It would change a list: use [item, ...list].',
  splice: 'It would change a list: use toSpliced, slice or filter.',
  copyWithin: 'It would change a list: use slice and concat.',
  forEach: 'It gives nothing: use map, filter or reduce. To make a call for each item, give the step "each".',
  add: 'It would change a set: use new Set([...set, item]).',
  set: 'It would change a map: use new Map([...map, [key, value]]), or Map.groupBy.',
  delete: 'It would change a set or a map: filter its items, and make a new one.',
  clear: 'It would change a set or a map: make a new one.',
  match: NO_PATTERNS,
  matchAll: NO_PATTERNS,
  search: NO_PATTERNS,
  test: NO_PATTERNS,
  RegExp: NO_PATTERNS,
  apply: 'Call the function itself, and spread the list: Math.max(...list).',
  'Math.random': 'A plan gives the same result each time it runs: take a random value from an action.',
  'Object.assign': 'It would change an object: use { ...a, ...b }.',
}

export function adviceOn(name: string): string | undefined {
  if (/^set(UTC)?(FullYear|Year|Month|Date|Hours|Minutes|Seconds|Milliseconds|Time)$/.test(name)) return SHIFTS_A_DATE
  return Object.hasOwn(NAMES, name) ? NAMES[name] : undefined
}

export const notAllowed = (part: Quotable, advice = ''): Refusal =>
  new Refusal(`${cite(part)} is not allowed. ${advice}`.trim())

export const refusedSyntax = (part: Quotable, what: string): Refusal => notAllowed(part, SYNTAX[what])
