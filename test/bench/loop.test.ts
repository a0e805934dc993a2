import { expect, test } from 'vitest'
import { asAgent, asLoop, uncached } from '../../bench/loop/sides'
import { amongMany, tasks } from '../../bench/loop/tasks'

const takes = (name) => ({ type: 'object', properties: { [name]: { type: 'string' } }, required: [name] })
const few = {
  get_stock_info: { description: 'Get a stock', input: takes('symbol'), output: { type: 'object' } },
  cat: { description: 'Show a file', input: takes('file'), output: { type: 'string' } },
}

test.each([...tasks, ...amongMany(few)])('both sides make the same calls and say the same: $name', async (task) => {
  const [agent, loop] = [await asAgent(task, task.replies), await asLoop(task, task.turns, task.answer)]
  expect([agent.answer, agent.calls]).toEqual([loop.answer, loop.calls])
  expect([agent.sent.length, loop.sent.length]).toEqual([task.replies.length, task.turns.length + 1])
})

test('an opening that a request shares with the one before is counted once', () => {
  const requests = ['12', '1234', '15', '15'].map((tokens) => [...tokens].map(Number))
  expect(uncached(requests)).toBe(2 + 2 + 1 + 0)
})
