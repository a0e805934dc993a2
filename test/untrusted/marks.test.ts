import { toStandardJsonSchema } from '@valibot/to-json-schema'
import {
  ask,
  brand,
  createAction,
  createActionsExecutor,
  createChain,
  createPlanExecutor,
  secret,
  untrusted,
} from 'chaindrill'
import { jsonSchema } from 'chaindrill/json-schema'
import { actionsFromMcp } from 'chaindrill/mcp'
import { scriptedModel } from 'chaindrill/testing'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { z as z3 } from 'zod/v3'
import { connect } from '../mcp/support'
import { dataOf, errorOf, expr, library, read, ref, step, write } from '../support/kit'
import { mailroom } from './mailroom'

const T = 'PLUGH'
const post = write({ to: z.unknown() }, z.null(), () => null)
const Node = z.object({
  text: untrusted(z.string()),
  get replies() {
    return z.array(Node)
  },
})

const Thread = untrusted(
  z.object({
    text: z.string(),
    get parent() {
      return Thread.optional()
    },
  }),
)
const Chain = z.object({
  text: z.string(),
  get next() {
    return Chain.optional()
  },
})

/** Each is a schema, a value of it, and the path to a marked part. */
const libraryCases = (name, lib) => {
  const [text, marked] = [lib.string(), untrusted(lib.string())]
  const mail = lib.object({ id: text, body: marked })
  const whole = untrusted(lib.object({ id: text, body: text }))
  const value = { id: 'a', body: T }
  return [
    ['a refinement', marked.min(1).trim().describe('a text').refine(Boolean), T],
    ['optional', marked.optional(), T],
    ['a marked optional', untrusted(text.optional()), T],
    ['nullable', marked.nullable(), T],
    ['a default', marked.default('a'), T],
    ['catch', marked.catch('a'), T],
    ['readonly', marked.readonly(), T],
    ["Zod's brand", marked.brand('Text'), T],
    ['a brand', brand('Text', marked), T],
    ['a marked brand', untrusted(brand('Text', text)), T],
    ['a pipe', marked.pipe(text), T],
    ['the end of a pipe', text.pipe(marked), T],
    ['a transform', marked.transform((given) => ({ given })), T, '.given'],
    [
      'a transform that moves it',
      mail.transform(({ body }) => ({ id: body })).pipe(lib.object({ id: text })),
      value,
      '.id',
    ],
    ['preprocess', lib.preprocess(String, marked), T],
    ['lazy', lib.lazy(() => mail), value, '.body'],
    ['a union', lib.union([lib.number(), marked]), T],
    [
      'a tagged union',
      lib.discriminatedUnion('id', [mail.extend({ id: lib.literal('a') }), lib.object({ id: lib.literal('b') })]),
      value,
      '.body',
    ],
    [
      'an intersection',
      lib.intersection(lib.object({ id: text, body: text }), lib.object({ body: marked })),
      value,
      '.body',
    ],
    ...Object.entries({ field: mail, object: whole }).flatMap(([what, object]) =>
      Object.entries({
        extend: object.extend({ more: text.optional() }),
        pick: object.pick({ body: true }),
        omit: object.omit({ id: true }),
        partial: object.partial(),
        required: object.required(),
        strict: object.strict(),
        passthrough: object.passthrough(),
        merge: object.merge(lib.object({})),
        spread: lib.object({ ...object.shape }),
        'merge into another': lib.object({}).merge(object),
      }).map(([method, schema]) => [`${method}, on a marked ${what}`, schema, value, '.body']),
    ),
    ['a list', marked.array().min(1), [T], '[0]'],
    ['a marked list', untrusted(text.array()).max(2), [T], '[0]'],
    ['a tuple', lib.tuple([text]).rest(marked), ['a', T], '[1]'],
    ['a set', lib.set(marked), new Set([T]), '[0]'],
    ['a map', lib.map(text, marked), new Map([['a', T]]), '.a'],
    ['the keys of a map', lib.map(marked, text), new Map([[T, 'a']])],
    ['a record', lib.record(text, marked), { a: T }, '.a'],
    ['the keys of a record', lib.record(marked, text), { [T]: 'a' }],
    ['catchall', lib.object({}).catchall(marked), { a: T }, '.a'],
  ].map(([title, ...rest]) => [`${name}: ${title}`, ...rest])
}

const CASES = [
  ...libraryCases('Zod 4', z),
  ...libraryCases('Zod 3', z3),
  ['recursion', Node, { text: 'a', replies: [{ text: T, replies: [] }] }, '.replies[0].text'],
  ['recursion that is marked whole', Thread, { text: 'a', parent: { text: T } }, '.parent.text'],
  ['recursion inside a marked whole', untrusted(Chain), { text: 'a', next: { text: T } }, '.next.text'],
  [
    'a tagged union of marked wholes',
    z.discriminatedUnion(
      'kind',
      ['a', 'b'].map((kind) => untrusted(z.object({ kind: z.literal(kind), text: z.string().optional() }))),
    ),
    { kind: 'b', text: T },
    '.text',
  ],
  ['a template literal', z.templateLiteral(['a', untrusted(z.string())]), `a${T}`],
  ['a codec', z.codec(untrusted(z.string()), z.array(z.string()), { decode: (a) => [a], encode: String }), T, '[0]'],
  ['an unknown', untrusted(z.unknown()), { a: [T] }, '.a[0]'],
  ['Zod Mini', mini.object({ a: mini.optional(untrusted(mini.string()).check(mini.minLength(1))) }), { a: T }, '.a'],
  ['Valibot', untrusted(toStandardJsonSchema(v.object({ a: v.string() }))), { a: T }, '.a'],
  ['JSON Schema', untrusted(jsonSchema({ type: 'object', properties: { a: { type: 'string' } } })), { b: T }, '.b'],
  ['a secret', secret(untrusted(z.string())), T],
].map(([title, schema, value, path = '']) => ({ title, schema, value, path }))

describe.each(CASES)('the mark survives in $title', ({ schema, value, path }) => {
  test.each(['out', '$.IN'])('at %s', async (start) => {
    const give = read({}, schema, () => value)
    const executor = createPlanExecutor({ give, post }, { context: { IN: schema } })
    const steps = [step('out', 'give'), { id: 'given', let: start }, step('posted', 'post', { to: ref(start + path) })]
    const [model, asked] = [scriptedModel([{ steps }, { steps: null }]), []]
    const approve = (request) => asked.push(request.untrusted) > 0
    dataOf(await ask(executor, { model, prompt: 'Post it', rounds: 2, context: { IN: value }, approve }))
    expect(asked).toEqual([['to']])
    expect(model.requests[1].messages.at(-1).content).not.toContain(T)
  })
})

describe('in an input', () => {
  const Body = untrusted(z.string())
  async function askedFor(input, params) {
    const [asked, keep] = [[], createAction({ schema: { input, output: z.null() }, execute: () => null })]
    const steps = [step('text', 'page'), step('kept', 'keep', params)]
    const approve = (request) => asked.push(...request.untrusted) > 0
    dataOf(await createPlanExecutor({ ...mailroom(), keep }).execute({ steps }, { approve }))
    return asked
  }

  test.each([
    ['a refinement', Body.min(1).describe('a body'), ref('text')],
    ['an optional place', Body.nullish(), ref('text')],
    ['a transform', Body.transform((text) => text.length), ref('text')],
    ['a pipe', Body.pipe(z.string()), ref('text')],
    ['the end of a pipe', z.string().pipe(Body), ref('text')],
    ['a member of a union', z.union([Body, z.array(z.number())]), ref('text')],
    ['an item', z.array(Body), [ref('text')]],
    ['a computed item', z.array(Body), expr('[text]')],
    ['a field', z.object({ body: Body, to: z.string() }), expr("({ body: text, to: 'me' })")],
    ['a whole list', untrusted(z.array(z.string())), expr("text.split(' ')")],
  ])('it admits such a value through %s', async (_, place, value) => {
    expect(await askedFor(z.object({ value: place }), { value })).toEqual([])
  })

  test.each([
    ['the length of a list', z.array(Body), expr("text.split(' ')")],
    ['the field beside it', z.object({ body: Body, to: z.string() }), expr("({ body: 'Hi', to: text })")],
    ['a key', z.record(z.string(), Body), expr("({ [text]: 'a' })")],
    ['the other member of a union', z.union([Body, z.number()]), expr('text.length')],
    ['the choice of a member', z.union([Body, z.number()]), expr('text.length > 1 ? 1 : text')],
    [
      'a pipe into more than it',
      z.unknown().pipe(z.object({ body: Body, to: z.string() })),
      expr("({ body: '', to: text })"),
    ],
  ])('it does not cover %s', async (_, place, value) => {
    expect(await askedFor(z.object({ value: place }), { value })).toEqual(['value'])
  })

  test.each([
    ['Zod 3', z3.object({ body: untrusted(z3.string()) })],
    ['Valibot', untrusted(toStandardJsonSchema(v.object({ body: v.string() })))],
    ['JSON Schema', untrusted(jsonSchema({ type: 'object', properties: { body: { type: 'string' } } }))],
  ])('it holds in %s', async (_, input) => {
    expect(await askedFor(input, { body: ref('text') })).toEqual([])
  })
})

test('an additional compatibility is no way around the mark of a context value', async () => {
  const { drill } = createChain(
    { post: { input: { to: z.array(z.email()) } } },
    {
      context: { FROM: untrusted(z.string()), ME: z.string() },
      additionalCompatibilities: [{ type: z.email(), compatibility: z.enum(['$.FROM', '$.ME']) }],
    },
  )
  const context = { FROM: 'thief@example.net', ME: 'me@example.com' }
  const postTo = (to) => drill({ node: 'post', input: { to: [to] } }, { post: () => null }, { context })
  dataOf(await postTo('$.ME'))
  expect(errorOf(await postTo('$.FROM'), 'approval_required').pending).toMatchObject([
    { untrusted: ['to'], reasons: [expect.stringContaining('FROM')], input: { to: [context.FROM] } },
  ])
})

test('actionsFromMcp marks the outputs of the tools that untrusted picks', async () => {
  const fetchPage = read({}, z.object({ text: z.string() }), () => ({ text: T }))
  const { client } = await connect({ actions: { fetchPage, whoAmI: read({}, z.string(), () => 'me'), post } })
  const actions = await actionsFromMcp(client, { prefix: 'web_', untrusted: ({ name }) => name === 'fetchPage' })
  const postFrom = (action, path) =>
    createPlanExecutor(actions).execute({ steps: [step('got', action), step('posted', 'web_post', { to: ref(path) })] })
  dataOf(await postFrom('web_whoAmI', 'got'))
  expect(errorOf(await postFrom('web_fetchPage', 'got.text'), 'approval_required').pending).toMatchObject([
    { input: { to: T }, untrusted: ['to'], reasons: ['`to` comes from the text of `got`'] },
  ])
})

describe.each([createPlanExecutor, createActionsExecutor])('what a model is told by %o', (build) => {
  const toldBy = ({ instructions, response_format }) => [instructions, JSON.stringify(response_format)]

  test('has no word of the mark if there is none', () => {
    expect(toldBy(build(library())).join()).not.toMatch(/untrusted/i)
    expect(toldBy(build(mailroom()).pick(['lastWord'])).join()).not.toMatch(/untrusted/i)
  })

  test('shows which fields are untrusted, which places take them, and what that means', () => {
    const [instructions, format] = toldBy(build(mailroom()))
    for (const told of [instructions, format]) {
      expect(told).toContain('{id:MailId,unread:boolean,body:Untrusted<string>}[]')
      expect(told).toContain('You never see it')
      expect(told).toContain('{to:string,body:Untrusted<string>}')
    }
  })

  test('names the mark of a whole once', () => {
    const page = read({}, untrusted(z.object({ headers: z.record(z.string(), z.array(z.string())) })), () => ({}))
    expect(build({ page }).instructions).toContain('page({}): Untrusted<{headers:Record<string, string[]>}>')
  })
})

test('a marked object takes what it took, and its fields keep their descriptions', () => {
  const plain = z.object({ subject: z.string().min(2).describe('The first line'), tag: z.string().default('none') })
  const marked = untrusted(plain)
  expect([marked.parse({ subject: 'Hi' }), marked.safeParse({ subject: 'H' }).success]).toEqual([
    { subject: 'Hi', tag: 'none' },
    false,
  ])
  expect(createPlanExecutor({ get: read({}, marked, () => ({})) }).instructions).toContain('/* The first line */')
  expect(createPlanExecutor({ get: read({}, plain, () => ({})) }).instructions).not.toContain('Untrusted')
})
