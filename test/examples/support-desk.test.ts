import { expect, onTestFinished, test } from 'vitest'
import { replay } from '../../examples/support-desk/replay'
import { runExample } from '../support/run-example'

test('with no model set, it says that the reply is scripted, runs it, and refuses an invented ID', async () => {
  const output = await runExample('support-desk/main.ts')
  expect(output).toMatch(/^No model is asked/)
  expect(output).toContain('A subscriber heard refundIssued:\n{"id":"ref_1","order":"ord_1003","cents":6200}')
  expect(output).toMatch(/ok: true.*refused as invalid_chain, and 0 calls have run.*literal_not_allowed/s)
  expect(output).toContain('Assistant: Notebook and Desk lamp, for 71 euros in all.\nRequests to the model: 1')
  expect(output).toMatch(
    /Paused for approval.*"ord_1001".*\nAssistant: I refunded 9 euros for the Notebook.\nRequests to the model: 1/,
  )
})

test('with an endpoint set, it asks that, with the request from the command line', async () => {
  const { baseURL, close } = await replay({
    execution: { action: 'findCustomer', params: { email: 'bo@example.com' } },
  })
  onTestFinished(close)
  const output = await runExample('support-desk/main.ts', ['Who is', 'bo@example.com?'], {
    OPENAI_BASE_URL: baseURL,
    OPENAI_MODEL: 'local',
  })
  expect(output).toMatch(/^Asking local.*Who is bo@example.com\?.*name: 'Bo'/s)
})

test('with an endpoint and no request, that endpoint holds the conversation too', async () => {
  const chain = { execution: { action: 'findCustomer', params: { email: 'bo@example.com' } } }
  const { baseURL, close } = await replay(chain, { say: 'Nothing yet.' }, { say: 'There is none.' })
  onTestFinished(close)
  const output = await runExample('support-desk/main.ts', [], { OPENAI_BASE_URL: baseURL })
  expect(output).toMatch(/Assistant: Nothing yet.*Assistant: There is none/s)
  expect(output).not.toContain('scripted')
})
