import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { createAgent, createPlanExecutor, type Logger, type Middleware, type Model } from 'chaindrill'
import { chatResponse } from 'chaindrill/ai-sdk'
import { fileJournal } from 'chaindrill/node'
import { build } from 'esbuild'
import { Hono } from 'hono'
import { html } from 'hono/html'
import { actions, type Deps } from './actions'

interface Settings {
  model: Model
  /** Tells the page's user who answers. */
  notice: string
  /** Holds a journal for each conversation. */
  folder: string
  deps: Deps
  middleware: Middleware[]
  logger?: Logger
}

const here = (name: string): string => fileURLToPath(new URL(name, import.meta.url))

const { outputFiles } = await build({
  entryPoints: [here('page.tsx')],
  bundle: true,
  minify: true,
  format: 'esm',
  jsx: 'automatic',
  write: false,
})
const [script, style] = [outputFiles[0]?.text ?? '', await readFile(here('style.css'), 'utf8')]

const page = (notice: string) => html`<!doctype html>
  <html lang="en">
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>Support desk</title>
    <link rel="icon" href="data:," />
    <link rel="stylesheet" href="/style.css" />
    <script type="module" src="/page.js"></script>
    <header><h1>Support desk</h1><a href="/">New chat</a><p>${notice}</p></header>
    <main></main>
  </html>`

export function createApp({ model, notice, folder, deps, middleware, logger }: Settings): Hono {
  const executor = createPlanExecutor(actions, { middleware })
  const agent = createAgent(executor, { model, system: "You work at a shop's support desk." })
  // The id names a file, so the routes admit nothing but a UUID's characters.
  const id = ':id{[0-9a-f-]{36}}'

  return new Hono()
    .all(`/api/chat/${id}`, (c) => {
      const journal = fileJournal(join(folder, `${c.req.param('id')}.jsonl`))
      // Everyone is the same clerk here. A real server takes the identity from its session.
      return chatResponse(agent, c.req.raw, { journal, identity: { account: 'clerk' }, deps, logger })
    })
    .get('/', (c) => c.redirect(`/chat/${crypto.randomUUID()}`))
    .get(`/chat/${id}`, (c) => c.html(page(notice)))
    .get('/page.js', (c) => c.body(script, 200, { 'content-type': 'text/javascript' }))
    .get('/style.css', (c) => c.body(style, 200, { 'content-type': 'text/css' }))
}
