// biome-ignore-all lint/suspicious/noTemplateCurlyInString: expressions are written as text
import { createAgent, createPlanExecutor, memoryJournal, secret, untrusted } from 'chaindrill'
import { jsonSchema } from 'chaindrill/json-schema'
import { scriptedModel } from 'chaindrill/testing'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { dataOf, errorOf, expr, issuesOf, named, read, ref, step, write } from '../../support/kit'
import { all, broken, chat, KEY, note, ORDERS, Order, shop, unpaid } from '../../support/shop'

const strictly = { agent: { corrections: 0 } }
const doing = (talk, steps, options) => talk.send('Go', [{ steps, say: 'Done' }], options)
const saying = (talk, text, options) => talk.send('Tell me', [{ say: expr(text) }], options)
const textOf = async (talk, text, options) => dataOf(await saying(talk, text, options)).text
const remind = (order) => step('r', 'remind', { order: expr(order) })

describe('finished steps', () => {
  test('keep their names, types and seals', async () => {
    const talk = chat(strictly)
    await doing(talk, [all, unpaid, named('made', "'ord_' + 1")])
    await talk.send('Thanks', ['Welcome'])
    dataOf(await doing(talk, [remind('unpaid[1].id')]))
    expect(issuesOf(await saying(talk, 'unpaid[0].custmer'))).toEqual(['unknown_field@say'])
    errorOf(await doing(talk, [remind('made')]), 'invalid_chain')
    errorOf(await doing(talk, [remind('unpaid[0].customer')]), 'invalid_chain')
    expect(talk.done).toEqual(['remind ord_3'])
  })

  test('keep a type from JSON Schema as it was checked then', async () => {
    const output = jsonSchema({ type: 'object', properties: { name: { type: 'string' } } })
    const talk = chat({ ...strictly, actions: { get: read({}, output, () => ({ name: 'Ada' })) } })
    const misspelt = { say: expr('String(got.nmae)') }
    const then = issuesOf(await talk.send('Go', [{ steps: [step('got', 'get')] }, misspelt]))
    expect([then, issuesOf(await talk.send('Again', [misspelt]))]).toEqual([['unknown_field@say'], then])
  })

  test('are hidden by a new step of the same id, which may read the old one', async () => {
    const talk = chat(strictly)
    await doing(talk, [all, unpaid])
    await doing(talk, [named('all', 'all.length')])
    expect(await textOf(talk, '`${all + 1} ${unpaid[0].customer}`')).toBe('4 Ada')
  })

  test('of a plan that failed are kept, and the one that failed is not', async () => {
    const talk = chat(strictly)
    await talk.send('Go', [{ steps: [all, note('n'), broken] }, 'Failed'])
    expect(await textOf(talk, 'n')).toBe('note hello')
    expect(issuesOf(await saying(talk, 'oops'))).toEqual(['unknown_step@say'])
  })

  test('that were skipped stay skipped', async () => {
    const talk = chat(strictly)
    await doing(talk, [all, step('n', 'note', { text: 'x' }, { when: 'all.length > 9' })])
    dataOf(await doing(talk, [step('m', 'note', { text: expr('n') })]))
    expect([await textOf(talk, "m ?? 'neither'"), talk.done]).toEqual(['neither', []])
  })

  test('of an each keep their order', async () => {
    const talk = chat(strictly)
    const each = step(
      'n',
      'note',
      { text: expr('`${item}`') },
      { each: 'Array.from({ length: 12 }, (_, i) => i)', when: 'item > 7' },
    )
    await doing(talk, [each])
    expect(await textOf(talk, 'n.join()')).toBe('note 8,note 9,note 10,note 11')
  })

  test.each([
    ['new Set(all.map(o => o.id))', '`${v.size}`', '3'],
    ['new Map(all.map(o => [o.customer, o]))', "v.get('Bo').id", 'ord_2'],
    ['Object.groupBy(all, o => o.customer)', 'v.Cy[0].id', 'ord_3'],
    ['all.find(o => o.cents === 5)', "v?.customer ?? 'nobody'", 'nobody'],
    ['new Date()', 'v.toISOString()', '2031-01-02T00:00:00.000Z'],
    ["new Intl.NumberFormat('en-US', { style: 'percent' })", 'v.format(0.5)', '50%'],
    ['({ mean: (all.length - 3) / 0, at: new Date() })', '`${isNaN(v.mean)} ${v.at.getFullYear()}`', 'true 2031'],
  ])('a let of %s comes back as it was', async (value, use, text) => {
    const talk = chat(strictly)
    dataOf(await doing(talk, [all, named('v', value)], { now: new Date('2031-01-02') }))
    expect(await textOf(talk, use)).toBe(text)
  })

  test('keep a date, and are not transformed twice or changed by whoever got them', async () => {
    const talk = chat({
      actions: {
        get: read(
          {},
          z.object({
            at: z.date(),
            n: z
              .number()
              .transform((n) => n * 2)
              .pipe(z.number()),
          }),
          () => ({ at: new Date(0), n: 2 }),
        ),
      },
    })
    dataOf(await doing(talk, [step('got', 'get')])).value.n = 99
    expect(await textOf(talk, '`${got.at.getFullYear()} ${got.n}`')).toBe('1970 4')
  })

  test('are not shared by two conversations of one agent, nor by turns with no journal', async () => {
    const model = scriptedModel([
      { steps: [all], say: 'Listed' },
      { steps: [all], say: 'Listed' },
      ...Array(2).fill({ say: ref('all[0].id') }),
    ])
    const agent = createAgent(createPlanExecutor(shop()), { model, corrections: 0 })
    dataOf(await agent.send('Go', { journal: memoryJournal() }))
    dataOf(await agent.send('Go'))
    errorOf(await agent.send('Go', { journal: memoryJournal() }), 'invalid_chain')
    errorOf(await agent.send('Go'), 'invalid_chain')
  })
})

describe('the context', () => {
  const declared = { KEY: secret(z.string()), NAME: z.string(), ME: z.number() }
  const withContext = (actions = {}) =>
    chat({ ...strictly, actions, executor: { context: declared }, context: { KEY, NAME: 'Zelda', ME: 1 } })
  const login = read({ key: secret(z.string()) }, z.string(), () => 'in', { needsApproval: true })

  test('may change between turns, as now and timeZone may', async () => {
    const talk = withContext()
    await doing(talk, [named('name', '$.NAME'), named('hour', 'new Date().getHours()')], { now: new Date(0) })
    const options = { context: { KEY: 'another-key', NAME: 'Link', ME: 2 }, now: new Date(0), timeZone: 'Asia/Tokyo' }
    expect(await textOf(talk, '`${name} ${hour} ${$.NAME} ${new Date().getHours()}`', options)).toBe('Zelda 0 Link 9')
  })

  test.each([
    '$.KEY',
    '`Bearer ${$.KEY}`',
    '({ key: $.KEY })',
    '[$.KEY, $.NAME]',
    '$',
    '[1].reduce((o) => ({ ...o, key: $.KEY }), {})',
  ])('its secrets are never stored, so a let of %s is out of reach in later turns', async (text) => {
    const talk = withContext()
    const result = [{ name: 'r', value: expr('[v, copy]') }]
    dataOf(
      await talk.send('Go', [
        { steps: [named('v', text), named('copy', '[v]')], result },
        { steps: [named('w', 'v')], say: 'Done' },
      ]),
    )
    expect(await talk.stored()).not.toContain(KEY)
    for (const name of ['v', 'copy', 'w'])
      expect(issuesOf(await doing(talk, [named('x', name)]))).toEqual(['unknown_step@steps.0.let'])
  })

  test('its secrets are not stored by a pause, a failure, a result or an answer', async () => {
    const talk = withContext({
      login,
      leak: write({ key: secret(z.string()) }, z.number(), ({ key }) => Promise.reject(new Error(`Bad ${key}`))),
    })
    const key = ref('$.KEY')
    const result = [
      { name: 'a', value: key },
      { name: 'b', value: { _text: 'is {{$.KEY}}' } },
    ]
    const answer = await talk.send('Go', [
      { steps: [step('l', 'leak', { key })] },
      { result, say: expr('`It is ${$.KEY}`') },
    ])
    expect(dataOf(answer).text).toBe('It is [[secret]]')
    errorOf(await doing(talk, [step('l', 'login', { key })]), 'approval_required')
    expect((await talk.stored()) + talk.sent()).not.toContain(KEY)
  })

  test('is never sent to the model, nor is what is made from it', async () => {
    const talk = withContext({
      find: read({ name: z.string() }, z.string(), ({ name }) => Promise.reject(new Error(`No ${name} here`))),
    })
    const answer = await talk.send('Go', [
      { steps: [named('loud', '$.NAME.toUpperCase()')] },
      { result: [{ name: 'n', value: ref('$.NAME') }] },
      { steps: [step('f', 'find', { name: ref('$.NAME') })] },
      { say: expr('`Hi ${$.NAME}`') },
    ])
    expect(dataOf(answer).text).toBe('Hi Zelda')
    await talk.send('More', [{ result: [{ name: 'n', value: ref('loud') }] }, 'Done'])
    expect(talk.sent()).toContain('No [[secret]] here')
    expect(talk.sent()).not.toMatch(/zelda/i)
  })

  test('hides nothing in an output but its secrets', async () => {
    const talk = withContext({
      look: read({}, z.object({ count: z.number(), url: z.string() }), () => ({ count: 1, url: `/a?k=${KEY}` })),
    })
    await talk.send('Go', [{ steps: [step('l', 'look')] }, 'Done'])
    expect(talk.told()).toContain('l: {"count":1,"url":"/a?k=[[secret]]"}')
  })

  test('a secret that it gains is masked in what the model was shown before', async () => {
    const talk = withContext()
    await talk.send('Go', [{ steps: [note('n', 'x'), all] }, 'Done'])
    await talk.send('More', ['Done'], { context: { KEY: 'ord_2' } })
    expect(talk.sent()).toContain('ord_1')
    expect(talk.sent()).not.toContain('ord_2')
  })
})

describe('the secret of an output', () => {
  test('is still usable in a later turn, and still hidden', async () => {
    const got = []
    const echo = read({ key: secret(z.string()) }, z.string(), ({ key }) => got.push(key) && `got ${key}`)
    const talk = chat({ ...strictly, actions: { echo } })
    await talk.send('Go', [{ steps: [step('me', 'account')] }, 'Done'])
    const result = await talk.send('Use it', [
      { steps: [step('e', 'echo', { key: ref('me.key') })] },
      { say: expr('`${me.name} ${me.key}`') },
    ])
    expect([dataOf(result).text, got]).toEqual(['Shop [[secret]]', [KEY]])
    expect(talk.sent() + JSON.stringify(await talk.read())).not.toContain(KEY)
    expect(issuesOf(await saying(talk, 'me.key.slice(0, 4)'))).toEqual(['type_mismatch@say'])
  })

  test('is masked where another output repeats it, also once its step is hidden', async () => {
    const talk = chat({ actions: { log: read({}, z.string(), () => `used ${KEY}`) } })
    await doing(talk, [step('me', 'account')])
    await doing(talk, [named('me', '1')])
    await talk.send('Go', [{ steps: [step('l', 'log')] }, 'Done'])
    expect(talk.told()).toContain('used [[secret]]')
  })
})

describe('after the actions have changed', () => {
  const listing = (item, rows = ORDERS) => ({ listOrders: read({}, z.array(item), () => rows) })
  const plain = listing(Order.extend({ id: z.string() }))
  const customers = (schema) => listing(Order.extend({ customer: schema }))
  const NAMES = ['all', 'unpaid']

  async function changed(then, now) {
    const talk = chat({ ...strictly, actions: then })
    dataOf(await talk.send('Go', [{ steps: [all, unpaid, note('n')] }, 'Done']))
    talk.actions = now
    return talk
  }

  test('the steps of an action that is gone are out of reach, and the others are not', async () => {
    const { journal } = await changed({}, {})
    const model = scriptedModel([
      { say: ref('all[0].customer') },
      { say: ref('unpaid[0].customer') },
      { say: ref('n') },
    ])
    const agent = createAgent(createPlanExecutor({ note: shop().note }), { model })
    expect(dataOf(await agent.send('Go', { journal })).text).toBe('note hello')
  })

  test.each([
    ['a field of another type', Order.extend({ cents: z.string() })],
    ['a new required field', Order.extend({ due: z.string() })],
    ['a narrower enum', Order.extend({ customer: z.enum(['Bo']) })],
  ])('what no longer fits is out of reach: %s', async (_, item) => {
    const talk = await changed({}, listing(item))
    for (const name of NAMES) expect(issuesOf(await saying(talk, `${name}[0].id`))).toEqual(['unknown_step@say'])
    expect(await textOf(talk, 'n')).toBe('note hello')
  })

  test('what still fits has the new type, and its seal', async () => {
    const talk = await changed({}, listing(Order.omit({ cents: true }).extend({ memo: z.string().optional() })))
    for (const name of NAMES) {
      expect(await textOf(talk, `${name}[0].memo ?? 'none'`)).toBe('none')
      expect(issuesOf(await saying(talk, `String(${name}[0].cents)`))).toEqual(['unknown_field@say'])
      dataOf(await doing(talk, [remind(`${name}[0].id`)]))
    }
  })

  test.each([
    ['then', plain, {}],
    ['now', {}, { ...plain, other: read({}, Order, () => ORDERS[0]) }],
  ])('a seal that did not hold %s does not hold', async (_, then, now) => {
    const talk = await changed(then, now)
    for (const name of NAMES) {
      expect(await textOf(talk, `${name}[0].id`)).toBe('ord_1')
      errorOf(await doing(talk, [remind(`${name}[0].id`)]), 'invalid_chain')
    }
  })

  describe.each([
    ['then', (mark) => [customers(mark(z.string())), {}]],
    ['now', (mark) => [{}, customers(mark(z.string()))]],
  ])('a mark from %s holds', (_, times) => {
    const looking = [{ result: NAMES.map((name) => ({ name, value: ref(name) })) }, 'Done']

    test('secret', async () => {
      const talk = await changed(...times(secret))
      dataOf(await talk.send('Look', looking))
      expect(talk.sent()).not.toContain('Ada')
      for (const name of NAMES) expect(await textOf(talk, `${name}[0].customer`)).toBe('[[secret]]')
    })

    test('untrusted', async () => {
      const talk = await changed(...times(untrusted))
      dataOf(await talk.send('Look', looking))
      expect(talk.sent()).not.toContain('Ada')
      for (const name of NAMES)
        errorOf(await doing(talk, [step('w', 'note', { text: expr(`${name}[0].customer`) })]), 'approval_required')
    })
  })

  test('a new mark spreads to what was made of the value', async () => {
    const talk = chat(strictly)
    await doing(talk, [all, named('loud', 'all[0].customer.toUpperCase()'), step('n', 'note', { text: expr('loud') })])
    talk.actions = customers(untrusted(z.string()))
    for (const name of ['loud', 'n']) errorOf(await doing(talk, [note('w', expr(name))]), 'approval_required')
  })
})
