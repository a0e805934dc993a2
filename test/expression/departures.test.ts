import { describe, expect, test } from 'vitest'
import { dataOf, errorOf, step } from '../support/kit'
import { evaluated, expr, runSteps } from './plans'

describe('where JavaScript would be silently wrong', () => {
  test.each([
    ['[rooms.sort((a, b) => b.number - a.number)[0].id, rooms.reverse()[0].id, rooms[0].id]', ['r8', 'r8', 'r0']],
    [
      "['a/b'.split('/').pop(), [1, 2].shift(), Array(2).fill(0), (guests[2].email?.split('@') ?? ['c']).pop()]",
      ['b', 1, [0, 0], 'c'],
    ],
    ['[new Date(5) === new Date(5), new Date(5) !== new Date(5), new Date(5) == new Date(5)]', [true, false, true]],
    ['[[new Date(5)].includes(new Date(5)), [new Date(4), new Date(5)].indexOf(new Date(5))]', [true, 1]],
    ['[new Set([new Date(5), new Date(5)]).size, new Map([[new Date(5), 1]]).get(new Date(5))]', [1, 1]],
    ['Map.groupBy([5, 6, 5], n => new Date(n)).size', 2],
    [
      "[guests[2].email < 'z', guests[2].email >= '', rates.CHF <= 0, [null, 1][nobody.length] < 1]",
      [false, false, false, false],
    ],
    [
      "[JSON.parse('{}').constructor, rates.toString, rates['__pro' + 'to__'], 'valueOf' in rates]",
      [undefined, undefined, undefined, false],
    ],
  ])('%s', async (text, expected) => expect(await evaluated(text)).toEqual(expected))

  test.each([
    ['rates.CHF + 1', /`rates.CHF` is nothing, where a number is needed/],
    ['[null, 1][nobody.length] * 2', /is null, where a number/],
    ["'To ' + guests[2].email", /`guests\[2\].email` is null, where a text/],
    ['guests.map(g => g.birthday).join()', /nothing/],
    ['String(guests[2].email)', /null/],
    ['rates[guests[1].birthday]', /nothing/],
    ['Object.groupBy(guests, g => g.email)', /null/],
    ['new Map().get(guests[2].email)', /null, where a key/],
    ['new Date(guests[2].email)', /null, where a date/],
    ['Math.max(1, rates.CHF)', /nothing/],
    ['nobody[0].name', /`nobody\[0\]` is nothing/],
    ['nobody.reduce((a, b) => a)', /empty list/],
    ["'a'.repeat(-1)", /RangeError/],
    ["JSON.parse('{')", /not JSON/],
    ["JSON.parse('9007199254740993')", /too long/],
    ['JSON.stringify({ to: nobody[0]?.email })', /found no value/],
    ["'Mean: ' + 0 / nobody.length", /not a finite/],
    ['(1 / 0).toFixed(2)', /not a finite/],
    ['[Math.max(...nobody.map(g => 1))]', /holds NaN or an infinity/],
    ["({ at: new Date('soon') })", /holds an invalid date/],
    ["new Date('soon').toLocaleDateString()", /invalid date/],
    ["addTime('2031-06-11', { hours: 1 })", /no time of day/],
    ["addTime('June 11', { days: 1 })", /is not a date such as/],
    ["addTime('2031-02-30', { days: 1 })", /is not a date such as/],
    ['addTime(new Date(), { days: 0.5 })', /part of a day/],
    ["'Review ' + JSON.parse(reviews)[0]", /is an object, where a text/],
    ['JSON.parse(reviews).map(r => r.stars).sort()', /comparer/],
    ["JSON.parse(reviews).sort((a, b) => JSON.parse('true'))", /boolean/],
    ['JSON.parse(reviews)[0].text > new Date()', /is a text/],
    ['({ ...JSON.parse(reviews)[0].text })', /is a text, where an object/],
    ['(keys => [[...keys], [...keys]])(rooms.keys())', /used up/],
  ])('%s stops the run', async (text, message) => {
    expect(errorOf(await runSteps([{ id: 'value', let: text }]), 'invalid_input').message).toMatch(message)
  })
})

describe('addTime', () => {
  test.each([
    ['2032-01-31', { months: 1 }, '2032-02-29'],
    ['2032-02-29', { years: -1 }, '2031-02-28'],
    ['2031-01-31', { months: 1, days: 1 }, '2031-03-01'],
    ['2031-12', { months: 2 }, '2032-02'],
    ['2031-12-30', { weeks: 1, days: -2, hours: 0 }, '2032-01-04'],
    ['2031-03-09 01:30', { hours: 1 }, '2031-03-09 02:30'],
    ['2031-03-09T23:30', { hours: 0.5, seconds: 5 }, '2031-03-10T00:00:05'],
    ['2031-03-09T23:00:00.123456+05:30', { minutes: 90 }, '2031-03-10T00:30:00.123456+05:30'],
    ['2031-03-09T00:00:00.000Z', { seconds: -1 }, '2031-03-08T23:59:59.000Z'],
  ])('keeps the spelling of %s, shifted by %j', async (time, shift, expected) => {
    expect(await evaluated(`addTime('${time}', ${JSON.stringify(shift)})`, { timeZone: 'America/New_York' })).toBe(
      expected,
    )
  })

  test.each([
    ['2031-03-08T17:00Z', { days: 1 }, '2031-03-09T16:00Z'],
    ['2031-03-08T17:00Z', { hours: 24 }, '2031-03-09T17:00Z'],
    ['2031-03-08T07:30Z', { days: 1 }, '2031-03-09T07:30Z'],
    ['2031-11-02T06:30Z', { minutes: 10 }, '2031-11-02T06:40Z'],
    ['2031-02-01T02:00Z', { months: 1 }, '2031-03-01T02:00Z'],
  ])("shifts the date %s by %j on the zone's calendar", async (time, shift, expected) => {
    const text = `addTime(new Date('${time}'), ${JSON.stringify(shift)})`
    expect(await evaluated(text, { timeZone: 'America/New_York' })).toEqual(new Date(expected))
  })
})

describe('nothing found', () => {
  const search = (text, before = []) => runSteps([...before, step('found', 'listGuests', { name: expr(text) })])

  test.each([
    'nobody[0]?.name',
    'nobody.at(-1)?.name.trim()',
    'guests.find(g => false)?.birthday',
    "guests[0].name.split(',')[1]",
    'guests[0].name.at(99)',
    'guests[2].email?.trim()',
    "({ NO: 'Ash' })[guests[1].country]",
    "new Map([['NO', 'Ash']]).get('DE')",
    'JSON.parse(reviews)[0].author',
    'nobody.map(g => g.name).pop()',
    'nobody.map(g => g.name).values().next().value',
    'nobody[0] && nobody[0].name',
    '(([name]) => name)(nobody.map(g => g.name))',
    '({ name: nobody[0]?.name }).name',
    "(() => { if (nobody.length > 0) return 'Ash' })()",
  ])('%s leaves no parameter out, not through a let either', async (text) => {
    errorOf(await search(text), 'invalid_input')
    errorOf(await search('held', [{ id: 'held', let: text }]), 'invalid_input')
  })

  test('is a fault at any depth of a parameter', async () => {
    const result = await runSteps([
      step('gone', 'cancel', { bookings: expr('[bookings[0].id, bookings[99]?.id]'), reason: 'r' }),
    ])
    errorOf(result, 'invalid_input')
    expect(result.writes).toEqual([])
  })

  test.each([
    'guests[1].birthday',
    'guests[1].birthday?.trim()',
    'nobody[0]?.name ?? undefined',
    'nobody.length ? nobody[0].name : undefined',
  ])('%s leaves a parameter out', async (text) => expect(dataOf(await search(text))).toHaveLength(7))
})

describe('a skipped step', () => {
  const skipped = step('skipped', 'listGuests', {}, { when: 'nobody.length > 0' })
  const mail = (body, more) => step('sent', 'sendEmail', { to: 'a', subject: 'b', body: expr(body) }, more)

  test.each([
    [mail('String(skipped.length)')],
    [mail('skipped?.[0].name')],
    [mail('JSON.stringify([skipped])')],
    [mail('[...guests].concat(skipped).length.toFixed()')],
    [mail('item.name', { each: 'skipped.slice(1)' })],
    [mail("'c'", { when: '!(skipped.length > 0)' })],
  ])('skips a step that computes with it: %j', async (needing) => {
    const { error, writes } = await runSteps([skipped, needing])
    expect([error, writes]).toEqual([undefined, []])
  })

  test('can be tested and replaced, and is left out of a result', async () => {
    const texts = { joined: '(skipped ?? guests).length', tested: 'skipped === undefined', count: 'skipped.length' }
    const result = Object.entries(texts).map(([name, text]) => ({ name, value: expr(text) }))
    expect(dataOf(await runSteps([skipped], { result }))).toEqual({ joined: 7, tested: true })
  })
})
