// Judges an answer in words by the things of one kind that it names, so that listing them all is no answer.
import { newShop } from './shop'

export interface Answer {
  /** The things of the answer's kind that a text names. */
  readonly namedIn: (text: string) => string[]
  readonly wanted: readonly string[]
}

const NUMBER = /(?<![\w.])-?(\d{1,3}(,\d{3})+|\d+)(\.\d+)?/g

export const figures = (...wanted: number[]): Answer => ({
  namedIn: (text) => (text.match(NUMBER) ?? []).map((number) => String(Number(number.replaceAll(',', '')))),
  wanted: wanted.map(String),
})

const among =
  (names: readonly string[]) =>
  (...wanted: string[]): Answer => ({
    namedIn: (text) => names.filter((name) => new RegExp(`\\b${name}s?\\b`, 'i').test(text)),
    wanted,
  })

const shop = newShop()
export const customers = among(shop.customers.map(({ name }) => name))
export const cities = among(shop.customers.map(({ city }) => city))
export const products = among(shop.products.map(({ name }) => name))

/** Whether a text names all that is wanted, and nothing else of that kind but what the question named. */
export function isRight({ namedIn, wanted }: Answer, question: string, text: string): boolean {
  const [named, allowed] = [namedIn(text), [...wanted, ...namedIn(question)]]
  return wanted.every((thing) => named.includes(thing)) && named.every((thing) => allowed.includes(thing))
}
