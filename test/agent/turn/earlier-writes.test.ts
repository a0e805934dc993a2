import { expect, test } from 'vitest'
import { z } from 'zod'
import { approving, dataOf, errorOf, expr, named, read, step, write } from '../../support/kit'
import { all, broken, chat, note, refundBo, remindUnpaid, unpaid } from '../../support/shop'

const notes = (count) => Array(count).fill('note hello')

test.each([
  ['the same id after a round that succeeded', [[note('a')], [note('a')]], 1],
  ['a new id after a round that succeeded', [[note('a')], [note('b')]], 2],
  ['the same id after a round that failed', [[note('a'), broken], [note('a')]], 1],
  ['a new id after a round that failed', [[note('a'), broken], [note('b')]], 1],
  ['a new id after a later round failed', [[note('a')], [broken], [note('b')]], 1],
  ['a new id after a failure and a look', [[note('a'), broken], [all], [note('b')]], 1],
  ['a new id once the reuse has succeeded', [[note('a'), broken], [note('b')], [note('c')]], 2],
  ['a plan that fails again and again', [[note('a'), broken], [note('b'), broken], [note('c')]], 1],
  ['two in one plan', [[note('a'), note('b')]], 2],
  [
    'two sent again',
    [
      [note('a'), note('b'), broken],
      [note('c'), note('d')],
    ],
    2,
  ],
  [
    'one made, and two sent again',
    [
      [note('a'), broken],
      [note('a'), note('b')],
    ],
    2,
  ],
  [
    'an input that is written another way',
    [[note('a'), broken], [step('b', 'note', { text: expr("'hel' + 'lo'") })]],
    1,
  ],
])('%s', async (_, plans, count) => {
  const talk = chat()
  dataOf(await talk.send('Go', [...plans.map((steps) => ({ steps })), 'Done']))
  expect(talk.done).toEqual(notes(count))
})

test('the output is reused, and the model is told', async () => {
  let made = 0
  const talk = chat({ actions: { create: write({}, z.number(), () => ++made) } })
  const result = await talk.send('Go', [
    { steps: [step('a', 'create'), broken] },
    { steps: [step('b', 'create')] },
    'Done',
  ])
  expect([dataOf(result).value, made]).toEqual([1, 1])
  expect(talk.told()).toMatch(/not made again.*b \(create\)/)
})

test('another input, and another turn, are new writes', async () => {
  const talk = chat()
  await talk.send('Go', [{ steps: [note('a'), broken] }, { steps: [note('a', 'bye')], say: 'Done' }])
  await talk.send('Again', [{ steps: [note('a')], say: 'Done' }])
  expect(talk.done).toEqual(['note hello', 'note bye', 'note hello'])
})

test('a read runs again, and so does a write that failed', async () => {
  let [looks, tries] = [0, 0]
  const actions = {
    look: read({}, z.number(), () => ++looks),
    push: write({}, z.number(), () => (++tries === 1 ? Promise.reject(new Error('Busy')) : tries)),
  }
  const plan = { steps: [step('l', 'look'), step('p', 'push')], say: 'Done' }
  dataOf(await chat({ actions }).send('Go', [plan, plan]))
  expect([looks, tries]).toEqual([2, 2])
})

test('each finished item of an each is reused once', async () => {
  const talk = chat()
  const each = (list) => [named('texts', list), step('n', 'note', { text: expr('item') }, { each: 'texts' })]
  await talk.send('Go', [
    { steps: [...each("['a', 'a', 'b']"), broken] },
    { steps: each("['b', 'a', 'a', 'a']"), say: 'x' },
  ])
  expect(talk.done).toEqual(['note a', 'note a', 'note b', 'note a'])
})

test('a default that is spelled out, or that differs each time, makes no new write', async () => {
  const made = []
  const input = { urgent: z.boolean().default(false) }
  const actions = {
    page: write(input, z.number(), () => made.push('page')),
    stamp: write({ id: z.string().default(() => crypto.randomUUID()) }, z.number(), () => made.push('stamp')),
  }
  const plans = [{}, { urgent: false }].map((params) => ({ steps: [step('p', 'page', params), step('s', 'stamp')] }))
  dataOf(await chat({ actions }).send('Go', [...plans, 'Done']))
  expect(made).toEqual(['page', 'stamp'])
})

test('an approved write is neither asked about nor made again, also in another process', async () => {
  const talk = chat()
  const steps = [all, unpaid, remindUnpaid, refundBo]
  const paused = errorOf(await talk.send('Go', [{ steps: [...steps, broken], say: 'Done' }]), 'approval_required')
  errorOf(await talk.resume([new Error('Overloaded')], { approvals: approving(paused) }), 'model_failed')
  expect(dataOf(await talk.resume([{ steps, say: expr('back') }])).text).toBe('refund ord_2')
  expect(talk.done).toEqual(['remind ord_1', 'remind ord_3', 'refund ord_2'])
})

test('it holds with no journal', async () => {
  const talk = chat({ journal: null })
  dataOf(
    await talk.send('Go', [{ steps: [note('a'), broken] }, { steps: [note('b')], say: 'x' }], { journal: undefined }),
  )
  expect(talk.done).toEqual(notes(1))
})

test('an output of a type that has changed is not reused, and the write is not made again', async () => {
  const talk = chat()
  await talk.send('Go', [{ steps: [note('a'), broken] }, new Error('Overloaded')])
  talk.actions = (done) => ({ note: write({ text: z.string() }, z.number(), () => done.push('again')) })
  errorOf(await talk.resume([{ steps: [note('a')], say: 'Done' }]), 'invalid_output')
  expect(talk.done).toEqual(notes(1))
})
