import { createServer } from 'node:http'
import { anthropic, chat, gemini, responses } from './dialects'

const dialectOf = (url) => [chat, responses, anthropic, gemini].find(({ path }) => path.test(url.split('?')[0]))

const eventsOf = ({ pieces, ending, error }, { stop }) => pieces.concat({ dropped: [], broken: error }[stop] ?? ending)

/** Whether a text in a request has half a character, which the JSON parsers of providers refuse. */
const hasHalf = (value) =>
  typeof value === 'string'
    ? !value.isWellFormed()
    : Object.entries(value ?? {})
        .flat()
        .some(hasHalf)

/**
 * A loopback server that speaks all four APIs, and answers 400 to what the provider's documented rules reject.
 *
 * `script` sets the next replies: `{ text, stop?, calls? }`, `{ status }` for an error, `{ hang: true }`, or a function of
 * the request's body. `stop` is `refused`, `filtered`, `truncated`, or for streams `dropped` and `broken`.
 * `finish` is a finish reason in the provider's own words. `{ body }` and `{ events }` are sent as they are, with a 200.
 */
export async function startProvider() {
  const state = { replies: [], requests: [], rules: undefined }
  const server = createServer(async (request, response) => {
    const json = (status, body) =>
      response
        .writeHead(status, { 'content-type': 'application/json', 'retry-after-ms': '1' })
        .end(JSON.stringify(body))
    const fail = (code, message) =>
      json(code, { type: 'error', error: { type: 'api_error', code, message, status: 'ERROR' } })
    const dialect = dialectOf(request.url)
    if (!dialect) return fail(404, `No route ${request.url}`)
    const body = JSON.parse(Buffer.concat(await request.toArray()).toString())
    const seen = { body, closed: false }
    state.requests.push(seen)
    response.on('close', () => Object.assign(seen, { closed: true }))
    const faults = [hasHalf(body) && 'half a character', ...dialect.faults(body, state.rules)].filter(Boolean)
    if (faults.length > 0) return fail(400, faults.slice(0, 5).join('; '))
    const next = state.replies.shift() ?? { status: 400 }
    const reply = typeof next === 'function' ? next(body) : next
    if (reply.hang) return
    if (reply.status) return fail(reply.status, 'Scripted failure')
    if (reply.body) return json(200, reply.body)
    if (!body.stream && !request.url.includes('streamGenerateContent')) return json(200, dialect.whole(reply))
    response.writeHead(200, { 'content-type': 'text/event-stream' })
    for (const event of reply.events ?? eventsOf(dialect.stream(reply, body), reply))
      response.write(`${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`)
    response.end()
  })
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** Gives the list that the coming requests are added to. `rules` replaces OpenAI's rules for a schema. */
    script(replies, rules = undefined) {
      return Object.assign(state, { replies: [...replies], requests: [], rules }).requests
    },
    close() {
      server.closeAllConnections()
      return new Promise((resolve) => server.close(resolve))
    },
  }
}
