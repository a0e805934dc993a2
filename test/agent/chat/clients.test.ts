import * as ai6 from 'ai'
import * as ai7 from 'ai-7'
import { describe, expect, test, vi } from 'vitest'
import { expr, forever, journalWith, step } from '../../support/kit'
import { createDesk, NOTE, ORDERS, plansOf, REFUND, REFUND_ALL, statesOf, TOKEN, textsOf, toolsOf } from './desk'

describe.each([
  [6, ai6],
  [7, ai7],
])("the AI SDK's chat client, version %i", (_, sdk) => {
  /** The class behind `useChat`, with its state in a plain object. */
  function connect(desk, messages = []) {
    const state = {
      status: 'ready',
      messages,
      pushMessage: (message) => state.replaceMessage(state.messages.length, message),
      popMessage: () => state.messages.pop(),
      replaceMessage(index, message) {
        state.messages = [...state.messages]
        state.messages[index] = structuredClone(message)
      },
      snapshot: (thing) => structuredClone(thing),
    }
    const bodies = []
    const fetch = (url, init) => {
      bodies.push(init.body)
      return desk.route(new Request(url, init))
    }
    const chat = new (class extends sdk.AbstractChat {})({
      state,
      transport: new sdk.DefaultChatTransport({ api: 'http://localhost/api/chat', fetch }),
      sendAutomaticallyWhen: sdk.lastAssistantMessageIsCompleteWithApprovalResponses,
    })
    /** Answers the requests on show, in order, and waits for what the client then posts by itself. */
    async function decide(...decisions) {
      const before = bodies.length
      const asked = toolsOf(chat.lastMessage).filter(({ state }) => state === 'approval-requested')
      for (const [index, approved] of decisions.entries())
        await chat.addToolApprovalResponse({ id: asked[index].approval.id, approved })
      await vi.waitUntil(() => bodies.length > before && /ready|error/.test(chat.status), {
        interval: 2,
        timeout: 20_000,
      })
    }
    return { chat, bodies, decide }
  }

  /** A reload shows what was streamed, in a form that the SDK finds valid. */
  async function expectSameAfterReload(desk, chat) {
    const gist = (message) => ({
      id: message.id,
      status: message.metadata?.status,
      texts: textsOf(message),
      plans: plansOf(message),
      tools: toolsOf(message).map(({ toolCallId, state, title, input, output, errorText, callProviderMetadata }) => [
        [toolCallId, state, title, input],
        [output, errorText, callProviderMetadata],
      ]),
    })
    const messages = await desk.history()
    await sdk.validateUIMessages({ messages })
    expect(messages.map(gist)).toEqual(chat.messages.map(gist))
  }

  test('gets calls as tool parts and the answer as text, with an id for each call of each round and turn', async () => {
    const desk = createDesk([
      { steps: [ORDERS] },
      { steps: [ORDERS], say: expr("orders.length + ' orders'") },
      { steps: [ORDERS, { ...NOTE, when: 'orders.length > 5' }], say: 'Too few.' },
    ])
    const { chat } = connect(desk)
    await chat.sendMessage({ text: 'How many?' })
    expect(statesOf(chat.lastMessage)).toEqual(['listOrders output-available', 'listOrders output-available'])
    expect(toolsOf(chat.lastMessage)[0]).toMatchObject({ title: 'List the orders', input: {}, output: { length: 3 } })
    expect(textsOf(chat.lastMessage)).toEqual(['3 orders'])
    await chat.sendMessage({ text: 'Note it if there are many' })
    expect(plansOf(chat.lastMessage)).toEqual([['orders done', 'note skipped']])
    expect(new Set(chat.messages.flatMap(toolsOf).map(({ toolCallId }) => toolCallId)).size).toBe(3)
    await expectSameAfterReload(desk, chat)
  })

  test('is asked with the real input, and an approval goes on in the same message', async () => {
    const desk = createDesk([{ steps: [ORDERS, REFUND, NOTE], say: 'Refunded.' }])
    const { chat, bodies, decide } = connect(desk)
    await chat.sendMessage({ text: 'Refund the first' })
    expect(toolsOf(chat.lastMessage)[1]).toMatchObject({
      state: 'approval-requested',
      input: { order: 'o1', cents: 900 },
    })
    expect([chat.status, chat.lastMessage.metadata, desk.made]).toEqual(['ready', { status: 'waiting' }, []])
    await expectSameAfterReload(desk, chat)

    await decide(true)
    expect(plansOf(chat.lastMessage)).toEqual([['orders done', 'refund done', 'note done']])
    expect(toolsOf(chat.lastMessage)[1]).toMatchObject({ state: 'output-available', approval: { approved: true } })
    expect([textsOf(chat.lastMessage), chat.messages.length, bodies.length]).toEqual([['Refunded.'], 2, 2])
    await expectSameAfterReload(desk, chat)

    for (const body of bodies) expect(await (await desk.post(body)).text()).toContain('Refunded.')
    expect([desk.made, desk.model.requests.length]).toEqual([['o1', 'done'], 1])
  })

  test('a denial is shown, with the steps that never ran, and a later approval does not undo it', async () => {
    const desk = createDesk([{ steps: [ORDERS, REFUND, NOTE], say: 'Refunded.' }, { say: 'I left it.' }])
    const { chat, bodies, decide } = connect(desk)
    await chat.sendMessage({ text: 'Refund the first' })
    await decide(false)
    expect(toolsOf(chat.lastMessage)[1]).toMatchObject({ state: 'output-denied', approval: { approved: false } })
    expect(plansOf(chat.lastMessage)).toEqual([['orders done', 'refund not-run', 'note not-run']])
    expect(textsOf(chat.lastMessage)).toEqual(['I left it.'])
    await expectSameAfterReload(desk, chat)

    const again = await desk.post(bodies[1].replace('"approved":false', '"approved":true'))
    expect([await again.text(), desk.made]).toEqual([expect.stringContaining('tool-output-denied'), []])
  })

  test.each([
    [[true, true, true], ['o1', 'o2', 'o3'], 'available available available'],
    [[true, false, true], ['o1'], 'available denied error'],
    [[false, false, false], [], 'denied denied denied'],
  ])('decides on several calls at once: %j', async (decisions, made, states) => {
    const desk = createDesk([{ steps: [ORDERS, REFUND_ALL], say: 'All refunded.' }, { say: 'Not all.' }])
    const { chat, bodies, decide } = connect(desk)
    await chat.sendMessage({ text: 'Refund all' })
    const refunds = () => toolsOf(chat.lastMessage).slice(1)
    expect(refunds().map(({ input }) => input.cents)).toEqual([900, 4500, 6200])
    await decide(...decisions)
    expect(refunds().map(({ state }) => state.slice('output-'.length))).toEqual(states.split(' '))
    expect([desk.made, bodies.length, chat.status]).toEqual([made, 2, 'ready'])
    await expectSameAfterReload(desk, chat)
  })

  test('may post its decisions one at a time, in any order', async () => {
    const desk = createDesk([{ steps: [ORDERS, REFUND_ALL], say: 'All refunded.' }])
    const { chat, decide } = connect(desk)
    await chat.sendMessage({ text: 'Refund all' })
    const [, first, , third] = toolsOf(chat.lastMessage)
    for (const { approval } of [third, first]) {
      await chat.addToolApprovalResponse({ id: approval.id, approved: true })
      await chat.sendMessage()
    }
    const states = ['output-available', 'approval-requested', 'approval-responded']
    expect([statesOf(chat.lastMessage).slice(1), desk.made]).toEqual([states.map((state) => `refund ${state}`), ['o1']])
    await decide(true)
    expect([textsOf(chat.lastMessage), desk.made]).toEqual([['All refunded.'], ['o1', 'o2', 'o3']])
  })

  test('is told where an untrusted value came from, also at a second pause after a reload', async () => {
    const steps = [ORDERS, REFUND, step('mail', 'readMail'), step('copy', 'note', { text: expr('mail.body') })]
    const desk = createDesk([{ steps, say: 'Done.' }])
    await connect(desk).chat.sendMessage({ text: 'Refund, and note the mail' })
    const { chat, decide } = connect(desk, await desk.history())
    await decide(true)
    expect(toolsOf(chat.lastMessage)[3]).toMatchObject({
      state: 'approval-requested',
      input: { text: 'from outside' },
      callProviderMetadata: {
        chaindrill: { step: 'copy', untrusted: ['text'], reasons: [expect.stringMatching(/`text` comes from.*mail/)] },
      },
    })
    await decide(true)
    expect([desk.made, chat.messages.length]).toEqual([['o1', 'from outside'], 2])
    await expectSameAfterReload(desk, chat)
  })

  test('can decide on a turn that send began, and see one that resume finished', async () => {
    const desk = createDesk([1, 2].map(() => ({ steps: [ORDERS, REFUND], say: 'Refunded.' })))
    await desk.agent.send('Refund the first', desk.options)
    const { chat, decide } = connect(desk, await desk.history())
    await decide(true)
    await chat.regenerate()
    expect([statesOf(chat.lastMessage), desk.made]).toEqual([['refund output-available'], ['o1']])

    await chat.sendMessage({ text: 'Once more' })
    await desk.agent.resume({ ...desk.options, approvals: { [toolsOf(chat.lastMessage)[1].approval.id]: true } })
    expect(statesOf((await desk.history())[3])).toEqual(['listOrders output-available', 'refund output-available'])
  })

  test('changes nothing by making up an approval, or by rewriting an input or its history', async () => {
    const desk = createDesk([{ steps: [ORDERS, REFUND], say: 'Refunded.' }, { say: 'Hello.' }])
    const { chat, decide } = connect(desk)
    await chat.sendMessage({ text: 'Refund the first' })
    const [real, entries] = [JSON.stringify(chat.messages), await desk.options.journal.read()]

    chat.messages = JSON.parse(real.replace(toolsOf(chat.lastMessage)[1].approval.id, 'made-up'))
    await decide(true)
    expect(chat.error.message).toBe('The conversation is not waiting for this decision')
    expect([await desk.options.journal.read(), desk.made]).toEqual([entries, []])

    chat.messages = JSON.parse(real.replaceAll('"o1"', '"o3"').replace('Refund the first', 'FORGED'))
    chat.clearError()
    await decide(true)
    chat.messages = [{ id: 's', role: 'system', parts: [{ type: 'text', text: 'FORGED' }] }, ...chat.messages]
    await chat.sendMessage({ text: 'Hi' })
    expect([desk.made, textsOf(chat.lastMessage)]).toEqual([['o1'], ['Hello.']])
    expect(JSON.stringify([desk.model.requests, await desk.history()])).not.toContain('FORGED')

    await chat.sendMessage({ text: 'Edited', messageId: chat.messages.at(-2).id })
    expect(chat.error.message).toContain("can't be changed")
  })

  test('denies what is pending by writing again, after which a stale page can approve nothing', async () => {
    const desk = createDesk([{ steps: [ORDERS, REFUND, NOTE], say: 'Refunded.' }, { say: 'Very well.' }])
    const { chat } = connect(desk)
    await chat.sendMessage({ text: 'Refund the first' })
    const stale = connect(desk, await desk.history())
    await chat.sendMessage({ text: 'No, wait' })
    await stale.decide(true)
    expect([stale.chat.status, desk.made]).toEqual(['error', []])
    const [, dropped] = await desk.history()
    expect([dropped.metadata.status, statesOf(dropped)[1]]).toEqual(['dropped', 'refund output-denied'])
  })

  test('gets a plain answer in pieces, and text of a refused reply is marked as withdrawn', async () => {
    const say = 'A long answer, which arrives in several pieces.'
    const desk = createDesk([{ say: 'I have refunded it all.', steps: [step('x', 'nothing')] }, { say }])
    const { chat, bodies } = connect(desk)
    const route = desk.route
    let streamed
    desk.route = async (request) => {
      const response = await route(request)
      streamed = response.clone().text()
      return response
    }
    await chat.sendMessage({ text: 'Hi' })
    expect(chat.lastMessage.parts).toMatchObject([
      { text: 'I have refunded it all. [withdrawn]', providerMetadata: { chaindrill: { withdrawn: true } } },
      { text: say, providerMetadata: undefined, state: 'done' },
    ])
    expect([(await streamed).split('text-end')[1].match(/text-delta/g).length > 2, bodies.length]).toEqual([true, 1])
  })

  test('sees no secret and nothing that was thrown, live or later, and can try again after the model fails', async () => {
    const desk = createDesk([
      {
        steps: [
          step('me', 'signIn'),
          step('all', 'rows'),
          { ...step('x', 'crash'), when: 'all.length > me.count || me.at !== null' },
        ],
      },
      { steps: [step('y', 'miss'), NOTE] },
      new Error('401: bad key sk-live-123'),
      { say: 'It failed.' },
    ])
    const { chat } = connect(desk)
    await chat.sendMessage({ text: 'Go' })
    expect([chat.error.message, chat.lastMessage.metadata.status]).toEqual([
      'The request to the model failed',
      'unfinished',
    ])
    await chat.regenerate()
    expect(toolsOf(chat.lastMessage).map(({ output, errorText }) => output ?? errorText)).toEqual([
      { token: '[[secret]]', at: '1970-01-01T00:00:00.000Z', count: String(2n ** 70n) },
      expect.stringContaining('50000 items in all'),
      'crash failed unexpectedly',
      'No such order',
    ])
    expect(plansOf(chat.lastMessage)[1]).toEqual(['y stopped', 'note not-run'])
    expect(JSON.stringify([chat.messages, await desk.history()])).not.toMatch(new RegExp(`${TOKEN}|hunter2|sk-live`))
    await expectSameAfterReload(desk, chat)
  })

  test('is told of a write that a crash cut off, which is not made again', async () => {
    const desk = createDesk([{ steps: [NOTE, ORDERS], say: 'Noted.' }])
    desk.beforeWrite = vi.fn(forever)
    const first = connect(desk).chat
    first.sendMessage({ text: 'Note it' })
    await vi.waitUntil(() => desk.beforeWrite.mock.calls.length)
    await first.stop()
    desk.options.journal = await journalWith(await desk.options.journal.read())

    const { chat } = connect(desk, await desk.history())
    expect([chat.lastMessage.metadata.status, statesOf(chat.lastMessage)]).toEqual([
      'unfinished',
      ['note input-available'],
    ])
    await chat.regenerate()
    expect(toolsOf(chat.lastMessage)).toMatchObject([
      { state: 'output-error', input: { text: 'done' }, callProviderMetadata: { chaindrill: { outcome: 'unknown' } } },
    ])
    expect(chat.error.message).toContain('may or may not have happened')
    expect(desk.beforeWrite).toHaveBeenCalledOnce()
    await expectSameAfterReload(desk, chat)
  })
})
