import { ask, createActionsExecutor, createPlanExecutor } from 'chaindrill'
import { asTool } from 'chaindrill/openai'
import { scriptedModel } from 'chaindrill/testing'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { approving, call, dataOf, errorOf, step, write } from '../support/kit'
import { chat, note, shop } from '../support/shop'

const [admin, viewer] = [['admin'], ['viewer']].map((roles) => ({ account: 'ada', roles }))
const isAdmin = ({ roles }) => roles.includes('admin')
const guarded = (done, more = {}) => ({
  purge: write({}, z.number(), () => done.push('purge'), { auth: isAdmin, ...more }),
})
const steps = [note('n'), step('p', 'purge')]

describe('an agent', () => {
  test.each([
    ['a viewer', viewer, {}],
    ['no identity', undefined, {}],
    ['a viewer who says authorize: false', viewer, {}, { authorize: false }],
    ['anyone, if the rule throws', admin, { auth: () => Promise.reject(new Error('Down')) }],
    ['anyone, if the rule gives no true', admin, { auth: () => 'yes' }],
  ])('neither offers nor allows an action to %s', async (_, identity, more, options = {}) => {
    for (const onDemand of [false, true]) {
      const talk = chat({ actions: (done) => guarded(done, more), agent: { onDemand }, identity, ...options })
      const reply = onDemand ? { load: ['note', 'purge'], steps } : { steps }
      expect(dataOf(await talk.send('Go', [{ steps: [step('p', 'purg')] }, reply, 'I cannot'])).text).toBe('I cannot')
      expect(JSON.stringify(talk.requests.slice(0, 2))).not.toContain('purge')
      expect(talk.done).toEqual([])
    }
  })

  test('offers and allows it to an identity that the rule admits, and a public one to all', async () => {
    for (const [identity, auth] of [
      [admin, async (who) => isAdmin(who)],
      [undefined, 'public'],
    ]) {
      const talk = chat({ actions: (done) => guarded(done, { auth }), identity })
      dataOf(await talk.send('Go', [{ steps, say: 'Done' }]))
      expect([talk.requests[0].system, talk.done]).toEqual([expect.stringContaining('purge'), ['note hello', 'purge']])
    }
  })

  test.each([{ id: 'ada' }, { account: undefined }, { account: '' }, { account: 7 }, 'ada'])(
    'refuses the identity %j, which names no owner for the conversation',
    async (identity) => {
      const talk = chat({ identity })
      for (const result of [await talk.send('Hi', ['Hello']), await talk.resume([]), await talk.read()])
        expect(errorOf(result, 'invalid_input').message).toContain('options.identity must have an account')
      expect(await talk.journal.read()).toEqual([])
    },
  )

  test('judges again on resume, and the turn stays open', async () => {
    const talk = chat({ actions: (done) => guarded(done, { needsApproval: true }), identity: admin })
    const approvals = approving((await talk.send('Go', [{ steps, say: 'Done' }])).error)
    expect(errorOf(await talk.resume([], { approvals, identity: viewer }), 'forbidden').action).toBe('purge')
    expect(talk.done).toEqual(['note hello'])
    dataOf(await talk.resume([], { approvals }))
  })

  test('judges again when a plan runs', async () => {
    let admits = true
    const talk = chat({ actions: (done) => guarded(done, { auth: () => admits }), identity: admin })
    const reply = () => {
      admits = false
      return { steps, say: 'Done' }
    }
    errorOf(await talk.send('Go', [reply]), 'forbidden')
    expect(talk.done).toEqual([])
  })

  test('no longer offers what was loaded by a right that is gone', async () => {
    const talk = chat({ actions: guarded, agent: { onDemand: true }, identity: admin })
    await talk.send('Go', [{ load: ['purge'] }, 'Loaded'])
    await talk.send('Go', ['No'], { identity: viewer })
    expect(talk.requests[0].system + JSON.stringify(talk.requests[0].schema)).not.toContain('purge')
  })

  test('gives needsApproval the identity', async () => {
    const needsApproval = vi.fn((_, { identity }) => !isAdmin(identity))
    const actions = (done) => guarded(done, { auth: undefined, needsApproval })
    dataOf(await chat({ actions, identity: admin }).send('Go', [{ steps, say: 'Done' }]))
    errorOf(await chat({ actions, identity: viewer }).send('Go', [{ steps, say: 'Done' }]), 'approval_required')
    expect(needsApproval).toHaveBeenLastCalledWith({}, { identity: viewer })
  })
})

describe.each([
  ['run', (actions, options) => actions.purge.run({}, options)],
  ["a tree's execute", (actions, options) => createActionsExecutor(actions).execute(call('purge'), options)],
  ["a plan's execute", (actions, options) => createPlanExecutor(actions).execute({ steps }, options)],
  [
    'ask',
    (actions, options) =>
      ask(createPlanExecutor(actions), { model: scriptedModel([{ steps }]), prompt: 'Go', ...options }),
  ],
  [
    'asTool',
    async (actions, options) =>
      JSON.parse(await asTool(createPlanExecutor(actions), options).run(JSON.stringify({ steps }))),
  ],
])('%s', (_, run) => {
  async function tried(options) {
    const done = []
    const { error } = await run({ ...shop(done), ...guarded(done) }, options)
    return error ? [error.code, done] : done.at(-1)
  }

  test('applies auth, before anything runs, when given authorize', async () => {
    expect(await tried({ authorize: true, identity: viewer })).toEqual(['forbidden', []])
    expect(await tried({ authorize: true })).toEqual(['unauthenticated', []])
    expect(await tried({ authorize: true, identity: admin })).toBe('purge')
  })

  test('does not otherwise', async () => {
    expect(await tried({ identity: viewer })).toBe('purge')
  })
})

test('ask with authorize offers only what is allowed', async () => {
  const model = scriptedModel([{ steps: [note('n')] }], { target: 'openai' })
  dataOf(
    await ask(createPlanExecutor({ ...shop(), ...guarded([]) }), {
      model,
      prompt: 'Go',
      authorize: true,
      identity: viewer,
    }),
  )
  expect(JSON.stringify(model.requests)).not.toContain('purge')
})
