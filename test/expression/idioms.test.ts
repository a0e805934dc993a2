import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { engineKnows, engineOutcome, inZone, show } from './engine'
import { hotelOutputs } from './hotel-outputs'
import { outcomeOf } from './language'

const { schemas, data } = await hotelOutputs()
const timeZone = 'America/Los_Angeles'

const sections = readFileSync(new URL('./idioms.txt', import.meta.url), 'utf8')
  .trim()
  .split('\n\n# ')
  .slice(1)
  .map((section) => section.split('\n'))

test.each(sections.map(([title, ...texts]) => [title, texts]))('%s', (_, texts) => {
  const ours = texts.map((text) => outcomeOf(text, schemas, data, { timeZone }))
  const engine = inZone(timeZone, () => texts.map((text) => engineOutcome(text, data)))
  const wrong = texts.flatMap((text, index) => {
    const [own, expected] = [show(ours[index]), show(engine[index])]
    const isRight = 'value' in ours[index] && (own === expected || !engineKnows(text))
    return isRight ? [] : `${text} → ${own}, but the engine has ${expected}`
  })
  expect(wrong.join('\n')).toBe('')
})
