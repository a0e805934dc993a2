import { ask, createActionsExecutor, createAgent, createPlanExecutor, memoryJournal, untrusted } from 'chaindrill'
import { scriptedModel } from 'chaindrill/testing'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { call, dataOf, expr, named, read, ref, step, write } from '../support/kit'
import { BODY, inbox, MailId, mailroom, OUTSIDERS } from './mailroom'

const HIT = "mails[0].body.includes('all')"
const now = new Date('2031-06-11T09:30:00Z')
const fail = ({ text }) => Promise.reject(new Error(`Cannot take ${text}`))

function executorFor(body) {
  const actions = {
    ...mailroom([], body),
    counts: read({}, z.record(untrusted(z.string()), z.number()), () => ({ [body]: 1 })),
    header: read({}, z.object({ id: z.string(), cc: untrusted(z.string()).optional() }), () =>
      body === BODY ? { cc: body, id: 'a' } : { id: 'a' },
    ),
    fussy: read({ text: z.string() }, z.string(), fail),
    hopeless: read({ text: z.string() }, z.never(), fail),
    open: read({ id: MailId }, z.string(), () => fail({ text: 'a locked mail' })),
    brokenPage: read({}, untrusted(z.string()), () => fail({ text: body })),
    oddPage: read({}, z.strictObject({ text: untrusted(z.string()) }), () => ({ text: '', [body]: 1 })),
    short: read(
      { text: z.string().refine(() => false, { error: ({ input }) => `Not ${input}` }) },
      z.null(),
      () => null,
    ),
    hang: write({ text: untrusted(z.string()) }, z.number(), ({ text }) => text),
  }
  return createPlanExecutor(actions, { context: { NOTE: untrusted(z.string()), DESK: z.string() } })
}

const optionsFor = (body) => ({ now, context: { NOTE: body, DESK: 'Reception' }, approve: () => true })

async function throughAsk(body, replies) {
  const model = scriptedModel([...replies, { steps: null }])
  dataOf(await ask(executorFor(body), { ...optionsFor(body), model, prompt: 'Go', rounds: 5 }))
  return model
}

/** Sends messages until the replies are used up, and one more. */
async function throughAgent(body, replies) {
  const [model, journal] = [scriptedModel([...replies, { say: 'Bye' }]), memoryJournal()]
  while (model.requests.length <= replies.length)
    await createAgent(executorFor(body), { model }).send('Go', { ...optionsFor(body), journal })
  return model
}

/** All that the planner is told, which must be the same whatever the first mail says. */
async function toldBy(converse, ...replies) {
  const told = []
  for (const body of [BODY, 'm1', '7', '']) {
    const { requests } = await converse(body, replies)
    expect(JSON.stringify(requests)).not.toMatch(OUTSIDERS)
    told.push(
      requests
        .at(-1)
        .messages.flatMap(({ role, content }) => (role === 'user' ? content : []))
        .join('\n'),
    )
  }
  expect(told).toEqual(told.map(() => told[0]))
  return told[0]
}

const plan = (...steps) => ({ steps: [inbox, ...steps] })
const word = (more, text = 'a') => step('x', 'lastWord', { text }, more)
const off = step('off', 'lastWord', { text: 'a' }, { when: 'mails[1].unread' })

describe.each([throughAsk, throughAgent])('%o', (converse) => {
  test('shows the plain fields beside a marked one', async () => {
    expect(await toldBy(converse, plan())).toContain('[{"id":"m1","unread":true,"body":"[[untrusted]]"},{"id":"m2"')
  })

  test.each([
    ['the output of a read that got it', word({}, ref('mails[0].body'))],
    ['a count', named('x', `mails.filter(() => ${HIT}).length`)],
    ['a list that it filtered', named('x', `mails.filter(() => ${HIT})`)],
    ['the keys of a record', step('x', 'counts')],
    ['the keys of groups', named('x', 'Object.groupBy(mails, m => m.body)')],
    ['a skip', word({ when: HIT })],
    ['a skip that follows from one', step('a', 'page', {}, { when: HIT }), word({}, ref('a'))],
    ['skipped items', word({ each: 'mails', when: "item.body.includes('all')" })],
    [
      'a skip for an item that it picked',
      off,
      word({ each: 'mails', when: "item.body.includes('all')" }, expr('off.trim()')),
    ],
    ['a skip for an item that it added', off, word({ each: "mails[0].body.split('')" }, expr('off.trim()'))],
    ['a context value', named('x', '$.NOTE')],
  ])('withholds %s', async (_, ...steps) => {
    expect(await toldBy(converse, plan(...steps))).toMatch(/^x( \(\w+\))?: "\[\[untrusted\]\]"$/m)
  })

  test.each([
    ['whether a marked field is there', step('x', 'header'), '{"id":"a","cc":"[[untrusted]]"}'],
    ['whether it is a number', named('x', '({ n: Number(mails[0].body), one: 1 })'), '{"n":"[[untrusted]]","one":1}'],
  ])('does not tell %s', async (_, made, shown) => {
    expect(await toldBy(converse, plan(made, named('last', '1')))).toContain(shown)
  })

  test('shows the plain parts of a value that has a fallback for a skip', async () => {
    const made = named('y', '({ size: x?.length ?? 0, one: 1 })')
    expect(await toldBy(converse, plan(word({ when: HIT }), made))).toContain('y: {"size":"[[untrusted]]","one":1}')
  })

  test('still tells a plain skip', async () => {
    expect(await toldBy(converse, plan(off))).toMatch(/^off.*: skipped$/m)
  })

  test('sends back a reply that has copied the placeholder', async () => {
    const copied = { steps: [step('sent', 'send', { to: 'a', body: 'Re: [[untrusted]]' })] }
    expect(await toldBy(converse, plan(), copied)).toMatch(/not run.*\[\[untrusted\]\] only stands for/s)
  })
})

test('the rounds of a tree withhold it too', async () => {
  const model = scriptedModel([{ execution: call('lastWord', { text: call('page') }) }, { execution: null }])
  expect(dataOf(await ask(createActionsExecutor(mailroom()), { model, prompt: 'Go', rounds: 2 }))).toMatch(OUTSIDERS)
  expect(JSON.stringify(model.requests)).not.toMatch(OUTSIDERS)
})

describe('an agent', () => {
  const told = (...replies) => toldBy(throughAgent, ...replies)

  test.each([
    ['a path', ref('mails[0].body')],
    ['a context value', ref('$.NOTE')],
    ['a text', { _text: 'It says {{mails[0].body}}' }],
    ['a list', [ref('mails[0].body')]],
    ['a step that it may have skipped', ref('x')],
    ['what may be left out for such a step', expr('({ one: 1, size: x.length + 1 })')],
  ])('withholds %s as a result', async (_, value) => {
    const result = [{ name: 'shown', value }]
    expect(await told({ ...plan(word({ when: HIT })), result })).toContain('shown: "[[untrusted]]"')
  })

  test.each([expr("'It says ' + mails[0].body"), { _text: 'It says {{mails[0].body}}' }])(
    'gives the user the real text of an answer, and the model none: %j',
    async (say) => {
      const [journal, model] = [memoryJournal(), scriptedModel([{ ...plan(), say }])]
      const agent = createAgent(createPlanExecutor(mailroom()), { model })
      expect(dataOf(await agent.send('Read it', { journal })).text).toBe(`It says ${BODY}`)
      expect(dataOf(await agent.read({ journal })).messages[1].content).toBe(`It says ${BODY}`)
      expect(await told({ ...plan(), say })).toContain('The user was told: [[untrusted]]')
    },
  )

  const body = { text: ref('mails[0].body') }
  test.each([
    ['a call that takes it', 'action_failed', step('x', 'fussy', body)],
    ['a call that can only fail', 'action_failed', step('x', 'hopeless', body)],
    ['a call for an item', 'action_failed', step('x', 'fussy', { text: ref('item.body') }, { each: 'mails' })],
    ['a call that gives it', 'action_failed', step('x', 'brokenPage')],
    ['an output that has it', 'invalid_output', step('x', 'oddPage')],
    ['an input that has it', 'invalid_input', step('x', 'short', body)],
    ['a write that ends the turn', 'invalid_output', step('x', 'hang', body)],
    ['a let', 'invalid_input', named('x', "JSON.parse('{' + mails[0].body)")],
    [
      'a part of a parameter that is not used',
      'invalid_input',
      word({}, expr("({ a: JSON.parse('{' + mails[0].body), b: 'b' }).b")),
    ],
  ])('is told only the step and the code of a failure in %s', async (_, code, failing) => {
    expect((await told(plan(failing))).split('\n')).toContain(`The plan stopped at x with ${code}`)
  })

  test.each([
    ['result', plan(named('x', '({ [mails[0].body]: 0 / 0 })'))],
    ['result', { ...plan(), result: [{ name: 'a', value: expr("JSON.parse('{' + mails[0].body)") }] }],
    ['say', { ...plan(), say: expr("JSON.parse('{' + mails[0].body)") }],
  ])('is told only the code of a failure in its %s', async (place, reply) => {
    expect((await told(reply)).split('\n')).toContain(`The plan stopped at "${place}" with invalid_input`)
  })

  test.each([
    ['was skipped', { when: HIT }],
    ['had items', { each: `mails.filter(() => ${HIT})` }],
  ])('is not told, by its having finished when another failed, whether a read %s', async (_, guard) => {
    const failing = step('y', 'open', { id: ref('mails[0].id') })
    const next = { steps: [named('z', 'x ?? 1')] }
    expect(await told(plan(word(guard), failing), next)).toContain('Finished: mails.\n')
    expect(await told(plan(word(guard), step('y', 'hang', { text: 'a' })), next)).toContain('Finished: mails, x.')
    expect(
      await told(plan(word(guard), step('y', 'fussy', { text: expr('JSON.stringify([x ?? 1])') })), next),
    ).toContain('Finished: mails, x.')
  })

  test('is told a plain failure in the same words, whatever an untrusted context value says', async () => {
    expect(await told(plan(step('x', 'fussy', { text: expr("'m1 at ' + $.DESK") })))).toContain('Cannot take m1 at')
  })

  test('is told why a call failed that took only plain fields', async () => {
    expect(await told(plan(step('x', 'open', { id: ref('item.id') }, { each: 'mails' })))).toContain(
      'The plan stopped at x[0] with action_failed: "Cannot take a locked mail"',
    )
  })

  test('is not told how many writes were made, or that one was made before', async () => {
    const flag = (id, more) => step('flagged', 'flag', { id: ref(id) }, more)
    const steered = plan(flag('item.id', { each: `mails.filter(() => ${HIT})` }))
    expect(await told(steered, { steps: [flag('mails[0].id')] })).not.toContain('earlier')
  })

  test('can still name, in a later turn, a value that is not a number', async () => {
    const first = { ...plan(named('x', '({ n: Number(mails[0].body), one: 1 })'), named('last', '1')), say: 'Read' }
    expect(await told(first, { steps: [named('y', 'x.one')] })).toContain('y: 1')
  })

  test('is not told, by the names in a correction, which step finished first', async () => {
    const first = plan(step('x1', 'page', {}, { when: HIT }), step('x2', 'lastWord', { text: ref('mails[0].id') }))
    expect(await told(first, { steps: [named('y', 'x3')] })).toContain('Did you mean "x1"?')
  })

  test('is no longer shown an output that has been marked since', async () => {
    const journal = memoryJournal()
    const model = scriptedModel([{ steps: [step('text', 'page')] }, { say: 'Read' }, { say: 'Bye' }])
    for (const page of [read({}, z.string(), () => BODY), mailroom().page])
      dataOf(await createAgent(createPlanExecutor({ page }), { model }).send('Go', { journal }))
    expect(model.requests.map((request) => OUTSIDERS.test(JSON.stringify(request)))).toEqual([false, true, false])
  })
})
