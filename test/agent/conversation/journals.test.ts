import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createPlanExecutor, memoryJournal } from 'chaindrill'
import { fileJournal } from 'chaindrill/node'
import { redisJournal } from 'chaindrill/redis'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { approving, dataOf, errorOf, expr, ref } from '../../support/kit'
import { describeRedis, startRedis } from '../../support/redis'
import { all, chat, note, refundBo, shop } from '../../support/shop'

const [ada, bo] = [{ account: 'ada' }, { account: 'bo' }]
const said = async (talk) => dataOf(await talk.read()).messages.map(({ role, content }) => `${role}: ${content}`)

/** Begins a turn that waits for its model, and gives the function that lets it finish. */
function beginTurn(talk, text) {
  return new Promise((begun) => {
    const turn = talk.send(text, [() => new Promise((reply) => begun(() => reply('Done') ?? turn))])
  })
}

function holdsAConversation(newJournal) {
  test('through a pause and a follow-up', async () => {
    const talk = chat({ journal: newJournal(), identity: ada })
    expect(dataOf(await talk.read())).toEqual({ messages: [], pending: [] })
    const paused = errorOf(
      await talk.send('Refund', [{ steps: [all, note('n'), refundBo], say: expr('back') }]),
      'approval_required',
    )
    expect(dataOf(await talk.read()).pending).toEqual(paused.pending)
    dataOf(await talk.resume([], { approvals: approving(paused) }))
    dataOf(await talk.send('Whose?\n', [{ say: ref('all[1].customer') }]))
    expect(await said(talk)).toEqual(['user: Refund', 'assistant: refund ord_2', 'user: Whose?\n', 'assistant: Bo'])
    expect(talk.done).toEqual(['note hello', 'refund ord_2'])
  })

  test.each([
    [ada, bo],
    [ada, undefined],
    [undefined, bo],
  ])('of %j, which is closed to %j', async (owner, identity) => {
    const talk = chat({ journal: newJournal(), identity: owner })
    const approvals = approving((await talk.send('Refund', [{ steps: [all, refundBo], say: 'Done' }])).error)
    const stored = await talk.stored()
    errorOf(await talk.send('Hi', ['Hello'], { identity }), 'conflict')
    errorOf(await talk.resume([], { identity, approvals }), 'conflict')
    errorOf(await talk.read({ identity }), 'conflict')
    expect([await talk.stored(), talk.done]).toEqual([stored, []])
    dataOf(await talk.resume([], { approvals }))
  })

  test('with one turn at a time, during which it can be read', async () => {
    const talk = chat({ journal: newJournal() })
    const finish = await beginTurn(talk, 'First')
    errorOf(await talk.send('Second', ['Hello']), 'conflict')
    errorOf(await talk.resume(['Hello']), 'conflict')
    expect(await said(talk)).toEqual(['user: First'])
    dataOf(await finish())
    expect(await said(talk)).toEqual(['user: First', 'assistant: Done'])
  })
}

describe('memory holds a conversation', () => holdsAConversation(memoryJournal))

describe('a file holds a conversation', () => {
  const folder = mkdtempSync(join(tmpdir(), 'threads-'))
  afterAll(() => rmSync(folder, { recursive: true }))
  holdsAConversation(() => fileJournal(join(folder, crypto.randomUUID(), 'thread.jsonl')))
})

describeRedis('Redis holds a conversation', () => {
  let server: Awaited<ReturnType<typeof startRedis>>
  beforeAll(async () => {
    server = await startRedis()
  })
  afterAll(() => server.close())
  holdsAConversation(() => redisJournal({ redis: server.url, id: crypto.randomUUID() }))
})

test('a journal with no read() can be read between turns', async () => {
  const talk = chat({ journal: { open: memoryJournal().open } })
  const finish = await beginTurn(talk, 'First')
  errorOf(await talk.read(), 'conflict')
  await finish()
  expect(await said(talk)).toEqual(['user: First', 'assistant: Done'])
})

test('a run of execute and a conversation do not share a journal', async () => {
  const { execute } = createPlanExecutor(shop())
  const [ran, talked] = [chat(), chat()]
  dataOf(await execute({ steps: [all] }, { journal: ran.journal }))
  expect(errorOf(await ran.send('Hi', ['Hello']), 'conflict').message).toContain('a run of execute')
  dataOf(await talked.send('Hi', ['Hello']))
  errorOf(await execute({ steps: [all] }, { journal: talked.journal }), 'conflict')
})
