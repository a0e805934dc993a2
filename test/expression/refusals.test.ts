import { brand, createPlanExecutor, secret } from 'chaindrill'
import { jsonSchema } from 'chaindrill/json-schema'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { hotel } from '../support/hotel'
import { errorOf, read, step } from '../support/kit'
import { check, outcomeOf } from './language'
import { expr, issueOf, runSteps } from './plans'

const REFUSALS = {
  unknown_field: [
    ['rooms.map(r => r.price)', /`r.price`.*"nightlyCents"/],
    ['guests.map(({ mail }) => mail)', /Did you mean "email"/],
    ['guests.name', /map\(x => x.name\)/],
    ['guests[-1]', /at\(-1\)/],
    ['new Set(guests).length', /has size/],
    ['Object.groupBy(guests, g => g.tier).Gold', /"gold"/],
    ['addTime(new Date(), { day: 1 })', /"days"/],
  ],
  unknown_step: [
    ['guest.length', /guests/],
    ['globalThis', /globalThis/],
    ['item.id', /each/],
  ],
  type_mismatch: [
    ["guests.filter(g => g.tier === 'Gold')", /`g.tier === 'Gold'`.*"none", "silver", "gold"/],
    ["guests.filter(g => g.tier !== 'golden')", /same answer/],
    ["guests.filter(g => ['Gold', 'silver'].includes(g.tier))", /"Gold"/],
    ["guests.map(g => g.tier).includes('bronze')", /"gold"/],
    ["rooms.filter(r => r.number === '101')", /no quotes/],
    ["rooms.filter(r => r.number > '101')", /no quotes/],
    ["rooms.map(r => r.number).includes('101')", /no quotes/],
    ["bookings.filter(b => b.madeAt < '2031-01-01')", /new Date\(text\)/],
    ['bookings.filter(b => b.arrival === new Date())', /new Date\(text\)/],
    ["rooms.filter(r => r.features === 'bath')", /includes/],
    ['rooms === []', /\.length/],
    ["'Dear ' + guests[0]", /\[object Object\]/],
    ['guests.join()', /\[object Object\]/],
    ['bookings[0].madeAt + 1', /addTime/],
    ['rooms + guests', /\[\.\.\.a, \.\.\.b\]/],
    ['guests[0].name * 2', /Number\(x\)/],
    ['rooms.map(r => r.number).sort()', /a - b/],
    ['bookings.map(b => b.madeAt).toSorted()', /a - b/],
    ['rooms.sort((a, b) => a.number > b.number)', /a - b/],
    ['nobody ? 1 : 0', /\.length/],
    ['!nobody', /\.length/],
    ['rooms.filter(r => r.features.filter(f => f === "bath"))', /some/],
    ['JSON.stringify(Map.groupBy(guests, g => g.tier))', /map as \{\}.*Object.fromEntries/],
    ['JSON.stringify({ tiers: new Set(guests.map(g => g.tier)) }, null, 2)', /set as \{\}.*\[\.\.\.set\]/],
    ["({ content: 'a,b', size: 3 }).split(',')", /Its field "content" has one/],
    ['({ rows: rooms, next: null }).map(r => r.id)', /Its field "rows" has one/],
    ['rates.map(r => r)', /Object.entries/],
    ['new Set(rooms).map(r => r.id)', /\[\.\.\.x\]/],
    ['rooms.keys()', /\[\.\.\.x\]/],
  ],
  invalid_value: [
    ['(() => { for (const r of rooms) {} })()', /map, filter, reduce/],
    ['rooms.reduce((by, r) => { by[r.kind] = 1; return by }, {})', /Object.groupBy/],
    ['rooms.reduce((n, r) => n += 1, 0)', /reduce/],
    ['rooms.reduce((all, r) => { all.push(r); return all }, [])', /\[\.\.\.list, item\]/],
    ['rooms.forEach(r => r)', /"each"/],
    ['rooms.splice(0, 1)', /toSpliced/],
    ['rooms.pop()', /at\(-1\)/],
    ['rooms[0].features?.shift()', /\[0\]/],
    ['(nobody ?? []).fill(0)', /map\(\(\) => value\)/],
    ['(keys => keys.next())(rooms.keys())', /\[\.\.\.iterator\]\[0\]/],
    ['new Set().add(1)', /new Set\(\[\.\.\.set, item\]\)/],
    ['delete rates.USD', /\.\.\.others/],
    ['Object.assign({}, rates)', /\{ \.\.\.a, \.\.\.b \}/],
    ['new Date().setDate(1)', /addTime/],
    ['(() => { switch (1) {} })()', /if and return/],
    ['(() => { try {} catch {} })()', /\?\./],
    ["reviews.replace(/a/g, '')", /replaceAll/],
    ["reviews.match('a')", /includes/],
    ["reviews.search('a')", /includes/],
    ['await rooms', /step/],
    ['this.rooms', /step's id/],
    ['listRooms({})', /make listRooms an earlier step/],
    ['Math.max.apply(null, [1])', /Math.max\(\.\.\.list\)/],
    ['Math.random()', /from an action/],
    ['Math.sum(1)', /"max"|members/],
    ['rooms.sum()', /methods/],
    ['rooms.take(2)', /methods/],
    ['rooms.sum?.()', /sum/],
    ["['1'].map(parseInt)", /x => parseInt\(x\)/],
    ['Math.round(1.5, 2)', /too many/],
    ['r => r.id', /not a value/],
    ['(f => f(f))(f => f(f))', /not a function/],
    ['(() => { const f = n => f(n); return f(1) })()', /recurse/],
    ['(() => { if (nobody.length) {} else return n; const n = 1; return n })()', /before it has its value/],
    ['({ __proto__: rates })', /prototype/],
    ['const n = 1; n', /one expression/],
    ['rooms[*].id', /map/],
    ['rooms.filter(r =>', /at its end/],
  ],
}

describe.each(Object.entries(REFUSALS))('%s', (code, cases) => {
  test.each(cases)('%s', async (text, advice) => {
    expect(await issueOf({ id: 'value', let: text })).toMatchObject({ code, message: expect.stringMatching(advice) })
  })
})

test('a when that is always a list is refused', async () => {
  expect((await issueOf(step('found', 'listRooms', {}, { when: 'nobody' }))).message).toMatch(/\.length/)
})

test('the outputs of an each that has a when take no computed index', async () => {
  const bills = step('bills', 'getBill', { booking: expr('item.id') }, { each: 'bookings', when: 'item.note' })
  const using = (text) => runSteps([bills, { id: 'value', let: text }])
  for (const text of ['bookings.map((b, i) => bills[i])', 'bookings.map((b, i) => bills.map(x => x.entries).at(i))'])
    expect(errorOf(await using(text), 'invalid_chain').message).toMatch(/line up/)
  expect((await using('[bills[0], bills[bills.length - 1], bills.at(-1)].length')).data).toBe(3)
})

describe('a seal', () => {
  const promote = (text) => step('promoted', 'setTier', { guest: expr(text), tier: 'gold' })

  test.each([
    "'g1'",
    "guests[1].id + ''",
    'guests[1].id.trim()',
    'String(guests[1].id)',
    "nobody[0]?.id ?? 'g1'",
    "[guests[0].id, 'g1'].find(id => id)",
    "({ ...guests[0], id: 'g1' }).id",
    '({ ...guests[0], ...JSON.parse(reviews)[0] }).id',
    "({ ...guests[0], [guests[0].name]: 'g1' }).id",
    'Object.keys({ ...Object.groupBy(guests, g => g.id), g9: [] })[0]',
    'JSON.parse(JSON.stringify(guests))[1].id',
    'rooms[0].id',
  ])('does not survive %s', async (text) => {
    expect((await issueOf(promote(text))).path).toContain('guest')
  })

  test.each([
    "guests.find(g => g.id === 'g1').id",
    '(nobody[0] ?? guests.toSorted((a, b) => a.country.localeCompare(b.country))[0]).id',
    'Object.keys(Object.groupBy(guests, g => g.id))[1]',
    "Object.entries(bookings.reduce((by, b) => ({ ...by, [b.guest]: b.id }), {})).find(([id]) => id.endsWith('1'))[0]",
    'new Map(guests.map(g => [g.name, g.id])).get("Guest Birch")',
    'new Set(guests.map(g => g.id)).values().drop(1).next().value',
  ])('survives %s', async (text) => {
    expect((await runSteps([promote(text)])).writes).toEqual([['setTier', { guest: 'g1', tier: 'gold' }]])
  })

  describe('is not borrowed from another member of a union', () => {
    const Id = brand('Id', z.string())
    const either = z.union([Id, z.email()])
    const sent = (to, text) => {
      const actions = { id: read({}, Id, () => 'real'), send: read({ to }, z.unknown(), ({ to }) => to) }
      return createPlanExecutor(actions).execute({
        steps: [step('id', 'id'), step('sent', 'send', { to: expr(text) })],
      })
    }

    test.each([
      [
        z.union([z.array(Id), z.array(z.number())]),
        "1 > 0 ? [id + '!'].slice() : [id].slice()",
        "1 > 0 ? [id].slice() : ['forged'].slice()",
        ['real'],
      ],
      [either, "1 > 0 ? 'forged' : id", "1 > 0 ? id : 'a@example.com'", 'real'],
      [
        z.object({ v: either }),
        "1 > 0 ? { v: id + '!' } : { v: id }",
        "1 > 0 ? { v: id } : { v: id + '!', w: 1 }",
        { v: 'real' },
      ],
    ])('%#', async (place, forging, honest, expected) => {
      errorOf(await sent(place, forging), 'invalid_input')
      expect((await sent(place, honest)).data).toEqual(expected)
    })
  })

  test("is not lent to a key that an open object has by another member's field", async () => {
    const { actions } = hotel()
    const open = jsonSchema({ type: 'object', properties: { title: { type: 'string' } } })
    const executor = createPlanExecutor({ ...actions, page: read({}, open, () => ({ title: 't', id: 'forged' })) })
    const steps = [step('guests', 'listGuests'), step('page', 'page'), promote('(guests.length ? page : guests[0]).id')]
    errorOf(await executor.execute({ steps }), 'invalid_chain')
  })
})

describe('a secret', () => {
  const schemas = { key: secret(z.string()), pin: secret(z.number()).optional(), blob: secret(z.unknown()) }

  test.each([
    "key === 'a'",
    "key < 'm'",
    'key.length',
    'key[0]',
    '[...key]',
    'key ? 1 : 0',
    "key || 'none'",
    'pin + 1',
    'typeof blob',
    "('Bearer ' + key).slice(7)",
    '({ [key]: 1 })',
    'new Set([key]).size',
    "[key, 'a'].sort()",
    "[key].includes('a')",
    'JSON.parse(key)',
    'JSON.stringify({ key }, (name, value) => value)',
    "JSON.parse('1', () => key)",
    'key.trim?.()',
    '[[key]].values().flatMap(keys => keys[0]).toArray()',
  ])('is not looked into by %s', (text) => {
    expect(check(text, schemas)).toContainEqual({ code: 'type_mismatch', message: expect.stringMatching(/secret/) })
  })

  test.each(['blob[0]', 'blob.length', '({ ...blob })[0]'])('of unknown type is not cut by %s', (text) => {
    expect(outcomeOf(text, schemas, { blob: 'text' })).toHaveProperty('fault')
  })

  test('can be moved', () => {
    const text = "[{ key }.key, pin ?? 0, pin == null, 'Bearer ' + key, [key].join(), blob.inner]"
    const { value } = outcomeOf(text, schemas, { key: 'k', blob: { inner: 1 } })
    expect(value).toEqual(['k', 0, true, 'Bearer k', 'k', 1])
  })
})

test('a step with "each" that wants the index is told how to get it, and the advice works', async () => {
  const mail = (subject, each) => step('sent', 'sendEmail', { to: 'a', subject: expr(subject), body: 'c' }, { each })
  const { message } = await issueOf(mail("'No. ' + index", 'guests'))
  const advised = /list\.map.*\)/.exec(message)[0].replace('list', 'guests.slice(0, 2)')
  const { writes } = await runSteps([mail("'No. ' + item.index", advised)])
  expect(JSON.stringify(writes)).toMatch(/No\. 0.*No\. 1/)
})
