import { PassThrough } from 'node:stream'
import {
  ask,
  createActionsExecutor,
  createAgent,
  createChain,
  createPlanExecutor,
  memoryJournal,
  untrusted,
} from 'chaindrill'
import { asTool as asSdkTool } from 'chaindrill/ai-sdk'
import { createJobs } from 'chaindrill/jobs'
import { asTool } from 'chaindrill/openai'
import { createServer } from 'chaindrill/server'
import { scriptedModel } from 'chaindrill/testing'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { cli, scratchFile } from '../cli/support'
import { connect, failureIn } from '../mcp/support'
import { authenticate, listen, until } from '../server/kit'
import { approving, call, dataOf, errorOf, expr, named, read, ref, step, write } from '../support/kit'
import { BODY, inbox, MailId, mailroom } from './mailroom'

const HIT = "mails[0].body.includes('all')"
const sendTo = (to, more) => step('sent', 'send', { to, body: 'Hello' }, more)
const sendBody = (text) => step('sent', 'send', { to: 'a', body: expr(text) })
const word = (more, text = ref('mails[0].body')) => step('word', 'lastWord', { text }, more)
const off = step('off', 'lastWord', { text: 'a' }, { when: 'mails[1].unread' })

describe('a write', () => {
  const more = {
    ping: read({ text: z.string() }, z.void(), () => {}),
    idOf: read({ mail: z.object({ id: MailId }) }, MailId, ({ mail }) => mail.id),
    archive: write({ mail: z.looseObject({ id: MailId }) }, z.null(), () => null),
    keep: write({ mail: z.object({ id: MailId }) }, z.null(), () => null),
  }
  const executor = createPlanExecutor({ ...mailroom(), ...more })
  const trash = (more) => step('gone', 'trash', { id: ref('item.id') }, more)

  test.each([
    ['a path', ['to'], sendTo(ref('mails[0].body'))],
    ['a text', ['to'], sendTo({ _text: 'a{{mails[0].body}}' })],
    ['a whole object in a text', ['to'], sendTo({ _text: '{{mails[0]}}' })],
    ['a let', ['to'], named('a', 'mails[0].body.length'), named('b', '[a]'), sendTo(expr('String(b[0])'))],
    ['a branch', ['to'], sendTo(expr(`${HIT} ? 'a' : 'b'`))],
    ['an index', ['to'], sendTo(expr("['a', 'b'][mails[0].body.length % 2]"))],
    [
      'a sort',
      ['id'],
      step('gone', 'trash', { id: expr('mails.sort((a, b) => a.body.length - b.body.length)[0].id') }),
    ],
    ['a read that got it', ['to'], word(), sendTo(ref('word'))],
    [
      'a write that got it',
      ['to'],
      step('first', 'send', { to: 'a', body: ref('mails[0].body') }),
      sendTo(ref('first')),
    ],
    ['a read that it let run', ['to', 'when'], word({ when: HIT }, 'a'), sendTo(ref('word'))],
    [
      'a read that it let run, for the body',
      ['when'],
      word({ when: HIT }, 'a'),
      step('sent', 'send', { to: 'a', body: ref('word') }),
    ],
    [
      'a read that gives nothing',
      ['when'],
      step('p', 'ping', { text: 'a' }, { when: HIT }),
      sendTo('a', { when: { path: 'p', op: 'missing' } }),
    ],
    ['a when', ['when'], sendTo('a', { when: HIT })],
    ['the subject of a when', ['when'], sendTo('a', { when: { path: 'mails[0].body', op: 'contains', value: 'all' } })],
    [
      'the operand of a when',
      ['when'],
      sendTo('a', { when: { path: 'mails[0].id', op: 'ne', value: ref('mails[0].body') } }),
    ],
    ['a when on the item', ['when'], trash({ each: 'mails', when: "item.body.includes('all')" })],
    ['a filter', ['id', 'each'], trash({ each: "mails.filter(m => m.body.includes('all'))" })],
    ['a count', ['each'], sendTo('a', { each: "mails[1].body.split(' ')" })],
    [
      'a branch that needs a skipped step',
      ['when'],
      off,
      step('sent', 'send', { to: 'a', body: expr(`${HIT} ? 'b' : off`) }),
    ],
    ['a fallback that is skipped', ['when'], word({ when: HIT }), off, sendBody('word ?? off')],
    ['a field with a fallback, of a skipped step', ['when'], word({ when: HIT }), sendBody('String(word.length ?? 0)')],
    ['a fallback that comes too late', ['when'], word({ when: HIT }), sendBody("word.trim() ?? 'none'")],
    [
      'a skipped step inside a value',
      ['when'],
      word({ when: HIT }),
      named('all', '[word]'),
      sendBody('(all ?? [])[0]'),
    ],
    ['an open object', ['mail'], step('kept', 'archive', { mail: ref('mails[0]') })],
  ])('waits for approval if untrusted text reaches it through %s', async (_, names, ...steps) => {
    const [plan, requests] = [{ steps: [inbox, ...steps] }, []]
    dataOf(await executor.execute(plan, { approve: (request) => requests.push(request) > 0 }))
    expect(requests.map((request) => request.untrusted)).toEqual([names])
    const [{ reasons }] = requests
    expect(reasons).toEqual(names.map(() => expect.stringMatching(/the body of `mails\[[01*]\]`/)))
    expect(executor.explain(plan).match(/(?<=untrusted: ).*/g)).toEqual(reasons)
    expect(executor.explain(plan).match(/needs approval/g)).toHaveLength(1)
  })

  test.each([
    ['a body', step('sent', 'send', { to: 'a', body: expr('mails.map(m => m.body).join()') })],
    ['a plain field', trash({ each: 'mails', when: 'item.unread' })],
    ['a filter on a plain field', trash({ each: 'mails.filter(m => m.unread)' })],
    ['a plain field of a mapped object', trash({ each: 'mails.map(m => ({ ...m, size: m.body.length }))' })],
    ['a count of plain rows', sendTo(expr('String(mails.length)'))],
    ['a field that the input drops', step('kept', 'keep', { mail: ref('mails[0]') })],
    [
      'a read that was not given it',
      step('id', 'idOf', { mail: ref('mails[0]') }),
      step('gone', 'trash', { id: ref('id') }),
    ],
    [
      'an input that is marked whole',
      step('f', 'flag', { id: ref('item.id') }, { each: `mails.filter(() => ${HIT})`, when: HIT }),
    ],
    ['a body that has a fallback', word({ when: HIT }), off, sendBody("word ?? off ?? 'none'")],
    [
      'a field that has a fallback',
      step('more', 'inbox', {}, { when: `!${HIT}` }),
      named('text', "more?.[0].body ?? more?.[1].body.trim() ?? ''"),
      sendBody('text'),
    ],
    ['an earlier read that it does not use', word(), sendTo('a')],
  ])('goes ahead with %s', async (_, ...steps) => {
    const plan = { steps: [inbox, ...steps] }
    dataOf(await executor.execute(plan))
    expect(executor.explain(plan)).not.toMatch(/untrusted|approval/)
  })

  test("is held even if its action's own rule lets it pass", async () => {
    const pay = write({ to: z.string() }, z.null(), () => null, { needsApproval: () => false })
    const plan = { steps: [inbox, step('paid', 'pay', { to: ref('mails[0].body') })] }
    errorOf(await createPlanExecutor({ ...mailroom(), pay }).execute(plan), 'approval_required')
  })

  test('is approved for one text alone', async () => {
    const [done, plan] = [[], { steps: [inbox, word(), sendTo(ref('word'))] }]
    const paused = await createPlanExecutor(mailroom(done, 'to friend')).execute(plan)
    const approvals = approving(paused.error)
    errorOf(await createPlanExecutor(mailroom(done)).execute(plan, { approvals }), 'approval_required')
    expect(done).toEqual([])
  })

  test('that follows another does not begin without a way to pause', async () => {
    const done = []
    const steps = [inbox, step('gone', 'trash', { id: ref('mails[1].id') }), sendTo(ref('mails[0].body'))]
    const { pending } = errorOf(await createPlanExecutor(mailroom(done)).execute({ steps }), 'approval_required')
    expect([pending, done]).toEqual([[], []])
  })
})

const plan = { steps: [inbox, sendTo(ref('mails[0].body'))] }
const REQUEST = {
  id: expect.any(String),
  action: 'send',
  input: { to: BODY, body: 'Hello' },
  untrusted: ['to'],
  reasons: ['`to` comes from the body of `mails[0]`'],
}

// Each path that pauses gives the lists of pending requests that it shows, and a way to decide on them.

const overServer = (how) => async (executor) => {
  const journals = new Map()
  const journalFor = (key) => journals.get(key) ?? journals.set(key, memoryJournal()).get(key)
  const client = async () => (await listen(createServer({ executor, authenticate, journalFor }))).client('ann', how)
  const [first, second] = [await client(), await client()]
  const { error } = await first.chain(plan)
  const [stored] = dataOf(await second.pending())
  return { shown: [error.pending, stored.pending], decide: (approvals) => second.resume(approvals) }
}

/** An agent whose write is in its last reply. */
const inAgent =
  (...turns) =>
  async (executor) => {
    const [journal, model] = [memoryJournal(), scriptedModel([...turns.flat(), { say: 'Refused' }])]
    const agent = () => createAgent(executor, { model })
    let result
    for (const _ of turns) result = await agent().send('Go on', { journal })
    const shown = [result.error.pending, dataOf(await agent().read({ journal })).pending]
    return { shown, decide: (approvals) => agent().resume({ journal, approvals }) }
  }
const sendLater = { steps: plan.steps.slice(1), say: 'Sent' }

const PAUSING = {
  async execute(executor) {
    const { error } = await executor.execute(plan)
    const shown = [error.pending, JSON.parse(JSON.stringify(error)).pending]
    return { shown, decide: (approvals) => executor.execute(plan, { approvals }) }
  },
  async ask(executor) {
    const { error, metadata } = await ask(executor, { model: scriptedModel([plan]), prompt: 'Send it' })
    return { shown: [error.pending], decide: (approvals) => executor.execute(metadata.chain, { approvals }) }
  },
  async 'a later round of ask'(executor) {
    const model = scriptedModel(plan.steps.map((one) => ({ steps: [one] })))
    const { error, metadata } = await ask(executor, { model, prompt: 'Send it', rounds: 2 })
    return { shown: [error.pending], decide: (approvals) => executor.execute(metadata.chain, { approvals }) }
  },
  'an agent': inAgent([{ ...plan, say: 'Sent' }]),
  "an agent's later round": inAgent([{ steps: [inbox] }, sendLater]),
  "an agent's later turn": inAgent([{ steps: [inbox], say: 'Read' }], [sendLater]),
  'the server over HTTP': overServer(),
  'the server over a socket': overServer({ transport: 'ws' }),
  async 'a command'(executor) {
    const run = (...flags) => cli({ executor }, ['chain', 'run', '-', ...flags], JSON.stringify(plan))
    const decide = (approvals) => run(...Object.entries(approvals).flatMap(([id, yes]) => (yes ? ['-a', id] : [])))
    return { shown: [(await run()).error.pending], decide }
  },
  async 'a job'(executor) {
    const jobs = createJobs({ executor })
    onTestFinished(() => jobs.close())
    const { id } = dataOf(await jobs.submit(plan))
    await jobs.work()
    await until(async () => dataOf(await jobs.status(id)).state === 'waiting')
    const decide = async (approvals) => {
      dataOf(await jobs.approve(id, approvals))
      return jobs.result(id)
    }
    return { shown: [dataOf(await jobs.status(id)).pending, (await jobs.result(id)).error.pending], decide }
  },
}

describe.each(Object.entries(PAUSING))('%s', (_, begin) => {
  test.each([true, false])('says what is untrusted and why, and obeys the decision %s', async (decision) => {
    const done = []
    const { shown, decide } = await begin(createPlanExecutor(mailroom(done)))
    for (const pending of shown) expect(pending).toEqual([REQUEST])
    expect(done).toEqual([])
    await decide({ [shown[0][0].id]: decision })
    expect(done).toEqual(decision ? [`send ${BODY}`] : [])
  })
})

// Each path that can't pause gives the error's code, if there is one.
const ON_THE_SPOT = {
  "OpenAI's tool": async (executor, approve) =>
    JSON.parse(await asTool(executor, { approve }).run(JSON.stringify(plan))).error?.code,
  "the AI SDK's tool": async (executor, approve) =>
    (await asSdkTool(executor, { approve }).execute(plan, {})).error?.code,
  async MCP(executor, approve) {
    const result = await (await connect({ executor, approve })).use('run_plan', plan)
    return result.isError ? failureIn(result).error.code : undefined
  },
}

describe.each(Object.entries(ON_THE_SPOT))('%s', (_, run) => {
  test('makes the write only if approve, which is told why, lets it', async () => {
    const [done, requests] = [[], []]
    const executor = createPlanExecutor(mailroom(done))
    expect(await run(executor)).toBe('approval_required')
    expect(await run(executor, () => false)).toBe('approval_denied')
    expect(done).toEqual([])
    expect(await run(executor, (request) => requests.push(request) > 0)).toBeUndefined()
    expect([requests, done]).toEqual([[REQUEST], [`send ${BODY}`]])
  })
})

test('a terminal gives the reasons before it asks', async () => {
  const done = []
  const terminal = Object.assign(new PassThrough().end('y\n'), { isTTY: true })
  const executor = createPlanExecutor(mailroom(done))
  const { err } = await cli({ executor }, ['chain', 'run', scratchFile(JSON.stringify(plan)), '-q'], terminal)
  expect([err.split('\n')[0], done]).toEqual([`Untrusted: ${REQUEST.reasons[0]}.`, [`send ${BODY}`]])
})

describe('a tree', () => {
  const context = { FROM: untrusted(z.string()) }
  const findMail = read({ text: z.string() }, z.object({ id: MailId }), () => ({ id: 'm1' }))
  const executor = createActionsExecutor({ ...mailroom(), findMail }, { context })

  test.each([
    ['to', '`to` comes from `page()`', call('send', { to: call('page'), body: call('page') })],
    ['to', '`to` comes from `$.FROM`', call('send', { to: ref('$.FROM'), body: 'Hello' })],
    [
      'id',
      '`id` comes from, or was chosen by, `page()`',
      call('trash', { id: call('findMail', { text: call('page') }, { select: 'id' }) }),
    ],
  ])('holds a write for its %s: %s', async (name, reason, tree) => {
    const { pending } = errorOf(await executor.execute(tree, { context: { FROM: 'a' } }), 'approval_required')
    expect(pending).toMatchObject([{ untrusted: [name], reasons: [reason] }])
    for (const format of ['text', 'mermaid'])
      expect(executor.explain(tree, { format })).toMatch(/needs approval.*untrusted/s)
  })

  test('of nodes holds one too', async () => {
    const { drill } = createChain({
      page: { input: {}, output: untrusted(z.string()), sideEffects: false },
      post: { input: { to: z.string(), body: untrusted(z.string()) } },
    })
    const page = { node: 'page', input: {} }
    const handlers = { page: () => BODY, post: () => null }
    dataOf(await drill({ node: 'post', input: { to: 'a', body: page } }, handlers))
    const held = await drill({ node: 'post', input: { to: page, body: page } }, handlers)
    expect(errorOf(held, 'approval_required').pending[0].untrusted).toEqual(['to'])
  })
})

test.each([
  ['gained', read({}, z.string(), () => BODY), mailroom().page],
  ['lost', mailroom().page, read({}, z.string(), () => BODY)],
])(
  'a mark that an action has %s since an earlier turn holds for what was made from its output',
  async (_, then, now) => {
    const journal = memoryJournal()
    const send = (page, reply) =>
      createAgent(createPlanExecutor({ ...mailroom(), page }), { model: scriptedModel([reply]) }).send('Go on', {
        journal,
      })
    dataOf(
      await send(then, {
        steps: [step('text', 'page'), word({}, ref('text')), named('to', 'word.trim()')],
        say: 'Read',
      }),
    )
    const { pending } = errorOf(await send(now, { steps: [sendTo(ref('to'))], say: 'Sent' }), 'approval_required')
    expect(pending[0].untrusted).toEqual(['to'])
  },
)

test('a reason does not name a field beside the whole value that holds it', async () => {
  const notes = read({}, z.array(untrusted(z.object({ content: z.string() }))), () => [{ content: 'a' }])
  const classify = read({ text: z.string() }, z.string(), () => 'praise')
  const { error } = await createPlanExecutor({ ...mailroom(), notes, classify }).execute({
    steps: [
      step('notes', 'notes'),
      step('kinds', 'classify', { text: { _expr: 'item.content' } }, { each: 'notes' }),
      step('sent', 'send', { to: { _expr: 'kinds.join()' }, body: 'Hello' }),
    ],
  })
  expect(error.pending[0].reasons).toEqual(['`to` comes from, or was chosen by, `notes[*]`'])
})
