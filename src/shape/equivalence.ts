import { remember } from './values'

/** A node of a graph: all that tells it from others but its children, and those in order. */
export interface Outline<T> {
  readonly label: string
  readonly children: readonly T[]
}

/**
 * Gives each node that the roots lead to the first node that is equal to it at every depth, cycles included. Nodes
 * start out grouped by label, and a group is split until the children of all its members are in the same groups.
 */
export function representatives<T>(roots: Iterable<T>, outline: (node: T) => Outline<T>): Map<T, T> {
  const indexes = new Map<T, number>()
  const indexOf = (node: T): number => remember(indexes, node, () => indexes.size)
  for (const root of roots) indexOf(root)
  const labels: string[] = []
  const edges: number[][] = []
  for (const node of indexes.keys()) {
    const { label, children } = outline(node)
    labels.push(label)
    edges.push(children.map(indexOf))
  }

  /** A group goes by the index of its first member. */
  const group = (keys: readonly string[]): number[] => {
    const firsts = new Map<string, number>()
    return keys.map((key, index) => remember(firsts, key, () => index))
  }
  const nodes = [...indexes.keys()]
  for (let groups = group(labels); ; ) {
    const finer = group(edges.map((children, index) => `${groups[index]} ${children.map((child) => groups[child])}`))
    if (finer.every((first, index) => first === groups[index]))
      return new Map(nodes.map((node, index) => [node, nodes[finer[index] as number] as T]))
    groups = finer
  }
}
