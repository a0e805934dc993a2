import { brand } from 'chaindrill'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { approving, dataOf, errorOf, expr, read, step, write } from '../../support/kit'
import { all, chat, note, OrderId, refundBo } from '../../support/shop'

const onDemand = (agent = {}, more = {}) => chat({ agent: { onDemand: true, ...agent }, ...more })
const load = (...names) => ({ load: names })

/** The actions whose signatures a request has. Its format must have the same. */
function loadedIn({ system, schema }) {
  const names = [...system.matchAll(/^(\w+)\(\{/gm)].map(([, name]) => name)
  for (const name of ['listOrders', 'account', 'remind', 'refund', 'note'])
    expect(JSON.stringify(schema).includes(`"${name}"`), name).toBe(names.includes(name))
  return names
}

test('the model first gets one line for each action', async () => {
  const talk = onDemand()
  expect(dataOf(await talk.send('Hi', [{ load: null, steps: null, result: null, say: 'Hello' }])).text).toBe('Hello')
  expect(talk.requests[0].system).toMatch(
    /\nlistOrders: Lists every order\.\naccount\nremind: Sends a reminder to pay\.\n/,
  )
  expect(loadedIn(talk.requests[0])).toEqual([])
})

test('what is loaded is offered from then on, also in later turns', async () => {
  const talk = onDemand()
  await talk.send('Go', [load('note'), { steps: [note('n')], say: 'Done' }])
  expect(loadedIn(talk.requests[1])).toEqual(['note'])
  await talk.send('More', [load('account'), 'Done'])
  expect(talk.requests.map(loadedIn)).toEqual([['note'], ['account', 'note']])
})

test('a source comes with each sealed ID, however far back', async () => {
  const ParcelId = brand('ParcelId', z.string())
  const actions = {
    pack: write({}, ParcelId, () => 'p0'),
    parcelOf: read({ order: OrderId }, ParcelId, () => 'p1'),
    ship: write({ parcel: ParcelId }, z.string(), () => 'shipped'),
  }
  const talk = onDemand({}, { actions })
  await talk.send('Go', [load('ship'), 'Done'])
  expect(loadedIn(talk.requests[1])).toEqual(['listOrders', 'parcelOf', 'ship'])
})

test('an ID that the context gives needs no other source', async () => {
  const talk = onDemand({}, { executor: { context: { ORDER: OrderId } }, context: { ORDER: 'ord_9' } })
  await talk.send('Go', [load('remind'), { steps: [step('r', 'remind', { order: expr('$.ORDER') })], say: 'Done' }])
  expect([loadedIn(talk.requests[1]), talk.done]).toEqual([['remind'], ['remind ord_9']])
})

test('three loads of a turn take no round, and each further one does', async () => {
  const loads = ['note', 'account', 'broken', 'remind'].map((name) => load(name))
  dataOf(await onDemand({ rounds: 1 }).send('Go', [...loads.slice(0, 3), { steps: [note('n')], say: 'Done' }]))
  const talk = onDemand({ rounds: 2 })
  dataOf(await talk.send('Go', [...loads, { steps: [all], say: 'Done' }]))
  expect(talk.told()).toContain('last round')
  errorOf(await talk.send('Go', Array(9).fill(load('note'))), 'limit_exceeded')
  expect(talk.requests).toHaveLength(5)
})

test.each([
  [load('notes'), 'Did you mean "note"'],
  [{ load: [5] }, 'a list of the names'],
  [{ steps: [note('n')], say: 'Done' }, '"note" is not loaded'],
])('%j goes back', async (reply, told) => {
  const talk = onDemand()
  await talk.send('Go', [reply, 'Sorry'])
  expect([talk.told(), talk.done]).toEqual([expect.stringContaining(told), []])
})

test('what is said beside a load is no answer', async () => {
  expect(dataOf(await onDemand().send('Go', [{ load: ['note'], say: 'One moment' }, 'Done'])).text).toBe('Done')
})

test('a reply may load and call at once, and resumes', async () => {
  const talk = onDemand()
  const paused = await talk.send('Go', [{ load: ['refund'], steps: [all, refundBo], say: expr('back') }])
  expect(dataOf(await talk.resume([], { approvals: approving(paused.error) })).text).toBe('refund ord_2')
})

test('a loaded action may be gone in a later turn', async () => {
  const talk = onDemand({}, { actions: { extra: read({}, z.number(), () => 1) } })
  await talk.send('Go', [load('extra', 'note'), 'Done'])
  talk.actions = {}
  dataOf(await talk.send('Go', ['Done']))
  expect(loadedIn(talk.requests[0])).toEqual(['note'])
})
