import { expect, test, vi } from 'vitest'

test('the example corrects an invented ID and books in its second round', async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {})
  await import('../../examples/ask-rounds')
  expect(log.mock.calls.join('\n')).toMatch(/RoomId cannot be written as a literal.*Soundproof.*Booked r-31$/s)
  log.mockRestore()
})
