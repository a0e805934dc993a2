import { brand, createAction, memoryJournal } from 'chaindrill'
import { expect } from 'vitest'
import { z } from 'zod'

/** A write with these input fields. */
export const write = (input, output, execute, more = {}) =>
  createAction({ schema: { input: z.object(input), output }, execute, ...more })

/** A read with these input fields. */
export const read = (input, output, execute, more = {}) =>
  write(input, output, execute, { sideEffects: false, ...more })

export const call = (action, params = {}, more = {}) => ({ action, params, ...more })
export const step = (id, action, params = {}, more = {}) => ({ id, ...more, call: call(action, params) })
export const ref = (path) => ({ _ref: path })
export const expr = (text) => ({ _expr: text })
export const named = (id, text) => ({ id, let: text })
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
export const forever = () => new Promise(() => {})

/** The data of an envelope that must have succeeded. */
export function dataOf(result) {
  expect(result.error).toBeUndefined()
  return result.data
}

/** The error of an envelope that must have failed with this code. */
export function errorOf(result, code) {
  expect(result.error?.code, result.error?.message).toBe(code)
  return result.error
}

/** The issues of a chain that must have been refused, each as `code@path`. */
export const issuesOf = (result) =>
  errorOf(result, 'invalid_chain').issues.map(({ code, path }) => `${code}@${path.join('.')}`)

/** A journal that has these entries already. */
export async function journalWith(entries) {
  const journal = memoryJournal()
  const opened = await journal.open()
  for (const entry of entries) await opened.append(entry)
  await opened.close()
  return journal
}

export async function entriesOf(journal) {
  const { entries, close } = await journal.open()
  await close()
  return entries
}

/** Approves all that an error says is pending. */
export const approving = ({ pending }) => Object.fromEntries(pending.map(({ id }) => [id, true]))

export function recordingLogger() {
  const lines = []
  const log = (line) => lines.push(line)
  return { lines, logger: { debug: log, info: log, warn: log, error: log } }
}

export const BookId = brand('BookId', z.string())
export const MemberId = brand('MemberId', z.string())
export const Book = z.object({ id: BookId, title: z.string(), pages: z.number(), available: z.boolean() })

/** A lending library's actions. The writes note themselves in `done`. */
export function library(done = []) {
  const books = [
    { id: 'b1', title: 'Emma', pages: 474, available: true },
    { id: 'b2', title: 'Ulysses', pages: 730, available: false },
    { id: 'b3', title: 'Kim', pages: 368, available: true },
  ]
  const noted = (text) => done.push(text) && text
  return {
    findBook: read({ title: z.string() }, Book, ({ title }) => books.find((book) => book.title === title) ?? books[0]),
    listBooks: read({}, z.object({ books: z.array(Book) }), () => ({ books })),
    whoAmI: read({}, MemberId, () => 'm1'),
    upper: read({ text: z.string() }, z.string(), ({ text }) => text.toUpperCase()),
    length: read({ text: z.string() }, z.number(), ({ text }) => text.length),
    lend: write(
      { book: BookId, to: MemberId, days: z.number().int().max(30).default(14) },
      z.string(),
      ({ book, to, days }) => noted(`${book} to ${to} for ${days}`),
    ),
    shelve: write({ books: z.array(BookId), note: z.string().optional() }, z.string(), ({ books, note }) =>
      noted(`shelved ${books} (${note})`),
    ),
  }
}
