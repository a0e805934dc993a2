import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { createPlanExecutor } from 'chaindrill'
import { buildSync } from 'esbuild'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { dataOf, errorOf, read, step } from '../support/kit'
import { check, outcomeOf } from './language'

const nested = (body) => `Array.from({ length: 3e4 }, (_, i) => Array.from({ length: 3e4 }, (_, j) => ${body}))`
const often = (body, text) => `(s => Array.from({ length: 1e4 }, (_, i) => ${body}))(${text})`
const doubled = (body, start) => `Array.from({ length: 60 }).reduce(x => ${body}, ${start})`

describe('work', () => {
  test.each([
    nested('1').replace(/\)\)$/, ').length)'),
    often('(s + i)[5]', "'x'.repeat(1e6)"),
    often('s + i === s + (i + 1)', "'x'.repeat(1e6)"),
    often('s.includes(s.slice(0, 100) + i)', "'x'.repeat(1e6)"),
    often('s.lastIndexOf(1)', 'Array(1e5)'),
    often("new Intl.DateTimeFormat('en', { ['x' + i]: 1 }).format(0)", '0'),
    `new Set(${often('s + (1e4 + i)', "'x'.repeat(17e3)").replace('1e4 }', '1e3 }')}).size`,
    "1n == '9'.repeat(1e6)",
    "'\\u0301\\u0323'.repeat(2e5).normalize()",
    "'\\u0301\\u0323'.repeat(2e5).localeCompare('a')",
  ])('is counted in %s', (text) => {
    expect(outcomeOf(text, {}, {}, { limits: { operations: 3e6 } }).limit).toMatch(/limits.operations/)
  })

  const ids = Array.from({ length: 100_000 }, (_, n) => (n * 7919) % 100_003)
  const rows = ids.map((n) => ({ name: `Name ${n}`, team: `t${n % 50}`, n, at: new Date(n * 1e6) }))
  const Row = z.object({ name: z.string(), team: z.string(), n: z.number(), at: z.date() })

  test('admits filtering, grouping and sorting 100,000 rows in one run', async () => {
    const steps = [
      step('rows', 'rows'),
      { id: 'kept', let: "rows.filter(r => r.name.toLowerCase().includes('name') && r.at < new Date())" },
      { id: 'sorted', let: 'kept.toSorted((a, b) => a.team.localeCompare(b.team) || b.at - a.at)' },
      {
        id: 'lines',
        let: "sorted.map(r => ({ ...r, line: r.name + ': ' + r.n })).reduce((all, r) => all + r.line, '')",
      },
      {
        id: 'teams',
        let: 'Object.entries(Object.groupBy(sorted, r => r.team)).map(([team, own]) => [team, own[0].n])',
      },
    ]
    const teams = dataOf(await createPlanExecutor({ rows: read({}, z.array(Row), () => rows) }).execute({ steps }))
    expect([teams.length, teams[0]]).toEqual([50, ['t0', 100_000]])
  })

  test('admits sorting 100,000 rows by a date that is a text', () => {
    const texts = rows.map(({ at }) => at.toISOString().slice(0, 19))
    const text = 'texts.toSorted((a, b) => new Date(a) - new Date(b))[0]'
    expect(outcomeOf(text, { texts: z.array(z.string()) }, { texts })).toEqual({ value: '1970-01-01T00:00:00' })
  })

  test('ends when the time is up, inside an expression', async () => {
    const executor = createPlanExecutor({ one: read({}, z.number(), () => 1) }, { limits: { operations: 1e15 } })
    const endless = 'Array.from({ length: 1e4 }).map((_, i, a) => a.some(() => a.some(() => false)))'
    errorOf(await executor.execute({ steps: [{ id: 'value', let: endless }] }, { timeout: 50 }), 'timeout')
  })
})

test('a value that is too large is judged before it is built, in a heap of 64 MB', async () => {
  const texts = [
    "'x'.repeat(2 ** 28)",
    "''.padEnd(5e8)",
    "'x'.repeat(1e6).replaceAll('x', '$`')",
    "'x'.repeat(1e6).split('')",
    'Array(1e9).fill(0)',
    'Array.from({ length: 1e9 })',
    "Array(1e5).fill('x'.repeat(1e5)).join()",
    "JSON.parse('[' + '{},'.repeat(3e5) + '1]')",
    `JSON.stringify(${doubled('({ a: x, b: x })', '1')})`,
    `${doubled('[x, x]', '1')}.flat(Infinity)`,
    doubled('[x, x]', '1'),
    doubled('[...x, ...x]', '[1]'),
    doubled('x + x', "'x'"),
    doubled('x * x', '3n'),
    ...['[j]', '({ 1000: j })', 'new Map()', 'new Date(j)', "i + 'a long piece' + j + ' ' + i + ' ' + j"].map(nested),
    often("s.reduce(text => text + 'a', '')", 'Array(3e3).fill(0)'),
  ]
  const folder = mkdtempSync(join(tmpdir(), 'bounds-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const contents = `import { outcomeOf } from './language'
    const limits = { runBytes: 2 ** 25, valueBytes: 2 ** 21 }
    console.log(JSON.stringify(${JSON.stringify(texts)}.filter((text) => !outcomeOf(text, {}, {}, { limits }).limit)))`
  const outfile = join(folder, 'main.cjs')
  buildSync({ stdin: { contents, resolveDir: import.meta.dirname }, bundle: true, platform: 'node', outfile })
  const { stdout } = await promisify(execFile)(process.execPath, ['--max-old-space-size=64', outfile])
  expect(JSON.parse(stdout)).toEqual([])
})

describe('the checker', () => {
  const numbered = (count, make) => Array.from({ length: count }, (_, n) => make(n)).join(' ')
  const block = (statements) => `(() => { ${statements} })()`

  test.each([
    ['length', `'${'x'.repeat(10_000)}'`],
    ['brackets', `${'['.repeat(4000)}${']'.repeat(4000)}`],
    ['operators', `1${'+1'.repeat(4000)}`],
    ['members', `n${'?.a'.repeat(3000)}`],
    ['patterns', `((${'['.repeat(400)}a${']'.repeat(400)}) => a)(n)`],
    [
      'calls',
      block(`const f0 = x => x; ${numbered(40, (n) => `const f${n + 1} = x => f${n}(x) + f${n}(x);`)} return f40(1)`),
    ],
    [
      'unions',
      block(
        `const f = () => [${numbered(250, (n) => `{ a${n}: 1 },`)}]; return [${numbered(200, () => 'f().length,')}]`,
      ),
    ],
    ['branches', block(`${numbered(60, (n) => `if (n.a${n}) {}`)} return 1`)],
    ['totals', `${numbered(25, () => '[1].reduce(a => [a,')} 1 ${numbered(25, () => '], [])')}`],
  ])('is bounded in its %s', (_, text) => {
    expect(() => check(text, { n: z.unknown() })).toThrow(expect.objectContaining({ code: 'limit_exceeded' }))
  })

  test('gives up on a type that doubles with each name, and still runs it', () => {
    const text = block(`const a0 = 1; ${numbered(60, (n) => `const a${n + 1} = [a${n}, a${n}];`)} return a60.length`)
    expect(outcomeOf(text, {}, {})).toEqual({ value: 2 })
  })
})
