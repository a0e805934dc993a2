// A support desk: one request, one reply from the model, one checked chain of calls. Then a short conversation.
import { inspect } from 'node:util'
import { createActionsExecutor } from 'chaindrill'
import { busActions, createBus } from 'chaindrill/bus'
import { openaiModel } from 'chaindrill/openai'
import OpenAI from 'openai'
import { findCustomer, latestOrder, Refund, refundOrder } from './actions'
import { converse, SCRIPTED_REPLIES } from './conversation'
import { replay } from './replay'
import { Shop } from './shop'

const REQUEST = "ada@example.com's latest order arrived broken. Refund it, and announce the refund."

const bus = createBus({ events: { refundIssued: { schema: Refund, description: 'A refund was made' } } })
const { publishRefundIssued } = busActions(bus)
const { execute, explain, instructions, response_format } = createActionsExecutor({
  findCustomer,
  latestOrder,
  refundOrder,
  publishRefundIssued,
})

const customer = { action: 'findCustomer', params: { email: 'ada@example.com' }, select: 'id' }
const order = { action: 'latestOrder', params: { customer }, select: 'id' }
const refund = { action: 'refundOrder', params: { order, reason: 'damaged' } }
const SCRIPTED = { execution: { action: 'publishRefundIssued', params: { data: refund } } }

const INVENTED = '{"execution":{"action":"refundOrder","params":{"order":"ord_1002","reason":"late"}}}'

function show(title: string, value: unknown): void {
  console.log(
    `\n${title}\n${typeof value === 'string' ? value : inspect(value, { depth: null, breakLength: 160, compact: 4 })}`,
  )
}

async function getChain(openai: OpenAI, model: string, request: string) {
  show('The request:', request)
  const messages: OpenAI.ChatCompletionMessageParam[] = [
    { role: 'system', content: `You work at a shop's support desk.\n\n${instructions}` },
    { role: 'user', content: request },
  ]
  const reply = await openai.chat.completions.parse({ model, messages, response_format })
  const message = reply.choices[0]?.message
  if (message?.refusal) throw new Error(`The model refused: ${message.refusal}`)
  return message?.parsed
}

async function runChains(openai: OpenAI, model: string, request: string): Promise<void> {
  const deps = { shop: new Shop() }
  const subscriber = (async () => {
    for await (const { event, data } of bus.subscribe({})) show(`A subscriber heard ${event}:`, JSON.stringify(data))
  })()

  const chain = await getChain(openai, model, request)
  show('The chain:', JSON.stringify(chain))
  const envelope = await execute(chain, { deps })
  if (chain && envelope.error?.code !== 'invalid_chain') show('In the order in which it ran:', explain(chain))
  show('The envelope:', envelope)
  if (!envelope.ok) process.exitCode = 1

  show('Now a chain, written into this example, with an invented order ID:', INVENTED)
  const { error, metadata } = await execute(JSON.parse(INVENTED), { deps })
  show(`It is refused as ${error?.code}, and ${metadata.steps.length} calls have run:`, error?.issues)

  await bus.close()
  await subscriber
}

async function main(): Promise<void> {
  const { OPENAI_API_KEY, OPENAI_BASE_URL, OPENAI_MODEL } = process.env
  const standIn = OPENAI_API_KEY || OPENAI_BASE_URL ? undefined : await replay(SCRIPTED, ...SCRIPTED_REPLIES)
  const model = OPENAI_MODEL || 'gpt-4.1'
  const ownRequest = standIn ? '' : process.argv.slice(2).join(' ')
  if (standIn) {
    console.log('No model is asked: a server on loopback replays scripted replies to fixed requests.')
    console.log('For a real one, set OPENAI_API_KEY or OPENAI_BASE_URL (and OPENAI_MODEL): npm start -- "your request"')
  } else console.log(`Asking ${model}.`)

  const openai = new OpenAI({ apiKey: OPENAI_API_KEY || 'none', baseURL: standIn?.baseURL })
  try {
    await runChains(openai, model, ownRequest || REQUEST)
    if (ownRequest) return
    console.log(`\nNow a conversation with an agent${standIn ? ', whose replies are scripted too' : ''}.`)
    if (!(await converse(openaiModel(openai, model)))) process.exitCode = 1
  } finally {
    standIn?.close()
  }
}

main().catch((error: Error) => {
  console.error(error.message)
  process.exitCode = 1
})
