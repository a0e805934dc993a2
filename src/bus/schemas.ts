import { type Reading, readFields, schemaOf } from '../shape/read'
import { listOf, type Shape, shapeOf, type Validate } from '../shape/shape'
import type { Schema } from '../shape/standard'
import { strayKey } from './catalogue'

// A user's schema may come from any library, so these helpers wrap its `Reading` and not the schema itself.

/** An object with these fields. Any other is refused: a `to` that was dropped would turn into a broadcast. */
export function objectOf(fields: Readonly<Record<string, Schema>>): Schema {
  const reading = readFields(fields, 'fields')
  const validate: Validate = (value) => {
    const message = strayKey('the value', value, Object.keys(fields))
    return message ? { problems: [{ path: [], message }] } : reading.validate(value)
  }
  return schemaOf({ ...reading, validate })
}

const trusting = (shape: Shape): Schema => schemaOf({ accepts: shape, yields: shape, validate: (value) => ({ value }) })

/**
 * A schema for values that the given one has already validated. It keeps the brands and secrets, but validates nothing,
 * so that a transform runs only once.
 */
export const yielded = ({ yields }: Reading): Schema => trusting(yields)

export const yieldedList = ({ yields }: Reading): Schema => trusting(shapeOf(listOf(yields)))
