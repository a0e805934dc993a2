import type { Callable } from '../../action/callable'
import type { Catalogue } from '../../catalogue/catalogue'
import { reachOf } from '../../catalogue/reach'
import { sealsWithin } from '../../shape/inspect'
import { printName } from '../../shape/print'
import type { Shape } from '../../shape/shape'
import { clip, oneLine, quote, suggest } from '../../shape/text'
import { memoize } from '../../shape/values'
import { selection } from '../offer'
import { faultyReply } from '../proposal'

/** How many replies of a turn may do nothing but load. Each further one takes a round. */
export const FREE_LOADS = 3

const LONGEST_SUMMARY = 80

const sealsIn = memoize((shape: Shape) => sealsWithin(shape.cases))

const sentencesOf = ({ description = '' }: Callable): string[] => description.trim().split(/(?<=[.!?])\s+|\n+/)

/** One line for each action: its name, and the first sentence of its description that is no boilerplate. */
export const indexOf: (catalogue: Catalogue) => string = memoize((catalogue) => {
  const { actions } = reachOf(catalogue)
  const uses = new Map<string, number>()
  for (const sentence of actions.flatMap(sentencesOf)) uses.set(sentence, (uses.get(sentence) ?? 0) + 1)
  const lineFor = (action: Callable): string => {
    const sentences = sentencesOf(action)
    const summary = sentences.find((sentence) => (uses.get(sentence) as number) < 3) ?? sentences[0] ?? ''
    return [printName(action.name), oneLine(clip(summary, LONGEST_SUMMARY))].filter(Boolean).join(': ')
  }
  return actions.map(lineFor).join('\n')
})

/** A read is a better source of an ID than a write, and one that needs few other IDs better than one that needs many. */
const costOf = ({ sideEffects, input }: Callable): number =>
  (sideEffects === false ? 0 : 1000) + sealsIn(input.accepts).size

/** One more action that gives a sealed ID which these need and have no source for. */
function missingSource(catalogue: Catalogue, names: ReadonlySet<string>): Callable | undefined {
  const sources = [
    ...reachOf(selection(catalogue, names)).actions.map(({ output }) => output),
    ...catalogue.context.values(),
  ]
  const given = new Set(sources.flatMap(({ yields }) => [...sealsIn(yields)]))
  const others = reachOf(catalogue).actions.filter(({ name }) => !names.has(name))
  // The needs of the last source come first: it may be all that the earlier ones wait for.
  for (const name of [...names].reverse()) {
    for (const seal of sealsIn((catalogue.actions.get(name) as Callable).input.accepts)) {
      const givers = given.has(seal) ? [] : others.filter(({ output }) => sealsIn(output.yields).has(seal))
      if (givers.length > 0) return givers.reduce((best, other) => (costOf(other) < costOf(best) ? other : best))
    }
  }
  return undefined
}

/** These names, and those of a source for each sealed ID that their actions need. */
export function withSources(catalogue: Catalogue, wanted: Iterable<string>): Set<string> {
  const names = new Set([...wanted].filter((name) => catalogue.actions.has(name)))
  for (let source = missingSource(catalogue, names); source; source = missingSource(catalogue, names))
    names.add(source.name)
  return names
}

/** The names in a reply's `load`. Throws on a faulty one. */
export function readLoad(catalogue: Catalogue, load: unknown): string[] {
  const names: unknown[] = [load ?? []].flat()
  for (const name of names) {
    if (typeof name !== 'string') throw faultyReply('"load" is a list of the names of actions.')
    if (!catalogue.actions.has(name))
      throw faultyReply(
        `There is no action ${quote(name)} to load.${suggest(name, catalogue.actions.keys(), 'actions')}`,
      )
  }
  return names as string[]
}
