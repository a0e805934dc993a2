import { readFileSync } from 'node:fs'
import { createPlanExecutor, memoryJournal } from 'chaindrill'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { dataOf, errorOf, read, ref, step, write } from '../support/kit'

const pendingIn = (result) => errorOf(result, 'approval_required').pending
const decide = (result, decision) => Object.fromEntries(pendingIn(result).map(({ id }) => [id, decision]))

describe('a denial', () => {
  function payments() {
    const state = { limit: 0, paid: [] as number[] }
    const pay = write({ euros: z.number() }, z.number(), ({ euros }) => state.paid.push(euros), {
      needsApproval: ({ euros }) => euros > state.limit,
    })
    return { state, pay }
  }

  test('holds after the rule has changed or gone', async () => {
    const { state, pay } = payments()
    const approvals = decide(await pay.run({ euros: 5 }), false)
    state.limit = 10
    for (const action of [pay, { ...pay, needsApproval: false }])
      errorOf(await action.run({ euros: 5 }, { approvals }), 'approval_denied')
    dataOf(await pay.run({ euros: 6 }, { approvals }))
    expect(state.paid).toEqual([6])
  })

  test('is kept by a journal, also for an item that the run did not reach', async () => {
    const { state, pay } = payments()
    const { execute } = createPlanExecutor({ pay, due: read({}, z.array(z.number()), () => [5, 6]) })
    const plan = { steps: [step('all', 'due'), step('paid', 'pay', { euros: ref('item') }, { each: 'all' })] }
    const journal = memoryJournal()
    const paused = await execute(plan, { journal })
    errorOf(await execute(plan, { journal, approvals: decide(paused, false) }), 'approval_denied')
    state.limit = 10
    expect(pendingIn(await execute(plan, { journal }))).toEqual(pendingIn(paused))
    expect(state.paid).toEqual([])
  })

  test('is read from a stored journal, with the exact output before it', async () => {
    const entries = readFileSync(new URL('../fixtures/journal-v1-denied.jsonl', import.meta.url), 'utf8').split('\n')
    const journal = { open: async () => ({ entries, append: async () => {}, close: async () => {} }) }
    const { execute } = createPlanExecutor({
      load: write({}, z.any(), () => 'ran again'),
      send: write({ value: z.any() }, z.any(), ({ value }) => value),
    })
    const plan = { steps: [step('a', 'load'), step('b', 'send', { value: ref('a') })] }
    const approvals = decide(await execute(plan, { journal }), true)
    const stored = { bytes: Buffer.from('hi'), zero: -0, gone: undefined, bare: Object.create(null) }
    expect(dataOf(await execute(plan, { journal, approvals }))).toStrictEqual(stored)
  })
})

describe('an approval', () => {
  const send = write({ value: z.any() }, z.boolean(), () => true, { needsApproval: true })

  test.each([
    [() => new File(['A'], 'a.txt'), new File(['B'], 'a.txt')],
    [() => new File(['A'], 'a.txt'), new File(['A'], 'a.exe')],
    [() => new Blob(['A']), new Blob(['A'], { type: 'text/html' })],
    [() => new ArrayBuffer(1), new Uint8Array([1]).buffer],
    [() => new Int8Array([1]), new Int16Array([1])],
    [() => new DataView(new ArrayBuffer(1)), new DataView(new ArrayBuffer(2))],
    [() => new URL('https://example.com/a'), new URL('https://example.com/b')],
  ])('is for those very contents: %#', async (make, other) => {
    const approvals = decide(await send.run({ value: make() }), true)
    errorOf(await send.run({ value: other }, { approvals }), 'approval_required')
    dataOf(await send.run({ value: make() }, { approvals }))
  })

  class Money {
    readonly #cents = 1
    get cents() {
      return this.#cents
    }
  }

  test.each([new Money(), new (class Registry extends Map {})(), () => 1])(
    'of %o is given only on the spot',
    async (value) => {
      const ids: string[] = []
      dataOf(await send.run({ value }, { approve: (request) => ids.push(request.id) > 0 }))
      expect(pendingIn(await send.run({ value }, { approvals: { [ids.join()]: true } }))).toEqual([])
    },
  )

  test('is not stretched by a change to the input while the call waits', async () => {
    const echo = write({ to: z.any() }, z.any(), ({ to }) => to, { needsApproval: true })
    const to = ['ada']
    const approve = ({ input }) => Boolean(to.push('eve') && input.to.push('bob'))
    expect(dataOf(await echo.run({ to }, { approve }))).toEqual(['ada'])
  })
})

describe('a denial of a call whose input has since changed', () => {
  async function paused() {
    const state = { gated: true, now: 0, paid: [] as number[] }
    const input = { euros: z.number(), at: z.number().default(() => state.now) }
    const pay = write(input, z.number(), ({ euros }) => state.paid.push(euros), { needsApproval: () => state.gated })
    const { execute } = createPlanExecutor({ pay, due: read({}, z.array(z.number()), () => [5, 6]) })
    const plan = { steps: [step('all', 'due'), step('paid', 'pay', { euros: ref('item') }, { each: 'all' })] }
    const journal = memoryJournal()
    const run = (options = {}) => execute(plan, { journal, ...options })
    const [first, second] = pendingIn(await run())
    state.now++
    return { state, run, first, second }
  }

  test.each([true, false])('ends the run, with the rule at %s', async (gated) => {
    const { state, run, first } = await paused()
    state.gated = gated
    errorOf(await run({ approvals: { [first.id]: false } }), 'approval_denied')
    expect(state.paid).toEqual([])
  })

  test('is read from a stored journal', async () => {
    const entries = readFileSync(new URL('../fixtures/journal-v1-asked.jsonl', import.meta.url), 'utf8').split('\n')
    const journal = { open: async () => ({ entries, append: async () => {}, close: async () => {} }) }
    const { execute } = createPlanExecutor({ pay: write({ at: z.number().default(2) }, z.null(), () => null) })
    expect(pendingIn(await execute({ steps: [step('a', 'pay')] }, { journal }))).toMatchObject([{ input: { at: 2 } }])
  })

  test('holds that item alone, until it is approved as it now is', async () => {
    const { state, run, second } = await paused()
    state.gated = false
    errorOf(await run({ approvals: { [second.id]: false } }), 'approval_denied')
    state.now++
    const again = await run()
    expect(state.paid).toEqual([5])
    dataOf(await run({ approvals: decide(again, true) }))
    expect(state.paid).toEqual([5, 6])
  })
})
