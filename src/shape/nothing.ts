// Registered symbols, since a program may load two copies of this package.

/** What an index, a `find` or a key did not find. Unlike `undefined`, it never leaves a parameter out. */
export const NOT_FOUND: unique symbol = Symbol.for('chaindrill.notFound')

/** The value of a step that was skipped, and of whatever can't be worked out without it. */
export const SKIPPED: unique symbol = Symbol.for('chaindrill.skipped')

/** Whether a value is a "kind of nothing": `undefined`, `NOT_FOUND` or `SKIPPED`. */
export const isNothing = (value: unknown): boolean => value === undefined || typeof value === 'symbol'

export const isNullish = (value: unknown): boolean => value === null || isNothing(value)
