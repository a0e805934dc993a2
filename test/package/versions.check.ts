import { cpSync, mkdtempSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startProvider } from '../support/providers/server'
import { describeRedis, startRedis } from '../support/redis'
import { binaries } from './binaries'
import { installed, project } from './projects'
import { manifest, node, run } from './shell'
import { NEWEST } from './versions'

const provider = await startProvider()
afterAll(provider.close)

const plan = { steps: [{ id: 'a', call: { action: 'ping', params: {} } }] }
const text = JSON.stringify(plan)

test('the newest version of each peer is of the last major version in its range', () => {
  for (const [name, range] of Object.entries(manifest.peerDependencies)) {
    const [, below, major] = range.match(/(<?)(\d+)[\d.]*$/)
    expect(NEWEST[name], name).toMatch(new RegExp(`^${below ? major - 1 : major}\\.`))
  }
})

describe.each([
  ['oldest', process.execPath],
  ['newest', binaries ? installed('runtimes', binaries.paths.node) : process.execPath],
])('beside the %s peers,', (name, program) => {
  const print = async (...args) => (await run(project(name), program, args)).trim()

  /** What each adapter makes of this reply, and the requests that they sent. */
  async function adapters(job, reply) {
    const requests = provider.script(Array(20).fill(reply))
    return { results: JSON.parse(await print('adapters.js', provider.url, job)), requests }
  }
  const otherThan = (pattern, results) => Object.entries(results).filter(([, result]) => !pattern.test(result))

  test('each adapter sends its schema and runs the reply, whole and streamed', async () => {
    const { results, requests } = await adapters('ask', { text })
    expect([otherThan(/^pong$/, results), requests.length]).toEqual([[], 14])
    const schemaless = requests.map(({ body }) => JSON.stringify(body)).filter((body) => !body.includes('"decline":{'))
    // Version 3 of Google's package can't carry a plan's schema.
    expect(schemaless).toEqual(Array(name === 'oldest' ? 2 : 0).fill(expect.stringContaining('AI SDK Google')))
  })

  test('no adapter runs a reply that was cut off', async () => {
    const { results, requests } = await adapters('ask', { text, stop: 'truncated' })
    expect([otherThan(/^model_truncated/, results), requests.length]).toEqual([[], 14])
  })

  test('a chain runs as a tool', async () => {
    const { results } = await adapters('tools', { calls: [['run_actions', plan]] })
    expect(Object.values(results)).toEqual(Array(4).fill('pong'))
  })

  async function expectToWork(...args) {
    for (const how of ['import', 'require']) expect(await print('use.cjs', how, ...args)).toBe('pong')
  }

  test.each(['tools', 'http', 'socket', 'mcp', 'cli'])('the use %s works as ESM and as CJS', (use) => expectToWork(use))

  describeRedis('with Redis,', () => {
    let redis
    beforeAll(async () => {
      redis = await startRedis()
    })
    afterAll(() => redis.close())

    test.each(['journal', 'jobs'])('the use %s works as ESM and as CJS', (use) => expectToWork(use, redis.url))
  })
})

test('aiSdkModel refuses ai 5, if that was forced in', async () => {
  const folder = mkdtempSync(join(project('oldest'), 'ai-5-'))
  cpSync(installed('oldest'), join(folder, 'node_modules/chaindrill'), { recursive: true })
  symlinkSync(installed('oldest', 'ai-5'), join(folder, 'node_modules/ai'), 'junction')
  await expect(node(folder, '--eval', "require('chaindrill/ai-sdk').aiSdkModel('a/b')")).rejects.toThrow('version 6')
})
