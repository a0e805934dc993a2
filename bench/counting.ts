// Trivial actions and chains over them, so that all that is timed is the cost of checking and running.
import { createAction } from 'chaindrill'
import { z } from 'zod'

export const schemas = () => ({ input: z.object({ n: z.number(), label: z.string() }), output: z.number() })

export const increment = async ({ n }: { n: number }): Promise<number> => n + 1

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index)

/** Each action has schemas of its own. */
export const catalogue = (size: number, sideEffects = true, create = createAction) =>
  Object.fromEntries(
    range(size).map((index) => [`add${index}`, create({ schema: schemas(), sideEffects, execute: increment })]),
  )

export const call = (index: number, n: unknown) => ({ action: `add${index % 10}`, params: { n, label: 'step' } })

export const tree = (depth: number) => range(depth).reduce<unknown>((inner, index) => call(index, inner), 0) as never

export const plan = (length: number) =>
  ({
    steps: range(length).map((index) => ({
      id: `s${index}`,
      call: call(index, index === 0 ? 0 : { _ref: `s${index - 1}` }),
    })),
  }) as never
