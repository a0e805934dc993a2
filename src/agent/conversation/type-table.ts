import type { Json } from '../../shape/codec'
import type { Shape } from '../../shape/shape'
import { restoreShape, storeShape } from '../../shape/stored'
import { remember } from '../../shape/values'
import type { ConversationLog } from './log'

const texts = new WeakMap<Shape, string>()

const textOf = (shape: Shape): string => remember(texts, shape, () => JSON.stringify(storeShape(shape)))

/** The types that a conversation has stored, each once. */
export class TypeTable {
  private readonly numbers: Map<string, number>
  private readonly shapes = new Map<number, Shape>()

  constructor(private readonly log: ConversationLog) {
    this.numbers = new Map(log.conversation.types.map((json, number) => [JSON.stringify(json), number]))
  }

  shape(number: number): Shape {
    return remember(this.shapes, number, () => {
      const json = this.log.conversation.types[number] as Json
      const shape = restoreShape(json)
      texts.set(shape, JSON.stringify(json))
      return shape
    })
  }

  /** Whether this is the stored type of that number. */
  is(shape: Shape, number: number): boolean {
    return this.numbers.get(textOf(shape)) === number
  }

  /** The number of a type, which is stored if it is new. */
  store(shape: Shape): number {
    const text = textOf(shape)
    return remember(this.numbers, text, () => {
      const number = this.log.conversation.types.length
      this.log.add({ type: 'type', shape: JSON.parse(text) })
      return number
    })
  }
}
