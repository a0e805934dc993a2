// A chat page on the AI SDK's useChat and an agent.
//   npx tsx examples/chat-page/main.ts
import { setTimeout } from 'node:timers/promises'
import { serve } from 'chaindrill/node'
import { openaiModel } from 'chaindrill/openai'
import OpenAI from 'openai'
import { Shop } from '../support-desk/shop'
import { createApp } from './app'
import { scripted } from './script'

const { OPENAI_API_KEY, OPENAI_BASE_URL, OPENAI_MODEL, CHAT_FOLDER, PORT } = process.env
const name = OPENAI_MODEL || 'gpt-4.1'
const client = (OPENAI_API_KEY || OPENAI_BASE_URL) && new OpenAI({ apiKey: OPENAI_API_KEY || 'none' })
const notice = client ? `Asking ${name}.` : 'No model is asked: the replies are scripted.'

const app = createApp({
  model: client ? openaiModel(client, name) : scripted(() => setTimeout(50)),
  notice,
  folder: CHAT_FOLDER || '.scratch/chats',
  deps: { shop: new Shop(), outbox: [] },
  // The shop in memory answers too fast to watch.
  middleware: [(_, next) => setTimeout(500).then(next)],
  logger: console,
})
const { url } = await serve(app, { port: Number(PORT || 3000) })
console.log(`Open ${url}. ${notice}`)
if (!client) console.log('For a real one, set OPENAI_API_KEY or OPENAI_BASE_URL (and OPENAI_MODEL).')
