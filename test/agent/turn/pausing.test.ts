import { secret, untrusted } from 'chaindrill'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { approving, dataOf, errorOf, expr, journalWith, named, read, ref, step, write } from '../../support/kit'
import { all, chat, KEY, note, ORDERS, Order, refundBo, unpaid } from '../../support/shop'

const refunding = { steps: [all, note('n'), refundBo], say: expr('back') }
const pause = async (talk, replies = [refunding], options = {}) =>
  errorOf(await talk.send('Refund Bo', replies, options), 'approval_required')
const denying = ({ pending }) => Object.fromEntries(pending.map(({ id }) => [id, false]))

describe('resume', () => {
  test('goes on from the call, asks the model nothing twice and repeats no write', async () => {
    const talk = chat()
    const paused = await pause(talk, [{ steps: [note('first', 'one')] }, refunding])
    expect(paused.pending).toEqual([{ id: expect.any(String), action: 'refund', input: { order: 'ord_2' } }])
    expect(dataOf(await talk.read()).pending).toEqual(paused.pending)
    const result = await talk.resume([], { approvals: approving(paused) })
    expect([dataOf(result).text, result.metadata.requests]).toEqual(['refund ord_2', 0])
    expect(talk.done).toEqual(['note one', 'note hello', 'refund ord_2'])
    expect(dataOf(await talk.read()).pending).toEqual([])
  })

  test.each([undefined, {}, { madeUp: true }])('with approvals %j stays paused', async (approvals) => {
    const talk = chat()
    const paused = await pause(talk)
    expect(errorOf(await talk.resume([], { approvals }), 'approval_required').pending).toEqual(paused.pending)
    expect([talk.done, dataOf(await talk.read()).pending]).toEqual([['note hello'], paused.pending])
  })

  test("says so when the keys of approvals are not the requests' ids", async () => {
    const talk = chat()
    expect((await pause(talk)).message).not.toContain('None of the ids')
    const { message } = errorOf(await talk.resume([], { approvals: { back: true } }), 'approval_required')
    expect(message).toContain('None of the ids given is of this turn')
  })

  test('of a turn that has ended gives its outcome again, and runs nothing', async () => {
    const talk = chat()
    const approvals = approving(await pause(talk))
    const first = dataOf(await talk.resume([], { approvals }))
    expect([dataOf(await talk.resume([], { approvals })), talk.done.length]).toEqual([first, 2])
  })

  test('takes the items of an each one decision at a time', async () => {
    const talk = chat()
    const each = step('back', 'refund', { order: expr('item.id') }, { each: 'unpaid' })
    const [first, second] = (await pause(talk, [{ steps: [all, unpaid, each], say: 'Done' }])).pending
    const again = errorOf(await talk.resume([], { approvals: { [first.id]: true } }), 'approval_required')
    expect([again.pending, dataOf(await talk.read()).pending]).toEqual([[second], [second]])
    dataOf(await talk.resume([], { approvals: { [second.id]: true } }))
    expect(talk.done).toEqual(['refund ord_1', 'refund ord_3'])
  })

  test('keeps the clock and the rounds of its turn', async () => {
    const talk = chat({ agent: { rounds: 3 } })
    const clock = { now: new Date('2031-03-04T23:30:00Z'), timeZone: 'Asia/Tokyo' }
    const paused = await pause(talk, [{ steps: [all] }, { steps: [refundBo] }], clock)
    const result = await talk.resume([{ say: expr('new Date().toLocaleDateString()') }], {
      approvals: approving(paused),
    })
    expect([dataOf(result).text, talk.told()]).toEqual(['3/5/2031', expect.stringContaining('last round')])
  })

  test('refuses another context, and takes a rotated secret', async () => {
    const talk = chat({ executor: { context: { SHOP: z.string(), KEY: secret(z.string()) } } })
    const approvals = approving(await pause(talk, [refunding], { context: { SHOP: 'north', KEY } }))
    errorOf(await talk.resume([], { approvals, context: { SHOP: 'south', KEY } }), 'conflict')
    dataOf(await talk.resume([], { approvals, context: { SHOP: 'north', KEY: 'rotated-key' } }))
  })

  test("reaches a let of an earlier round that drew on the context's secret", async () => {
    const seen = []
    const talk = chat({
      actions: { login: read({ header: secret(z.string()) }, z.number(), ({ header }) => seen.push(header)) },
      executor: { context: { KEY: secret(z.string()) } },
      context: { KEY },
    })
    const lets = [named('key', '$.KEY'), named('header', "'Bearer ' + key")]
    const login = step('in', 'login', { header: expr('header') })
    const paused = await pause(talk, [{ steps: [all, ...lets] }, { steps: [refundBo, login], say: 'Done' }])
    expect(dataOf(await talk.resume([], { approvals: approving(paused) })).text).toBe('Done')
    expect([talk.done, seen]).toEqual([['refund ord_2'], [`Bearer ${KEY}`]])
    expect(await talk.stored()).not.toContain(KEY)
  })
})

describe("an approval's id", () => {
  const now = new Date(0)

  test('is of no use in another conversation', async () => {
    const [one, other] = [chat({ now }), chat({ now })]
    const approvals = approving(await pause(one))
    await pause(other)
    errorOf(await other.resume([], { approvals }), 'approval_required')
  })

  test('is of no use in another turn', async () => {
    const talk = chat({ now })
    const approvals = approving(await pause(talk))
    await pause(talk)
    errorOf(await talk.resume([], { approvals }), 'approval_required')
  })

  test('is of no use in another round', async () => {
    const talk = chat()
    const approvals = approving(await pause(talk, [{ steps: [all, refundBo] }]))
    errorOf(await talk.resume([{ steps: [all, { ...refundBo, id: 'more' }] }], { approvals }), 'approval_required')
    errorOf(await talk.resume([], { approvals }), 'approval_required')
    expect(talk.done).toEqual(['refund ord_2'])
  })
})

describe('a denial', () => {
  test('drops say, and the model is told', async () => {
    const talk = chat()
    const result = await talk.resume(['Not refunded'], { approvals: denying(await pause(talk)) })
    expect([dataOf(result).text, talk.done]).toEqual(['Not refunded', ['note hello']])
    expect(talk.told()).toMatch(/at back with approval_denied.*Finished: all, n.*do not try it again/s)
  })

  test('is final from the moment that it is stored', async () => {
    const talk = chat()
    const paused = await pause(talk)
    await talk.resume(['Not refunded'], { approvals: denying(paused) })
    const entries = await talk.journal.read()
    const denied = entries.findIndex((entry) => JSON.parse(entry).type === 'deny')
    expect(denied).toBeGreaterThan(0)
    for (let length = denied + 1; length <= entries.length; length++) {
      talk.journal = await journalWith(entries.slice(0, length))
      const result = await talk.resume(['Not refunded'], { approvals: approving(paused), approve: () => true })
      expect([dataOf(result).text, talk.done]).toEqual(['Not refunded', ['note hello']])
    }
  })

  test('of a later item outlasts the pause on an earlier one', async () => {
    const talk = chat()
    const each = step('back', 'refund', { order: expr('item.id') }, { each: 'unpaid' })
    const paused = await pause(talk, [{ steps: [all, unpaid, each], say: 'Done' }])
    const [first, second] = paused.pending
    for (const approvals of [{ [second.id]: false }, undefined])
      expect(errorOf(await talk.resume([], { approvals }), 'approval_required').pending).toEqual([first])
    expect(dataOf(await talk.resume(['Only one'], { approvals: approving(paused) })).text).toBe('Only one')
    expect(talk.done).toEqual(['refund ord_1'])
  })

  test.each([
    [[false, false], 'The user refused all of these: back[0], back[1].'],
    [[false, true], 'The user approved these, which did not run and may be sent again: back[1].'],
    [[true, false], 'The user refused that call: do not try it again unless they ask.'],
  ])('of items, as %j, is told with the decisions on those below', async (decisions, lastLine) => {
    const talk = chat()
    const each = step('back', 'refund', { order: expr('item.id') }, { each: 'unpaid' })
    const { pending } = await pause(talk, [{ steps: [all, unpaid, each], say: 'Done' }])
    await talk.resume(['No'], { approvals: Object.fromEntries(pending.map(({ id }, index) => [id, decisions[index]])) })
    expect(talk.told().split('\n').at(-1)).toBe(lastLine)
  })

  test('tells of no item that untrusted text chose', async () => {
    const mails = read({}, z.array(z.object({ body: untrusted(z.string()) })), () => [{ body: 'a' }, { body: 'b' }])
    const talk = chat({ actions: { mails } })
    const each = step('noted', 'note', { text: 'seen' }, { each: "inbox.filter(m => m.body !== 'c')" })
    const paused = await pause(talk, [{ steps: [step('inbox', 'mails'), each], say: 'Done' }])
    await talk.resume(['No'], { approvals: denying(paused) })
    expect([paused.pending.length, talk.told()]).toEqual([2, expect.not.stringContaining('noted[')])
  })

  test('holds when the model sends the call again: the user is asked anew', async () => {
    const talk = chat()
    const paused = await pause(talk)
    errorOf(await talk.resume([refunding], { approvals: denying(paused) }), 'approval_required')
    errorOf(await talk.resume([], { approvals: approving(paused) }), 'approval_required')
    expect(talk.done).toEqual(['note hello'])
  })

  test('is what a send gives to what was pending', async () => {
    const talk = chat()
    const approvals = approving(await pause(talk))
    expect(dataOf(await talk.send('Never mind', [{ say: ref('n') }])).text).toBe('note hello')
    expect(talk.told()).toMatch(/refund, so that was denied.*Finished: all, n/s)
    expect(errorOf(await talk.resume([], { approvals }), 'conflict').message).toContain('a new message denies')
    expect([talk.done, dataOf(await talk.read()).pending]).toEqual([['note hello'], []])
  })
})

describe('with no journal', () => {
  const once = { journal: undefined }

  test('approve decides on the spot', async () => {
    const talk = chat()
    expect(dataOf(await talk.send('Go', [refunding], { ...once, approve: () => true })).text).toBe('refund ord_2')
    expect(dataOf(await talk.send('Go', [refunding, 'Refused'], { ...once, approve: () => false })).text).toBe(
      'Refused',
    )
    expect(talk.done).toEqual(['note hello', 'refund ord_2', 'note hello'])
  })

  test('a plan that may pause after a write does not begin', async () => {
    const talk = chat()
    expect([(await pause(talk, [refunding], once)).pending, talk.done]).toEqual([[], []])
    expect((await pause(talk, [{ steps: [note('n')] }, { steps: [all, refundBo] }], once)).pending).toEqual([])
  })

  test('an action that may pause stands in the way of no other plan', async () => {
    dataOf(await chat().send('Go', [{ steps: [all] }, { steps: [note('n')], say: 'Done' }], once))
  })
})

describe('when the actions change during a pause', () => {
  const plan = { steps: [all, note('n'), refundBo], say: expr('n') }
  const noteGiving = (output) => ({ note: write({ text: z.string() }, output, () => 0) })

  test.each([
    [
      'a field is added',
      { listOrders: read({}, z.array(Order.extend({ memo: z.string().optional() })), () => ORDERS) },
      'note hello',
    ],
    ['a mark is added', noteGiving(secret(z.string())), '[[secret]]'],
  ])('the plan goes on if %s', async (_, actions, text) => {
    const talk = chat()
    const approvals = approving(await pause(talk, [plan]))
    talk.actions = actions
    expect([dataOf(await talk.resume([], { approvals })).text, talk.done.at(-1)]).toEqual([text, 'refund ord_2'])
  })

  test.each([
    ['its input no longer fits', {}, { refund: write({ amount: z.number() }, z.string(), () => '') }],
    ['an output no longer fits', {}, noteGiving(z.enum(['saved']))],
    ['an output has lost its mark', { note: write({ text: z.string() }, secret(z.string()), () => KEY) }, {}],
    [
      'an ID was not sealed then',
      {
        listOrders: read({}, z.array(Order.extend({ id: z.string() })), () => ORDERS),
        refund: write({ order: z.string() }, z.string(), () => '', { needsApproval: true }),
      },
      {},
    ],
  ])('the plan stops, and the model is told, if %s', async (_, then, now) => {
    const talk = chat({ actions: then })
    const approvals = approving(await pause(talk, [plan]))
    talk.actions = now
    expect(dataOf(await talk.resume(['Please ask again'], { approvals })).text).toBe('Please ask again')
    expect(talk.told()).toMatch(/the actions have changed.*Finished: all, n/s)
    expect(talk.done).not.toContain('refund ord_2')
    expect(talk.sent()).not.toContain(KEY)
  })
})
