import { readFileSync } from 'node:fs'
import { describe, expect, test, vi } from 'vitest'
import { approving, dataOf, errorOf, expr, journalWith, named, read, step } from '../../support/kit'
import { all, chat, shop } from '../../support/shop'

describe('a conversation of format 1', () => {
  const stored = readFileSync(new URL('../../fixtures/conversation-v1.jsonl', import.meta.url), 'utf8')
    .trimEnd()
    .split('\n')
  const opened = async (entries = stored) => chat({ journal: await journalWith(entries), identity: { account: 'ada' } })

  test('is read', async () => {
    expect(dataOf(await (await opened()).read())).toEqual({
      messages: [
        { role: 'user', content: 'Remind those who owe us' },
        { role: 'assistant', content: 'Reminded Ada and Cy' },
        { role: 'user', content: 'Refund Bo' },
        { role: 'assistant', content: 'That was not approved.' },
        { role: 'user', content: 'Note it, and refund the second one who owed' },
      ],
      pending: [{ id: expect.stringMatching(/^[\da-f]{32}$/), action: 'refund', input: { order: 'ord_3' } }],
    })
  })

  test('resumes with the stored id, and repeats no write', async () => {
    const talk = await opened()
    const result = await talk.resume([], { approvals: approving(dataOf(await talk.read())) })
    expect([dataOf(result).text, talk.done]).toEqual(['refund ord_3 on 3/8/2031', ['refund ord_3']])
  })

  test('goes on with its steps, their seals, and its history', async () => {
    const talk = await opened()
    const steps = [step('again', 'remind', { order: expr('unpaid[0].id') })]
    expect(dataOf(await talk.send('Once more', [{ steps, say: expr('sent[1]') }])).text).toBe('remind ord_3')
    expect(talk.done).toEqual(['remind ord_1'])
    expect(talk.sent()).toMatch(/Remind those who owe us.*approval_denied.*so that was denied/)
  })

  test('keeps a denial, and the writes of a turn', async () => {
    const upTo = (type, nth) =>
      stored.slice(0, stored.flatMap((line, index) => (JSON.parse(line).type === type ? index : []))[nth] + 1)
    const denied = await opened(upTo('deny', 0))
    expect(dataOf(await denied.resume(['No'], { approve: () => true })).text).toBe('No')
    const resent = await opened(upTo('reply', 2))
    expect(dataOf(await resent.resume()).text).toBe('Reminded Ada and Cy')
    expect([denied.done, resent.done]).toEqual([[], []])
  })

  test.each([
    ['a later version', (lines) => lines.with(0, lines[0].replace('"v":1', '"v":2')), 'upgrade chaindrill'],
    ['a torn entry', (lines) => lines.with(4, lines[4].slice(0, 20)), 'damaged at entry 5'],
    ['an unknown entry', (lines) => lines.with(4, '{"v":1,"type":"other"}'), 'damaged at entry 5'],
    ['no beginning', (lines) => lines.slice(1), 'damaged at entry 1'],
  ])('with %s is refused', async (_, spoil, message) => {
    const talk = await opened(spoil(stored))
    for (const result of [await talk.read(), await talk.resume(), await talk.send('Hi', ['Hello'])])
      expect(errorOf(result, 'conflict').message).toContain(message)
  })
})

describe('opening a long conversation', () => {
  /** A conversation's entries, in which each turn lists the orders under a new name, and counts on from the last. */
  async function entriesFor(turns) {
    const talk = chat()
    await talk.send('Begin', [{ steps: [named('count', '0')], say: 'Begun' }])
    const turn = { steps: [{ ...all, id: 'NAME' }, named('count', 'count + NAME.length')], say: 'Counted' }
    await talk.send('Count', [turn])
    const before = (await talk.journal.read()).length
    await talk.send('Count', [turn])
    const entries = await talk.journal.read()
    const copy = (n) =>
      entries.slice(before).map((line) => {
        const entry = JSON.parse(line.replaceAll('NAME', `list${n}`))
        const reads = entry.reads?.map(([number, type]) => [number + 2 * n, type])
        return JSON.stringify({ ...entry, reads, let: entry.let && { ...entry.let, value: 3 * (n + 2) } })
      })
    return [...entries.slice(0, before), ...Array.from({ length: turns - 2 }, (_, n) => copy(n)).flat()]
  }

  /** How many characters a turn parses, and how often it looks into a map. */
  async function workOf(turns) {
    const list = vi.fn()
    const listOrders = read({}, shop().listOrders.schema.output, list)
    const talk = chat({ journal: await journalWith(await entriesFor(turns)), actions: { listOrders } })
    const [{ parse }, { get }] = [JSON, Map.prototype]
    const work = { parsed: 0, lookups: 0 }
    JSON.parse = (text, reviver) => {
      work.parsed += text.length
      return parse(text, reviver)
    }
    Map.prototype.get = function (key) {
      work.lookups++
      return get.call(this, key)
    }
    const result = await talk.send('Total?', [{ say: expr('[count, list0[0].customer].join()') }]).finally(() => {
      JSON.parse = parse
      Map.prototype.get = get
    })
    expect([dataOf(result).text, list.mock.calls]).toEqual([`${3 * (turns - 1)},Ada`, []])
    return work
  }

  test('takes work in proportion to its size, and runs no action', async () => {
    await workOf(10)
    const [small, large] = [await workOf(250), await workOf(1000)]
    for (const kind of ['parsed', 'lookups']) {
      expect(large[kind] / small[kind]).toBeGreaterThan(1.5)
      expect(large[kind] / small[kind]).toBeLessThan(4.2)
    }
  })
})
