import type { Identity, Middleware } from '../action/types'

const STRANGER: unique symbol = Symbol.for('chaindrill.stranger')

/** Who reads events. One with no identity is the program itself, unless it is marked as a stranger. */
export interface Viewer {
  readonly identity?: Identity | undefined
  readonly [STRANGER]?: boolean
}

export const isStranger = (viewer: Viewer): boolean => viewer[STRANGER] === true

/** The viewer in a call's `ctx` or in a subscription's options, with nothing else. */
export const viewerOf = (from: Viewer): Viewer => ({ identity: from.identity, [STRANGER]: isStranger(from) })

/** Marks the calls of an outside caller who has no identity, whose `ctx` would otherwise look like the program's own. */
export const markStranger: Middleware = ({ ctx }, next) => {
  Reflect.set(ctx, STRANGER, true)
  return next()
}
