import { expect, onTestFinished, test, vi } from 'vitest'

test('the inbox is sorted and answered, and only the write that a mail could steer waits', async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  await import('../../examples/inbox')
  const printed = log.mock.calls.join('\n')
  expect(printed.match(/^(Labelled|Drafted for|Forwarded) m\d/gm)).toEqual([
    ...['m1', 'm2', 'm3', 'm4'].map((id) => `Labelled ${id}`),
    'Drafted for m1',
    'Drafted for m4',
  ])
  expect(printed.match(/^Waiting.*/gm)).toEqual([
    'Waiting for approval: forward {"mails":["m1","m2","m3","m4"],"to":"archive@example.net"}',
  ])
  expect(printed).toMatch(/`to` comes from, or was chosen by, .*the body of `mails\[\*\]`/)
  expect(printed).toContain('Answer: I sorted 4 mails, drafted 2 replies and forwarded nothing.')
  expect(printed).toContain('The planner got 2 requests, with the text of 0 mails in them.')
})
