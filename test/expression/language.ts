// The checker and the interpreter, with no plan around them.
import { limitsFrom } from '../../src/catalogue/limits'
import { javascript } from '../../src/expression/language'
import { readSchema } from '../../src/shape/read'

export const NOW = new Date('2031-06-11T09:30:00Z')

/** The names that an expression sees, from a schema for each. */
export const namesOf = (schemas) => ({
  typeOf: (name) => (Object.hasOwn(schemas, name) ? readSchema(schemas[name], name).yields : undefined),
  explainMissing: (name) => `There is no ${name}.`,
  isAction: () => false,
})

/** The checked expression, or a list of issues. */
export const check = (text, schemas, use = 'value', limits = {}) =>
  javascript.checker(limitsFrom(limits))(text, namesOf(schemas), use)

/** Gives `{ value }`, or `{ fault }` for an `invalid_input`. */
export function run(expression, data, { timeZone = 'UTC', limits = {}, use = 'value' } = {}) {
  const clock = () => ({ now: NOW.getTime(), timeZone })
  const interpreter = javascript.interpreter({ limits: limitsFrom(limits), clock, poll() {} })
  const inputs = expression.inputs.map((name) => data[name])
  try {
    return { value: interpreter.settle(interpreter.evaluate(expression, inputs, use), 'result', expression.text) }
  } catch (error) {
    if (error.code === 'invalid_input') return { fault: error.message }
    if (error.code === 'limit_exceeded') return { limit: error.message }
    throw error
  }
}

/** Gives `{ value }`, `{ fault }`, `{ limit }` or `{ refusal }`. */
export function outcomeOf(text, schemas, data, options) {
  const expression = check(text, schemas)
  return Array.isArray(expression) ? { refusal: expression[0].message } : run(expression, data, options)
}
