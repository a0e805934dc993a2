import { scriptedModel } from 'chaindrill/testing'
import { expect, test } from 'vitest'

const request = (more = {}) => ({ system: 'S', messages: [], signal: new AbortController().signal, ...more })

test('gives each kind of reply in order, and keeps the requests', async () => {
  const cut = { text: '{"a', stop: 'truncated' }
  const model = scriptedModel(['plain', { steps: [] }, cut, async ({ system }) => `saw ${system}`, new Error('down')])
  expect(await model.generate(request())).toEqual({ text: 'plain' })
  expect(await model.generate(request())).toEqual({ text: '{"steps":[]}' })
  expect(await model.generate(request())).toEqual(cut)
  expect(await model.generate(request({ system: 'T' }))).toEqual({ text: 'saw T' })
  await expect(model.generate(request())).rejects.toThrow('down')
  await expect(model.generate(request())).rejects.toThrow('no reply for request 6')
  expect(model.requests.map(({ system }) => system).join('')).toBe('SSSTSS')
})

test('streams a reply in pieces that split no character', async () => {
  const text = `a\n${'😀'.repeat(40)}`
  const deltas = []
  await scriptedModel([text]).generate(request({ onText: (delta) => deltas.push(delta) }))
  expect(deltas.join('')).toBe(text)
  expect(deltas.map((delta) => delta.isWellFormed())).toEqual([true, true, true])
})

test('refuses a script that is not a list', () => {
  expect(() => scriptedModel('{}')).toThrow('a list of replies')
})
