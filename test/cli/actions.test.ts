import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { PassThrough } from 'node:stream'
import { text } from 'node:stream/consumers'
import { createAction, createPlanExecutor, secret } from 'chaindrill'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { BookId, library, read, write } from '../support/kit'
import { cli, scratchFile } from './support'

const ISO = '2026-03-01T10:00:00.000Z'

/** What the handler of an action with these fields gets. */
async function inputFor(fields, args, stdin) {
  const got = []
  const act = write(fields, z.void(), (input) => void got.push(input))
  const { error } = await cli({ actions: { act } }, ['act', ...args], stdin)
  return error ?? got[0]
}

test('an action is a command that prints its envelope, and logs on stderr unless -q', async () => {
  const loud = await cli({ actions: library() }, 'findBook --title Kim')
  expect(loud).toMatchObject({ code: 0, ok: true, data: { id: 'b3' }, metadata: { displayName: 'findBook' } })
  expect(loud.err).toMatch(/^\[findBook:.+\] Action Started.*\n.*Action Completed.*\n$/)
  for (const argv of ['-q find-book --title Kim', 'find-book --title Kim --quiet'])
    expect(await cli({ actions: library() }, argv)).toMatchObject({ ok: true, err: '' })
})

test.each([
  ['findBook', 1, 'invalid_input', 'title'],
  ['lend --book b1 --to m1 --days 1,5', 1, 'invalid_input', 'days'],
  ['findBook --title a --title b', 1, 'invalid_input', 'title'],
  ['findBook -i {title', 1, 'invalid_json', 'position 6'],
  ['findBook -i [1]', 1, 'invalid_input', 'a JSON object'],
  ['findBook -i @/no/such/file', 1, 'not_found', '/no/such/file'],
  ['findBook --titel=hunter2', 2, 'invalid_input', "Unknown option '--titel'"],
  ['findBook --title', 2, 'invalid_input', 'argument missing'],
  ['findBook Kim', 2, 'invalid_input', 'Too many arguments'],
  ['findBok', 2, 'not_found', 'Did you mean findBook?'],
  ['crash', 1, 'action_failed', 'disk full'],
  ['audit', 1, 'forbidden', 'may not use audit'],
])('%s exits with %i and %s', async (argv, code, name, words) => {
  const crash = read({}, z.void(), () => Promise.reject(new Error('disk full')))
  const audit = read({}, z.void(), () => {}, { auth: ({ account }) => account === 'root' })
  const result = await cli({ actions: { ...library(), crash, audit } }, `-q ${argv}`)
  expect(result).toMatchObject({
    code,
    ok: false,
    err: '',
    error: { code: name, message: expect.stringContaining(words) },
  })
})

test('deps, middleware and the identity reach the handler, and secrets stay out of the logs', async () => {
  const login = read({ key: secret(z.string()) }, z.array(z.unknown()), ({ key }, { deps, identity }) => [
    key,
    deps.n,
    identity.account,
  ])
  const executor = createPlanExecutor({ login }, { middleware: [async (_, next) => [...(await next()), 'wrapped']] })
  const { data, err } = await cli({ executor, deps: { n: 1n }, identity: { account: 'ann' } }, 'login --key hunter2')
  expect(data).toEqual(['hunter2', '1', 'ann', 'wrapped'])
  expect(err).not.toContain('hunter2')
})

describe('flags', () => {
  test('are read by their types', async () => {
    const fields = {
      zip: z.string(),
      n: z.number(),
      dueAt: z.date(),
      big: z.bigint(),
      tag: z.array(z.string()),
      size: z.object({ w: z.int() }),
      id: BookId,
    }
    const args = `--zip 007 --n -1.5 --due-at ${ISO} --big=9007199254740993 --tag a --tag -q --size {"w":2} --id b1`
    expect(await inputFor(fields, args.split(' '))).toEqual({
      zip: '007',
      n: -1.5,
      dueAt: new Date(ISO),
      big: 9007199254740993n,
      tag: ['a', '-q'],
      size: { w: 2 },
      id: 'b1',
    })
  })

  test.each([
    [[], true],
    [['--dry-run'], true],
    [['--no-dry-run'], false],
    [['--dryRun', 'false'], false],
    [['--dry-run=false'], false],
  ])('%j sets a boolean to %s', async (args, dryRun) => {
    expect(await inputFor({ dryRun: z.boolean().default(true) }, args)).toEqual({ dryRun })
  })

  test("never clash with each other or with the command's own", async () => {
    const names = ['userId', 'user-id', 'user_id', 'noCache', 'help', 'input', 'quiet', 'i', 'constructor', 'größe']
    const fields = { ...Object.fromEntries(names.map((name) => [name, z.string()])), cache: z.boolean(), '?': z.int() }
    const args = [...names.flatMap((name) => [`--${name}`, name]), '--cache', '-i', '{"?":1}']
    expect(await inputFor(fields, args)).toEqual({
      ...Object.fromEntries(names.map((name) => [name, name])),
      cache: true,
      '?': 1,
    })
  })

  test('override an input from JSON, a file or stdin', async () => {
    const fields = { a: z.date(), b: z.int() }
    const json = JSON.stringify({ a: ISO, b: 1 })
    for (const source of [json, `@${scratchFile(Buffer.from(`\uFEFF${json}`, 'utf16le'))}`, '-'])
      expect(await inputFor(fields, ['--b', '2', '--input', source], json)).toEqual({ a: new Date(ISO), b: 2 })
  })

  test('cover every member of a union', async () => {
    const input = z.union([z.object({ id: z.int() }), z.object({ name: z.string() })])
    const get = createAction({ schema: { input, output: z.unknown() }, execute: (given) => given })
    expect((await cli({ actions: { get } }, 'get --name 5')).data).toEqual({ name: '5' })
    expect((await cli({ actions: { get } }, 'get --id 5')).data).toEqual({ id: 5 })
  })
})

test('help comes from the schemas', async () => {
  const fields = {
    book: BookId.describe('Which book'),
    days: z.int().max(30).optional(),
    via: z.array(z.enum(['post', 'desk'])),
  }
  const options = {
    version: '1.2.3',
    actions: { lend: write(fields, z.object({ due: z.date() }), () => {}, { description: 'Lend a book' }) },
  }
  const { code, out } = await cli(options, 'lend --help')
  expect(code).toBe(0)
  expect(out).toMatch(/--book <value> +Which book \(string, required\)\n +--days <value> +\(integer\(<=30\)\)\n/)
  expect(out).toMatch(/"post"\|"desk".*repeatable.*Writes\. Gives \{due: date\}/s)
  expect((await cli(options, '--help')).out).toMatch(/lend \[options\] +Lend a book/)
  expect(await cli(options, '--version')).toMatchObject({ code: 0, out: '1.2.3\n' })
  expect(await cli(options, [])).toMatchObject({ code: 2, out: '', err: expect.stringContaining('Usage: tool') })
})

test('an action may have any name, those of the built-in commands too', async () => {
  const names = ['help', 'chain', 'a b', 'getUser', 'get-user', 'users.list']
  const actions = Object.fromEntries(names.map((name) => [name, read({}, z.string(), () => name)]))
  const options = { executor: createPlanExecutor(actions) }
  for (const name of names) expect((await cli(options, [name])).data).toBe(name)
  expect((await cli(options, '_chain instructions')).out).toContain('getUser')
})

describe('approval', () => {
  const actions = {
    pay: write({ euros: z.int(), yes: z.boolean().optional() }, z.int(), ({ euros }) => euros, { needsApproval: true }),
  }

  test('is given by -y, or by the id of that exact call', async () => {
    const { error, code } = await cli({ actions }, 'pay --euros 5')
    expect([code, error.code, error.message]).toEqual([1, 'approval_required', expect.stringContaining('-y')])
    const [{ id }] = error.pending
    expect((await cli({ actions }, `pay --euros 5 --approve ${id}`)).data).toBe(5)
    expect((await cli({ actions }, `pay --euros 6 --approve ${id}`)).error.code).toBe('approval_required')
    expect((await cli({ actions }, 'pay --euros 6 --yes')).error.code).toBe('approval_required')
    expect((await cli({ actions }, 'pay --euros 6 -y')).data).toBe(6)
  })

  test.each([
    ['Yes\n', undefined],
    ['\n', 'approval_denied'],
    ['', 'approval_denied'],
  ])('is asked for at a terminal, which answers %j', async (answer, code) => {
    const { err, error } = await cli(
      { actions },
      'pay --euros 5 -q',
      Object.assign(new PassThrough().end(answer), { isTTY: true }),
    )
    expect([err, error?.code]).toEqual(['Run pay with {"euros":5}? [y/N] ', code])
  })
})

describe('a real process', () => {
  const start = (...args) => {
    const child = spawn(process.execPath, ['--import', 'tsx', ...args])
    onTestFinished(() => void child.kill())
    const ended = Promise.all([text(child.stdout), once(child, 'exit')])
    return { child, ended: ended.then(([out, [code]]) => ({ code, ...JSON.parse(out) })) }
  }

  test('the example sets its exit code, and runs its saved plan', async () => {
    const failing = start('examples/cli.ts', 'find-customer', '--email', 'no@example.com')
    const running = start('examples/cli.ts', 'chain', 'run', 'examples/cli-refund.json')
    expect(await failing.ended).toMatchObject({ code: 1, error: { code: 'not_found' } })
    expect(await running.ended).toMatchObject({ code: 0, data: { note: 'Désolé, Ada – 6200 cents are on their way' } })
  })

  test.skipIf(process.platform === 'win32')('an interrupt aborts the call and still prints the envelope', async () => {
    const code = `import { createAction } from 'chaindrill'
      import { runCli } from 'chaindrill/cli'
      import { z } from 'zod'
      import { setTimeout } from 'node:timers/promises'
      const execute = (_, { signal }) => setTimeout(600_000, undefined, { signal })
      await runCli({ actions: { wait: createAction({ schema: { input: z.object({}), output: z.void() }, execute }) } })`
    const { child, ended } = start('--input-type=module', '-e', code, 'tool', 'wait')
    await once(child.stderr, 'data')
    child.kill('SIGINT')
    expect(await ended).toMatchObject({
      code: 130,
      error: { code: 'aborted' },
      metadata: { steps: [{ status: 'unknown' }] },
    })
  })
})

describe('an input file', () => {
  const fields = { title: z.string().optional(), n: z.number().optional(), box: z.object({ n: z.number() }).optional() }
  const from = (content) => inputFor(fields, ['-i', `@${scratchFile(content)}`])

  test.each([
    '// the {book}\n{ "title": "Kim", /* more */ }\n// done',
    '```json\n{"title":"Kim"}\n```',
    "Here it is:\n{title: 'Kim'}",
  ])('may have the slips of a chain file: %j', async (content) => {
    expect(await from(content)).toEqual({ title: 'Kim' })
  })

  test.each([
    '{"title":"a","title":"b"}',
    '{"title":"a"} {"title":"b"}',
    '{"title":"a"}, n: 1',
    '"box": {"n":1}',
    '{"n":1',
    '/* never closed {"n":1}',
  ])('is refused where reading would be a guess: %s', async (content) => {
    expect((await from(content)).code).toBe('invalid_json')
  })

  test('may have megabytes of padding', async () => {
    expect(await from(`{"title":"Kim"}${' '.repeat(15e6)}`)).toEqual({ title: 'Kim' })
  })

  test('and a flag never round a whole number', async () => {
    const json = '{"n":9007199254740993}'
    expect((await from(json)).code).toBe('invalid_input')
    expect((await inputFor(fields, ['--box', json])).code).toBe('invalid_input')
    expect((await inputFor(fields, ['--n', '9007199254740993'])).code).toBe('invalid_input')
  })
})
