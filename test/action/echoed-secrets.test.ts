import { ActionError, createPlanExecutor, memoryJournal, secret } from 'chaindrill'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { SecretMasker } from '../../src/action/secrets'
import { TextSearch } from '../../src/action/text-search'
import { dataOf, errorOf, read, recordingLogger, ref, step, write } from '../support/kit'

const KEY = 'sk-test-4c2a'
const Secret = secret(z.string())

describe('a secret that a call echoes', () => {
  let down = false
  const { execute } = createPlanExecutor(
    {
      sign: read({ key: Secret }, z.object({ url: z.string(), title: z.string() }), ({ key }) => ({
        url: `/?key=${key}`,
        title: 'report',
      })),
      upper: read({ text: z.string() }, z.string(), ({ text }) => text.toUpperCase()),
      reverse: write({ text: z.string() }, z.string(), ({ text }) =>
        down ? Promise.reject(new Error(text)) : [...text].reverse().join(''),
      ),
    },
    { context: { KEY: Secret } },
  )
  const signed = step('link', 'sign', { key: ref('$.KEY') })
  const context = { KEY }

  test('hides the outputs of the calls that it reaches, also after a resume', async () => {
    const { lines, logger } = recordingLogger()
    const steps = [
      signed,
      step('b', 'upper', { text: { _text: 'See {{link.url}}' } }),
      step('c', 'reverse', { text: ref('b') }),
    ]
    const options = { context, logger, journal: memoryJournal() }
    down = true
    errorOf(await execute({ steps }, options), 'action_failed')
    down = false
    expect(dataOf(await execute({ steps }, options))).toContain('A2C4')
    expect(lines.join()).not.toMatch(/4c2a|a2c4/i)
  })

  test('does not hide what is made of the other fields', async () => {
    const { lines, logger } = recordingLogger()
    await execute({ steps: [signed, step('b', 'upper', { text: ref('link.title') })] }, { context, logger })
    expect(lines.at(-1)).toContain('REPORT')
  })

  test('cannot be probed by a condition', async () => {
    const when = { path: 'link.url', op: 'contains', value: 'key=sk' }
    errorOf(
      await execute({ steps: [signed, step('b', 'upper', { text: 'x' }, { when })] }, { context }),
      'invalid_input',
    )
  })
})

test('a secret is masked in every part of a URL, however it is escaped', () => {
  const password = fc
    .string({ unit: fc.constantFrom(..."aZ9 +@:/?#&='$!(é€😀"), minLength: 1 })
    .map((text) => `Xq${text}Qx`)
  const check = (text: string): void => {
    const masker = new SecretMasker()
    masker.add(text)
    const spellings = [
      ...(['password', 'pathname', 'search', 'hash'] as const).map(
        (part) => Object.assign(new URL('https://me@example.com'), { [part]: text }).href,
      ),
      `${new URLSearchParams({ text })}`,
      encodeURIComponent(encodeURIComponent(text)),
      encodeURIComponent(text).replace(/%../g, (escaped) => escaped.toLowerCase()),
    ]
    for (const spelling of spellings) expect(masker.maskText(`<${spelling}>`)).toMatch(/^<[^X]*\[\[secret]][^Q]*>$/)
  }
  fc.assert(fc.property(password, check), { seed: 5, numRuns: 200 })
})

test('a secret is masked as a key: of a secret record, of an instance, and of an error', async () => {
  const check = write({ quotas: secret(z.record(z.string(), z.number())) }, z.void(), () => {})
  expect(JSON.stringify(errorOf(await check.run({ quotas: { [KEY]: 'many' } }), 'invalid_input'))).not.toContain(KEY)
  const fail = write({ key: Secret }, z.void(), ({ key }) => {
    const cause = Object.assign(new (class Cache {})(), { [key]: 1 })
    throw Object.assign(new ActionError({ code: 'forbidden', message: 'No', cause }), { [key]: 1 })
  })
  const error = errorOf(await fail.run({ key: KEY }), 'forbidden')
  expect(JSON.stringify([error, error.cause])).not.toContain(KEY)
})

test('the search for many texts at once finds what a search for each finds', () => {
  const text = (maxLength: number) =>
    fc.string({ unit: fc.constantFrom(...'abc'), minLength: 1, maxLength, size: 'max' })
  const spansOf = (parts: string[], within: string): string[] => {
    const search = new TextSearch()
    for (const part of parts) search.add(part)
    return search.rangesIn(within).map(String)
  }
  const check = (parts: string[], within: string): void => {
    expect(spansOf(parts, within).sort()).toEqual(parts.flatMap((part) => spansOf([part], within)).sort())
  }
  fc.assert(fc.property(fc.uniqueArray(text(9), { minLength: 40 }), text(80), check), { seed: 7, numRuns: 50 })
})

test('an error of a subclass with private fields, or with faulty issues, gives a masked envelope', async () => {
  class HttpError extends ActionError {
    readonly #url = `/?key=${KEY}`
    get url() {
      return this.#url
    }
    override toJSON() {
      return { ...super.toJSON(), href: this.#url }
    }
  }
  const failing = async (thrown) =>
    (await write({ key: Secret }, z.void(), () => Promise.reject(thrown)).run({ key: KEY })).error
  const error = await failing(new HttpError({ code: 'forbidden', message: 'No' }))
  expect(error).toBeInstanceOf(HttpError)
  expect(JSON.parse(JSON.stringify(error))).toMatchObject({ url: '/?key=[[secret]]', href: '/?key=[[secret]]' })
  const faulty = await failing(
    new ActionError({ code: 'forbidden', message: KEY, issues: [{ message: KEY }] as never }),
  )
  expect(faulty?.issues).toEqual([{ code: 'invalid_value', path: [], message: '[[secret]]' }])
})
