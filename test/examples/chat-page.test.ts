import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { serve } from 'chaindrill/node'
import type { Browser } from 'playwright-core'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { createApp } from '../../examples/chat-page/app'
import { scripted } from '../../examples/chat-page/script'
import { Shop } from '../../examples/support-desk/shop'
import { describeWithChromium, launchChromium } from '../support/chromium'

const REFUND = 'Refund the last order of ada@example.com'
const ASKING = ['Done', 'Done', 'Needs approval', 'Waiting']
const PATIENCE = { timeout: 30_000 }

const eventually = (read) => expect.poll(read, PATIENCE)

function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'chat-page-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** Runs the example as its user would, in a process of its own. */
async function runExample(settings) {
  const env = { ...process.env, OPENAI_API_KEY: '', OPENAI_BASE_URL: '', PORT: '0', ...settings }
  const child = spawn(process.execPath, ['--import', 'tsx', 'examples/chat-page/main.ts'], { env })
  onTestFinished(() => void child.kill())
  const [url] = /http:\/\/[\d.]+:\d+/.exec(String(await once(child.stdout, 'data')))
  return { url, kill: () => child.kill('SIGKILL') && once(child, 'exit') }
}

describeWithChromium('the chat page', () => {
  let browser: Browser
  beforeAll(async () => {
    browser = await launchChromium()
  })
  afterAll(() => browser?.close())

  /** A server in this process. With `isHeld`, each step and each word waits until the test lets it go. */
  async function start({ isHeld = false } = {}) {
    const [deps, held] = [{ shop: new Shop(), outbox: [] }, []]
    const pause = async () => isHeld && new Promise((resolve) => held.push(resolve))
    const app = createApp({
      model: scripted(pause),
      notice: 'No model is asked: the replies are scripted.',
      folder: temporaryFolder(),
      deps,
      middleware: [(_, next) => pause().then(next)],
    })
    const { url, close } = await serve(app, { port: 0 })
    onTestFinished(close)
    async function release(count) {
      for (let left = count; left > 0; left--) (await vi.waitUntil(() => held.shift(), PATIENCE))()
    }
    return { ...deps, url, release }
  }

  async function open(url, viewport = { width: 390, height: 780 }) {
    const page = await browser.newPage({ viewport, deviceScaleFactor: 1.5 })
    const faults = []
    page.on('pageerror', (error) => faults.push(error))
    onTestFinished(async () => {
      await page.close()
      expect(faults).toEqual([])
    })
    await page.goto(url)
    return {
      page,
      async say(text) {
        await page.getByLabel('Message').fill(text)
        await page.getByRole('button', { name: 'Send' }).click()
      },
      press: (name) => page.getByRole('button', { name }).click(),
      states: () => page.locator('.state').allTextContents(),
      words: () => page.locator('.words').allTextContents(),
      asked: () => page.locator('[data-state="approval-requested"] dd').allTextContents(),
      async expectToFit(name) {
        expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(viewport.width)
        if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) })
      },
    }
  }

  test('streams the steps, shows the order and the amount before a refund, and follows a turn after a reload', async () => {
    const { url, shop, outbox, release } = await start({ isHeld: true })
    const { page, press, states, words, asked, expectToFit } = await open(url, { width: 760, height: 540 })
    await press(REFUND)
    await eventually(states).toEqual(['Running', 'Waiting', 'Waiting', 'Waiting'])
    await release(2)
    await eventually(states).toEqual(ASKING)
    expect([await asked(), shop.refunds]).toEqual([['ord_1003', '$62.00'], []])
    await expectToFit('chat-page')

    await press('Approve')
    await eventually(states).toEqual(['Done', 'Done', 'Running', 'Waiting'])
    await page.reload()
    await eventually(states).toEqual(['Done', 'Done', 'Running', 'Waiting'])
    await release(2)
    await eventually(words).toEqual(['I refunded $62.00 and wrote to Ada.'])
    expect([shop.refunds, outbox]).toMatchObject([[{ order: 'ord_1003', cents: 6200 }], [{ to: 'ada@example.com' }]])
  })

  test('streams a plain answer word by word', async () => {
    const { url, release } = await start({ isHeld: true })
    const { say, words, expectToFit } = await open(url)
    await expectToFit('empty')
    await say('Make coffee')
    await release(2)
    await eventually(words).toEqual(['This script '])
    await release(1)
    await eventually(words).toEqual(['This script only '])
  })

  test('marks steps that never ran, after a denial, a failure and a new message, and after a reload too', async () => {
    const { url, shop } = await start()
    const { page, say, press, states, words, expectToFit } = await open(url)
    await say(REFUND)
    await press('Deny')
    await eventually(words).toEqual(['The plan stopped there, so I did nothing more.'])
    await expectToFit('denied')
    await say(REFUND)
    await eventually(async () => (await states()).slice(4)).toEqual(ASKING)
    await say('Refund nobody@example.com')
    await eventually(words).toHaveLength(2)
    const [denied, failed] = [
      ['Done', 'Done', 'Denied', 'Never ran'],
      ['Failed', 'Never ran', 'Never ran', 'Never ran'],
    ]
    await eventually(states).toEqual([...denied, ...denied, ...failed])
    expect(await page.locator('.failure').textContent()).toBe('No customer has the address nobody@example.com')
    await expectToFit('failed')
    await page.reload()
    await eventually(states).toEqual([...denied, ...denied, ...failed])
    expect([await page.getByRole('button', { name: 'Approve' }).count(), shop.refunds]).toEqual([0, []])
  })

  test("says where an untrusted value came from, and shows everyone's text as text in 390 px", async () => {
    const { url, outbox } = await start()
    const { page, say, press, words, asked, expectToFit } = await open(url)
    const markup = `<img src=x onerror="throw 1"> ${'long'.repeat(20)} ticket from bo@example.com`
    await say(markup)
    await eventually(asked).toEqual(['new-address@example.net', 'Thank you. We are looking into it.'])
    expect(await page.locator('.untrusted').textContent()).toMatch(/"to" comes from.* the replyTo of "ticket"/)
    expect(outbox).toEqual([])
    await expectToFit('untrusted')
    await press('Approve')
    await eventually(words).toEqual([expect.stringContaining('<b>Urgent!</b>')])
    expect([await page.locator('.user').textContent(), await page.locator('img, b').count()]).toEqual([markup, 0])
  })

  test('survives a reload and a killed server while a decision waits', async () => {
    const CHAT_FOLDER = temporaryFolder()
    const first = await runExample({ CHAT_FOLDER })
    const { page, say, press, states, words, asked } = await open(first.url)
    expect(await page.locator('header p').textContent()).toContain('the replies are scripted')
    await say(REFUND)
    await eventually(states).toEqual(ASKING)
    await page.reload()
    await eventually(asked).toEqual(['ord_1003', '$62.00'])

    await first.kill()
    await press('Approve')
    await page.getByRole('button', { name: 'Try again' }).waitFor()
    await runExample({ CHAT_FOLDER, PORT: new URL(first.url).port })
    const other = await open(page.url())
    await eventually(other.asked).toEqual(['ord_1003', '$62.00'])
    await press('Try again')
    await eventually(words).toEqual(['I refunded $62.00 and wrote to Ada.'])
  })
})

test('the example asks the endpoint in the environment, and serves no server code and no other file', async () => {
  const models = []
  async function endpoint(request) {
    models.push((await request.json()).model)
    const choice = {
      index: 0,
      delta: { role: 'assistant', content: '{"say":"A written reply."}' },
      finish_reason: 'stop',
    }
    const body = `data: ${JSON.stringify({ choices: [choice] })}\n\ndata: [DONE]\n\n`
    return new Response(body, { headers: { 'content-type': 'text/event-stream' } })
  }
  const standIn = await serve({ fetch: endpoint }, { port: 0 })
  onTestFinished(standIn.close)
  const { url } = await runExample({
    CHAT_FOLDER: temporaryFolder(),
    OPENAI_BASE_URL: standIn.url,
    OPENAI_MODEL: 'mine',
  })
  const textOf = async (path, init) => (await fetch(url + path, init)).text()

  expect(await textOf('/')).toContain('Asking mine.')
  const body = JSON.stringify({ message: { id: 'a', role: 'user', parts: [{ type: 'text', text: 'Hi' }] } })
  const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body }
  expect([await textOf(`/api/chat/${crypto.randomUUID()}`, init), models]).toEqual([
    expect.stringContaining('A written reply.'),
    ['mine'],
  ])
  expect((await fetch(`${url}/api/chat/..%2Fother`, init)).status).toBe(404)
  expect(await textOf('/page.js')).not.toMatch(/refundOrder|ord_1003/)
})
