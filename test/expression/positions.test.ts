import { expect, test } from 'vitest'
import { z } from 'zod'
import { outcomeOf } from './language'

const schemas = { texts: z.array(z.string()), files: z.array(z.string()) }
const data = { texts: ['1', '2', '{private', '4'], files: ['a,1\nb,2', 'c,3\nd,4\ne'] }
const faultOf = (text) => outcomeOf(text, schemas, data).fault

test.each([
  'texts.map(t => JSON.parse(t))',
  'texts.map(JSON.parse)',
  'texts.map((...all) => JSON.parse(all[0]))',
  'texts.flatMap(t => JSON.parse(t))',
  'texts.filter(t => JSON.parse(t) > 1)',
  'texts.findLast(t => JSON.parse(t) === 1)',
  'texts.every(t => JSON.parse(t) > 0)',
  'texts.reduce((sum, t) => sum + JSON.parse(t), 0)',
  'texts.reduceRight((sum, t) => sum + JSON.parse(t), 0)',
  'Object.groupBy(texts, t => JSON.parse(t))',
  'Map.groupBy(texts, t => JSON.parse(t))',
  'Array.from(texts, t => JSON.parse(t))',
  'texts.map(t => { const read = (text, other) => JSON.parse(text) + other; return read(t, 7) })',
])('a fault names the item that was being visited, and not its value: %s', (text) => {
  expect(faultOf(text)).toMatch(/^`[^`]*` meets a value that is not JSON \(at index 2 of `texts`\)$/)
})

test('a fault in nested lists names the line and the file', () => {
  expect(faultOf("files.flatMap(f => f.split('\\n').map(line => Number(line.split(',')[1])))")).toMatch(
    /\(at index 2 of `f.split\('\\n'\)`, within index 1 of `files`\)$/,
  )
})

test.each([
  'JSON.parse(texts[2])',
  '[1, 2].sort((a, b) => JSON.parse(texts[2]) + a - b)',
  "JSON.parse('[5]', (key, value) => JSON.parse(texts[2]))",
  '((a, b) => JSON.parse(texts[a + b]))(1, 1)',
])('a number that is no index is not given as one: %s', (text) => {
  expect(faultOf(text)).toMatch(/is not JSON$/)
})
