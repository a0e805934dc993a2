import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import fc from 'fast-check'
import { afterAll, expect, test } from 'vitest'
import { dataOf, errorOf, journalWith, ref } from '../../support/kit'
import { all, chat, note } from '../../support/shop'
import { converse } from './three-turns'

const scratch = mkdtempSync(join(tmpdir(), 'agent-crash-'))
afterAll(() => rmSync(scratch, { recursive: true }))

const here = (path) => fileURLToPath(new URL(path, import.meta.url))
const linesOf = (path) => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : [])
const newFolder = () => mkdtempSync(join(scratch, 'thread-'))

const TURNS = [['mail ada', 'mail bo', 'mail cy'], ['mail warning', 'pay bo', 'mail receipt'], ['mail goodbye']]

test('killed at 100 seeded points and resumed, a conversation repeats no write and no request', {
  timeout: 600_000,
}, async () => {
  const program = join(scratch, 'turns.mjs')
  const alias = { 'chaindrill/node': here('../../../src/node/file-journal.ts') }
  const entryPoints = [here('crashing-turns.ts')]
  await build({ entryPoints, outfile: program, bundle: true, minify: true, platform: 'node', format: 'esm', alias })

  let points = 0
  const whole = await converse(newFolder(), () => points++)
  expect(whole.results.map((result) => dataOf(result).text)).toEqual(['ada,bo,cy', 'bo', 'Done'])
  const everyPoint = Array.from({ length: points }, (_, n) => n + 1)
  const [chosen] = fc.sample(fc.shuffledSubarray(everyPoint, { minLength: 100, maxLength: 100 }), {
    seed: 14,
    numRuns: 1,
  })

  let doubts = 0
  async function killAndResume(point) {
    const folder = newFolder()
    const child = spawn(process.execPath, [program, folder, String(point)], { stdio: ['ignore', 'pipe', 'inherit'] })
    child.stdout.once('data', () => child.kill('SIGKILL'))
    expect((await once(child, 'close'))[1]).toBe('SIGKILL')
    const entries = linesOf(join(folder, 'thread.jsonl')).map((line) => JSON.parse(line))
    const before = linesOf(join(folder, 'effects'))
    const { results, requests, messages } = await converse(folder)
    const effects = linesOf(join(folder, 'effects'))
    const where = `at point ${point}`

    const recorded = entries.filter(({ type }) => type === 'reply').map(({ text }) => text)
    expect(
      requests.filter(({ reply }) => recorded.includes(reply)),
      where,
    ).toEqual([])
    const last = entries.at(-1)
    if (last?.type !== 'start' || last.action === 'list') {
      expect([effects, messages], where).toEqual([TURNS.flat(), whole.messages])
      return
    }
    doubts++
    const turn = entries.filter(({ type }) => type === 'turn').length
    expect(results[0].error, where).toMatchObject({ code: 'outcome_unknown', action: last.action })
    expect(effects, where).toEqual([...before, ...TURNS.slice(turn).flat()])
    if (turn < TURNS.length) expect(requests[0].told, where).toContain('may or may not have happened')
  }
  await Promise.all(
    [0, 1].map(async () => {
      while (chosen.length > 0) await killAndResume(chosen.pop())
    }),
  )
  expect(doubts).toBeGreaterThan(10)
})

test('after a crash, send closes the turn and tells the model what ran', async () => {
  const talk = chat()
  await talk.send('Go', [{ steps: [all, note('first'), note('second', 'bye'), note('third', 'late')], say: 'Done' }])
  const entries = await talk.journal.read()
  const cut = entries.slice(0, entries.findIndex((entry) => entry.includes('"type":"start","call":"2"')) + 1)
  const after = chat({ journal: await journalWith(cut) })
  expect(dataOf(await after.send('Well?', [{ say: ref('first') }])).text).toBe('note hello')
  expect(after.told()).toMatch(/interrupted.*Finished: all, first\..*may or may not have happened.*second \(note\)/s)
  expect(after.done).toEqual([])
})

test('a journal that fails at any entry stops the turn, and resume repeats no write', async () => {
  const replies = [{ steps: [all, note('a', 'one')] }, { steps: [note('b', 'two')], say: 'Done' }]
  const reply = ({ messages }) => replies[(messages.length - 1) / 2]
  const whole = chat()
  await whole.send('Go', replies)
  const types = (await whole.journal.read()).map((entry) => JSON.parse(entry).type)
  for (let failing = types.indexOf('turn') + 1; failing < types.length; failing++) {
    const talk = chat()
    let appends = 0
    async function open() {
      const opened = await talk.journal.open()
      return {
        ...opened,
        append: (entry) => (appends++ === failing ? Promise.reject(new Error('Disk full')) : opened.append(entry)),
      }
    }
    errorOf(await talk.send('Go', replies, { journal: { open } }), 'unavailable')
    const { error } = await talk.resume([reply, reply])
    if (error)
      expect([error.code, types[failing], new Set(talk.done).size]).toEqual([
        'outcome_unknown',
        'end',
        talk.done.length,
      ])
    else expect(talk.done).toEqual(['note one', 'note two'])
  }
})
