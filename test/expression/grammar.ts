// Expressions over the data of world.ts. To try more of them, or others:
//   RUNS=20 SEED=7 npx vitest run test/expression
import fc from 'fast-check'
import { expect } from 'vitest'
import { FUNCTIONS, METHODS_OF } from '../../src/expression/builtins'

const forms = (text) =>
  text
    .replaceAll('#{', '${')
    .replaceAll('´', '`')
    .split(/\s+¦\s+|\s*\n\s*/)
    .filter(Boolean)

/** The forms of each type that have no holes. */
const LEAVES = {
  num: forms('count ¦ first.n ¦ 0 ¦ 1 ¦ 2 ¦ -1 ¦ 3 ¦ 2.5 ¦ rows.length'),
  str: forms(`word ¦ first.name ¦ 'a' ¦ '' ¦ ',' ¦ 'id9' ¦ '10' ¦ '$&$$' ¦ 'name' ¦ first.id + ''`),
  bool: forms('first.ok ¦ true ¦ false ¦ count > 1'),
  date: forms('first.at ¦ new Date()'),
  id: forms('first.id'),
  row: forms('first'),
  maybeNum: forms('first.score ¦ rates.a'),
  maybeStr: forms('first.note ¦ first.owner?.name'),
  maybeRow: forms('rows[0] ¦ rows[2]'),
  nums: forms('[3, 1, 2] ¦ Object.values(rates) ¦ [count, first.n]'),
  strs: forms(`first.tags ¦ ['b', 'a'] ¦ Object.keys(rates) ¦ [word]`),
  ids: forms('[first.id] ¦ rows.map(r => r.id)'),
  dates: forms('rows.map(r => r.at)'),
  rows: forms('rows'),
  record: forms('rates'),
  set: forms('new Set(first.tags)'),
  map: forms('new Map(Object.entries(rates))'),
  small: forms('0 ¦ 1 ¦ 2 ¦ 3'),
  locale: forms(`undefined ¦ 'en-GB' ¦ 'de-DE' ¦ ['xx', 'sv']`),
  numberStyle: forms(
    `{} ¦ { style: 'currency', currency: 'EUR' } ¦ { style: 'percent' } ¦ { maximumFractionDigits: 1 }`,
  ),
  dateStyle: forms(`{} ¦ { weekday: 'long' } ¦ { hour: '2-digit', hour12: false } ¦ { month: 'short', day: 'numeric' }
    { timeZone: 'Asia/Tokyo' } ¦ { timeZoneName: 'short' } ¦ { era: 'short' } ¦ { dateStyle: 'medium' } ¦ { timeStyle: 'long' }`),
  dateText: forms(`'2031-03-09' ¦ '2031-03-09T02:30' ¦ '2031-11-02 01:30:00' ¦ '2031-10-05T02:15:00.5' ¦ '2031-03'
    '2031-03-30T01:30:00+05:30' ¦ 'March 9, 2031' ¦ '3/9/2031 2:30 PM' ¦ '9 Mar 2031 10:00 GMT+2' ¦ '2031-3-9' ¦ '2031-03-09 02:30Z' ¦ '2031-03-09 02:30:00.5-03:00' ¦ '2031-03-09 24:00' ¦ '2031-13-01T00:00' ¦ '2031/11/02'`),
  other: forms(`mixed ¦ blob ¦ blob.id ¦ blob.tags ¦ blob?.[0] ¦ null ¦ undefined ¦ NaN ¦ 2n ¦ [] ¦ ({}) ¦ events
    first.owner ¦ first.state ¦ Array(2) ¦ 'constructor' ¦ '__proto__' ¦ 'length' ¦ Infinity ¦ -0`),
}

/** The type of the items of each type of list. */
const ITEMS = { nums: 'num', strs: 'str', ids: 'id', dates: 'date', rows: 'row' }

/** In a form, `‹num a:row›` is a hole for a number, in which `a` is a row. `T` and `Ts` are any one type and its list. */
const BRANCHES = {
  num: forms(`‹num› + ‹num› ¦ ‹num› - ‹num› ¦ ‹num› * ‹num› ¦ ‹num› / ‹num› ¦ ‹num› % ‹num› ¦ ‹num› ** ‹small› ¦ -‹num›
    ‹num› | ‹num› ¦ ‹num› >>> ‹small› ¦ ~‹num› ¦ +‹bool› ¦ ‹row›.n ¦ ‹row›.n ¦ ‹Ts›.length ¦ ‹str›.length ¦ ‹maybeNum› ?? ‹num›
    ‹maybeNum› || ‹num› ¦ ‹num› && ‹num› ¦ ‹date› - ‹date› ¦ Math.round(‹num›) ¦ Math.abs(‹num›) ¦ Math.max(‹num›, ...‹nums›)
    Math.min(‹num›, ‹num›) ¦ Number(‹str›) || 0 ¦ parseInt(‹str›, 10) || 0 ¦ parseFloat(‹str›) || 0 ¦ ‹str›.indexOf(‹str›)
    ‹str›.lastIndexOf(‹str›, ‹num›) ¦ ‹str›.localeCompare(‹str›) ¦ ‹str›.localeCompare(‹str›, ‹locale›, { numeric: true })
    ‹Ts›.indexOf(‹T›) ¦ ‹Ts›.lastIndexOf(‹T›, ‹num›) ¦ ‹Ts›.indexOf(‹T›, ‹num›) ¦ ‹Ts›.findIndex(a => ‹bool a:T›)
    ‹Ts›.findLastIndex((a, i) => ‹bool a:T i:num›) ¦ ‹Ts›.reduce((b, a, i) => ‹num a:T b:num i:num›, ‹num›) ¦ ‹set›.size
    ‹map›.size ¦ new Set(‹Ts›).size ¦ ‹date›.getTime() ¦ ‹date›.getDate() ¦ ‹date›.getHours() ¦ ‹date›.getDay()
    ‹date›.getMinutes() ¦ ‹date›.getFullYear() ¦ ‹date›.getUTCMonth() ¦ ‹date›.getTimezoneOffset() ¦ Date.parse(‹dateText›)
    events.reduce((b, e) => e.type === 'sale' ? b + e.n : ‹num b:num›, 0) ¦ typeof mixed === 'number' ? mixed : mixed.length
    (({ score = 1, ...a }) => score === null ? a.n : score)(‹row›)`),
  str: forms(`‹str› + ‹str› ¦ ‹str› + ‹num› ¦ ´#{‹str›}-#{‹num›}#{‹bool›}´ ¦ ´#{‹date›}´ ¦ ´#{‹nums›}´ ¦ ‹row›.name ¦ ‹row›.name
    ‹row›.state + '' ¦ ‹maybeStr› ?? ‹str› ¦ ‹maybeStr› || ‹str› ¦ ‹str›.toUpperCase() ¦ ‹str›.trim() ¦ ‹str›.slice(‹num›, ‹num›)
    ‹str›.substring(‹num›, ‹num›) ¦ ‹str›.charAt(‹num›) ¦ ‹str›.padStart(‹small›, ‹str›) ¦ ‹str›.repeat(‹small›)
    ‹str›.replace(‹str›, ‹str›) ¦ ‹str›.replaceAll(‹str›, ‹str›) ¦ ‹str›.replaceAll(‹str›, (a, i) => ‹str a:str i:num›)
    ‹str›.concat(‹str›, ‹num›) ¦ ‹str›.normalize('NFD') ¦ encodeURIComponent(‹str›) ¦ ‹strs›.join(‹str›) ¦ ‹nums›.join()
    String(‹num›) ¦ ‹num›.toFixed(‹small›) ¦ ‹num›.toString(2) ¦ ‹num›.toLocaleString(‹locale›, ‹numberStyle›) ¦ typeof ‹T› + ''
    JSON.stringify(‹T›) ¦ JSON.stringify(‹Ts›, null, ‹small›) ¦ ‹date›.toISOString() ¦ ‹date›.toDateString() ¦ ‹date›.toTimeString()
    ‹date›.toLocaleString(‹locale›, ‹dateStyle›) ¦ ‹date›.toLocaleDateString(‹locale›, ‹dateStyle›)
    ‹date›.toLocaleTimeString(‹locale›, ‹dateStyle›) ¦ new Intl.DateTimeFormat(‹locale›, ‹dateStyle›).format(‹date›)
    new Intl.NumberFormat(‹locale›, ‹numberStyle›).format(‹num›) ¦ Array.isArray(mixed) ? mixed.join() : String(mixed)`),
  bool: forms(`‹num› < ‹num› ¦ ‹num› >= ‹num› ¦ ‹str› <= ‹str› ¦ ‹date› > ‹date› ¦ ‹maybeNum› >= ‹num› ¦ ‹maybeStr› < ‹str›
    ‹T› === ‹T› ¦ ‹T› !== ‹T› ¦ ‹num› == ‹num› ¦ ‹maybeStr› == null ¦ ‹maybeNum› !== null ¦ ‹maybeRow› === undefined ¦ !‹bool›
    !‹str› ¦ !!‹maybeRow› ¦ ‹bool› && ‹bool› ¦ ‹bool› || ‹bool› ¦ ‹row›.ok ¦ ‹row›.state === 'open' ¦ ‹row›.id === 'id2'
    ['open', 'paid'].includes(‹row›.state) ¦ ‹Ts›.includes(‹T›) ¦ ‹Ts›.some(a => ‹bool a:T›) ¦ ‹Ts›.every(a => ‹bool a:T›)
    ‹str›.includes(‹str›) ¦ ‹str›.startsWith(‹str›) ¦ ‹set›.has(‹str›) ¦ ‹map›.has(‹str›) ¦ new Set(‹Ts›).has(‹T›)
    Object.hasOwn(‹record›, ‹str›) ¦ 'note' in ‹row› ¦ Number.isInteger(‹num›) ¦ isNaN(‹str›) ¦ ‹set›.isSubsetOf(‹set›)`),
  date: forms(`‹row›.at ¦ new Date(‹dateText›) ¦ new Date(‹date›.getTime() + ‹num› * 1800000) ¦ new Date(‹date›.toISOString())
    new Date(2031, ‹num›, ‹num›, ‹num›) ¦ new Date(2031, 2, 9, ‹num›, 30) ¦ new Date(2031, 10, 2, ‹small›) ¦ new Date(‹date›)
    new Date(Date.UTC(2031, ‹num›)) ¦ new Date(‹date›.toDateString()) ¦ new Date(‹date›.toString()) ¦ new Date(‹date›.toLocaleString())`),
  id: forms(`‹row›.id ¦ ‹maybeRow›?.owner?.id ?? ‹id› ¦ events.find(e => e.type === 'sale')?.id ?? ‹id›
    ({ id: ‹str›, ...‹row› }).id ¦ Object.values({ [‹str›]: ‹id› })[0]`),
  row: forms(`‹maybeRow› ?? ‹row› ¦ ({ ...‹row›, n: ‹num› }) ¦ ({ ...‹row›, ...(‹bool› && { name: ‹str› }) })`),
  maybeNum:
    forms(`‹row›.score ¦ ‹nums›[‹num› | 0] ¦ ‹nums›.at(‹num›) ¦ ‹maybeRow›?.n ¦ ‹map›.get(‹str›) ¦ ‹record›['k' + ‹str›]
    ‹record›.b ¦ ‹maybeStr›?.length ¦ ‹nums›.slice().pop() ¦ ‹str›.codePointAt(‹num›) ¦ ‹map›.values().next().value`),
  maybeStr:
    forms(`‹row›.note ¦ ‹maybeRow›?.owner?.name ¦ ‹strs›.find(a => ‹bool a:str›) ¦ ‹str›[‹small›] ¦ ‹str›.at(‹num›)
    ‹maybeStr›?.split(‹str›)?.pop() ¦ ‹bool› ? ‹str› : null ¦ mixed.toUpperCase?.()`),
  maybeRow: forms(`‹rows›.find(a => ‹bool a:row›) ¦ ‹rows›.findLast(a => ‹bool a:row›) ¦ ‹rows›.at(-1)
    ‹rows›.reduce((b, a) => !b || ‹bool a:row b:row› ? a : b, null) ¦ new Map(‹rows›.map(a => [a.id, a])).get(‹id›)`),
  nums: forms(`‹nums›.sort((a, b) => a - b) ¦ Object.values(‹record›) ¦ [...‹Ts›.keys()] ¦ [...‹map›.values()]
    ‹rows›.map(a => a.score).filter(a => a !== null) ¦ ‹strs›.map(Number) ¦ Array(‹small›).fill(‹num›)`),
  strs: forms(`‹row›.tags ¦ ‹strs›.sort() ¦ ‹str›.split(‹str›) ¦ ‹str›.split(‹str›, ‹small›) ¦ [...‹str›] ¦ [...‹set›]
    Object.keys(‹record›) ¦ Object.keys(‹row›).map(String) ¦ ‹rows›.map(a => a.note).filter(Boolean) ¦ Array.from(‹map›.keys())
    Object.entries(‹record›).map(([a, b]) => ‹str a:str b:num›) ¦ events.flatMap(e => 'name' in e ? e.name : [])`),
  ids: forms(`Object.keys(Object.groupBy(‹rows›, a => a.id)) ¦ events.filter(e => e.type !== 'memo').map(e => e.id)`),
  dates: forms('‹dates›.toSorted((a, b) => b - a) ¦ [...Map.groupBy(‹rows›, a => a.at).keys()]'),
  rows: forms(
    `Object.groupBy(‹rows›, a => a.state).open ?? ‹rows› ¦ Object.values(Object.groupBy(‹rows›, a => ‹str a:row›)).flat()`,
  ),
  record:
    forms(`Object.fromEntries(‹map›) ¦ Object.fromEntries(‹Ts›.map(a => [‹str a:T›, ‹num a:T›])) ¦ ({ ...‹record›, [‹str›]: ‹num› })
    ({ a: ‹num›, ...‹record› }) ¦ ‹rows›.reduce((b, a) => ({ ...b, [a.state]: (b[a.state] ?? 0) + ‹num a:row› }), { ...rates })`),
  set: forms(`new Set(‹strs›) ¦ new Set(‹str›) ¦ ‹set›.union(‹set›) ¦ ‹set›.intersection(‹set›) ¦ ‹set›.difference(‹set›)
    ‹set›.symmetricDifference(‹set›)`),
  map: forms(
    'new Map(Object.entries(‹record›)) ¦ new Map(‹Ts›.map(a => [‹str a:T›, ‹num a:T›])) ¦ new Map([...‹map›, [‹str›, ‹num›]])',
  ),
}

/** The forms of any item type `X`, and of its list `Xs`. */
const OF_ITEM =
  forms(`‹bool› ? ‹X› : ‹X› ¦ ‹Xs›[‹small›] ?? ‹X› ¦ ‹Xs›.find(a => ‹bool a:X›) ?? ‹X› ¦ (a => ‹X a:T›)(‹T›)
  (() => { const a = ‹T›; if (‹bool a:T›) return ‹X a:T›; return ‹X a:T› })() ¦ (([a = ‹X›]) => a)(‹Xs›)
  (() => { const f = a => ‹X a:T›; return ‹bool› ? f(‹T›) : f(‹T›) })() ¦ ({ k: ‹X›, l: ‹T› }).k
  ‹Xs›.reduceRight((b, a) => ‹bool a:X b:X› ? a : b, ‹X›) ¦ [‹X›, ‹X›][‹bool› ? 1 : 0]`)
const OF_LIST =
  forms(`‹Xs›.filter((a, i) => ‹bool a:X i:num›) ¦ ‹Xs›.filter(a => ‹bool a:X›) ¦ ‹Ts›.map((a, i) => ‹X a:T i:num›)
  ‹rows›.map(a => ‹X a:row›) ¦ ‹Ts›.flatMap(a => ‹Xs a:T›) ¦ [‹X›, ...‹Xs›] ¦ [‹X›, ‹X›] ¦ ‹Xs›.concat(‹Xs›, ‹X›) ¦ [‹Xs›, ‹X›].flat()
  ‹Xs›.slice(‹num›, ‹num›) ¦ ‹Xs›.reverse() ¦ ‹Xs›.sort((a, b) => ‹num a:X b:X› || 0) ¦ ‹Xs›.toSpliced(‹num›, ‹small›, ‹X›)
  ‹Xs›.with(‹num›, ‹X›) ¦ [...new Set(‹Xs›)] ¦ Array.from({ length: ‹small› }, (_, i) => ‹X i:num›) ¦ ‹bool› ? ‹Xs› : ‹Xs›
  ‹Ts›.reduce((b, a) => [...b, ‹X a:T›], [‹X›]) ¦ [...Map.groupBy(‹Xs›, a => ‹num a:X›).values()].flat()
  ‹Xs›.values().filter(a => ‹bool a:X›).drop(‹small›).toArray() ¦ [...‹Ts›.values().map(a => ‹X a:T›).take(‹small›)]`)

for (const [list, item] of Object.entries(ITEMS)) {
  const typed = (form) => form.replace(/(?<=[‹:])X(s?)/g, (_, plural) => (plural ? list : item))
  BRANCHES[item].push(...OF_ITEM.map(typed))
  BRANCHES[list].push(...OF_LIST.map(typed))
}

const TYPES = [...Object.keys(BRANCHES), 'other']
const RECEIVERS = { list: 'Ts', string: 'str', number: 'num', boolean: 'bool', date: 'date', set: 'set', map: 'map' }

/** A call of a built-in, for each number of arguments that it takes, with any value in each. */
function callsOf(callee, { params }) {
  const holes = params.map(({ isCallback }) => (isCallback ? '(a, b) => ‹any a:any b:any›' : '‹any›'))
  const least = params.filter(({ optional }) => !optional).length
  return [...holes, ''].flatMap((_, count) => (count < least ? [] : `${callee}(${holes.slice(0, count)})`))
}

/** Forms that heed no types, so that the checker alone decides what runs. */
const LOOSE = [
  ...[...FUNCTIONS].flatMap(([name, builtin]) =>
    /^(addTime|Math\.(?!max|round))/.test(name) ? [] : callsOf(name, builtin),
  ),
  ...Object.entries(METHODS_OF).flatMap(([kind, methods]) =>
    Object.entries(methods).flatMap(([name, builtin]) => callsOf(`‹${RECEIVERS[kind] ?? 'any'}›.${name}`, builtin)),
  ),
]
const OPERATIONS = [
  ...'+ + - * < >= == != === in && || ??'.split(' ').map((operator) => `‹any› ${operator} ‹any›`),
  ...'id name n note tags length owner type'.split(' ').flatMap((key) => [`‹any›.${key}`, `‹any›?.${key}`]),
  ...forms(`‹any›[‹any›] ¦ ‹any›?.[‹any›] ¦ ‹any›[0] ¦ ‹any› ? ‹any› : ‹any› ¦ [‹any›, ‹any›] ¦ [...‹any›] ¦ ´#{‹any›}´ ¦ !‹any› ¦ +‹any›
    typeof ‹any› ¦ ‹any› == null ¦ ‹any› instanceof Date ¦ ({ ...‹any›, ...‹any› }) ¦ ({ id: ‹any›, ...‹any› }) ¦ ({ ...‹any›, [‹any›]: ‹any› })
    (({ id, ...a }) => a)(‹any›) ¦ (([a, ...b]) => ‹any a:any b:any›)(‹any›) ¦ ((a, ...b) => ‹any a:any b:any›)(...‹any›)
    (a => a ? ‹any a:any› : ‹any a:any›)(‹any›) ¦ (a => typeof a === 'string' ? ‹any a:any› : a)(‹any›) ¦ (a => a?.id ? a : [a])(‹any›)
    (a => a == null ? ‹any a:any› : a)(‹any›) ¦ (a => a?.note === undefined ? a : ‹any a:any›)(‹any›) ¦ events.map(a => ‹any a:any›)
    ‹any›.reduce((b, a) => ‹any a:any b:any›, ‹any›) ¦ JSON.parse(JSON.stringify(‹any›))`),
]

/** Writes an expression, with each choice taken from `tape`. Once that is used up, only leaves are chosen. */
function write(tape, looseness, rootTypes) {
  let at = 0
  const below = (count) => (tape[at++] ?? 0) % count
  const pick = (items) => items[below(items.length)]
  const fill = (wanted, depth, scope) => {
    const isLoose = wanted === 'any' || (wanted in BRANCHES && below(100) >= 100 - looseness)
    const type = isLoose ? pick(TYPES) : wanted
    const names = Object.keys(scope).filter((name) => isLoose || scope[name] === type)
    const fields = Object.keys(scope).filter((name) => scope[name] === 'row')
    const isLeaf = !BRANCHES[type] || depth <= 0 || below(5) === 0
    if (names.length > 0 && below(isLeaf ? 4 : 2) > 0) return pick(names)
    if (isLeaf)
      return `(${pick(LEAVES[type]).replace('first', fields.length > 0 && below(3) > 0 ? pick(fields) : 'first')})`
    const form = pick(isLoose && below(3) > 0 ? pick([LOOSE, OPERATIONS]) : BRANCHES[type])
    const list = pick(Object.keys(ITEMS))
    const resolve = (name) => ({ Ts: list, T: ITEMS[list] })[name] ?? name
    return `(${form.replace(/‹(.*?)›/g, (_, hole) => {
      const [inner, ...bound] = hole.split(' ').map((word) => word.split(':'))
      const added = Object.fromEntries(bound.map(([name, held]) => [name, resolve(held)]))
      // A name that a form binds hides the outer one, also in the holes that don't list it.
      const hidden = form.includes('=>') ? { a: 'hidden', b: 'hidden', i: 'hidden' } : {}
      const visible = Object.entries({ ...scope, ...hidden, ...added }).filter(([, held]) => held !== 'hidden')
      return fill(resolve(inner[0]), depth - 1, Object.fromEntries(visible))
    })})`
  }
  return fill(pick(rootTypes), 1 + below(4), {})
}

/** @param looseness How many holes in a hundred get a value of any type. With none, every expression is well typed. */
export const expressions = (looseness, rootTypes = looseness > 0 ? ['any'] : Object.keys(BRANCHES)) =>
  fc
    .array(fc.noBias(fc.nat(2 ** 20)), { minLength: 120, maxLength: 120 })
    .map((tape) => write(tape, looseness, rootTypes))

const SEED = Number(process.env.SEED ?? 20_311)

/** Seeded cases, each with one value of every arbitrary. */
export const samples = (count, arbitraries, seed = 0) =>
  fc.sample(fc.record(arbitraries), {
    seed: SEED + seed,
    numRuns: count * Number(process.env.RUNS ?? 1),
    unbiased: true,
  })

/** Fails with the shortest few of the cases that broke a law. `explain` says how one did. */
export function expectNone(failures, explain) {
  const shortest = failures.toSorted((a, b) => a.text.length - b.text.length).slice(0, 10)
  expect(shortest.map((one) => `${one.text} → ${explain(one)}`).join('\n'), `${failures.length} cases`).toBe('')
}
