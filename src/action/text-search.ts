import { remember } from '../shape/values'

/** Where a text was found: its start, and the index after its end. */
export type TextRange = readonly [start: number, end: number]

/** Up to this many texts, the engine's own search for each in turn is faster than one pass for all. */
const FEW = 32

const BASE = 0x01000193

/** The hash of each beginning of a text. From two of them follows the hash of the part between. */
function prefixHashes(text: string): Int32Array {
  const hashes = new Int32Array(text.length + 1)
  for (let at = 0; at < text.length; at++) hashes[at + 1] = Math.imul(hashes[at] as number, BASE) + text.charCodeAt(at)
  return hashes
}

/** A length of part, and `BASE` to that power. */
interface Width {
  readonly length: number
  readonly power: number
}

function widthOf(length: number): Width {
  let power = 1
  for (let index = 0; index < length; index++) power = Math.imul(power, BASE)
  return { length, power }
}

/** The hash of the part of a text that starts at `at`. It is cut to 30 bits, which a `Set` holds without boxing. */
const hashAt = (hashes: Int32Array, at: number, { length, power }: Width): number =>
  ((hashes[at + length] as number) - Math.imul(hashes[at] as number, power)) & 0x3fffffff

/** The texts whose lengths lie between two powers of two. They are told first by their heads, of the shorter length. */
interface Group {
  readonly head: Width
  readonly heads: Set<number>
  readonly widths: Map<number, Width>
  readonly wholes: Set<number>
}

/** A growing set of texts, and the search for all of them at once (Rabin–Karp), at a cost that their number hardly affects. */
export class TextSearch {
  private readonly texts = new Set<string>()
  private readonly groups = new Map<number, Group>()
  private readonly unindexed: string[] = []

  /** The length of the longest text. */
  longest = 0

  get size(): number {
    return this.texts.size
  }

  has(text: string): boolean {
    return this.texts.has(text)
  }

  add(text: string): void {
    if (text === '' || this.texts.has(text)) return
    this.texts.add(text)
    this.longest = Math.max(this.longest, text.length)
    this.unindexed.push(text)
  }

  /** Every place of every text, in no order. Two places of the same text do not overlap. */
  rangesIn(text: string): TextRange[] {
    return this.size > FEW ? this.searchAtOnce(text) : this.searchInTurn(text)
  }

  private searchInTurn(text: string): TextRange[] {
    const ranges: TextRange[] = []
    for (const part of this.texts) {
      for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + part.length))
        ranges.push([at, at + part.length])
    }
    return ranges
  }

  private searchAtOnce(text: string): TextRange[] {
    for (const part of this.unindexed.splice(0)) this.index(part)
    const hashes = prefixHashes(text)
    const ranges: TextRange[] = []
    for (const { head, heads, widths, wholes } of this.groups.values()) {
      let lastEnds: Map<number, number> | undefined
      for (let at = 0; at + head.length <= text.length; at++) {
        if (!heads.has(hashAt(hashes, at, head))) continue
        for (const width of widths.values()) {
          const end = at + width.length
          if (end > text.length) continue
          const hash = hashAt(hashes, at, width)
          if (!wholes.has(hash) || at < (lastEnds?.get(hash) ?? 0) || !this.has(text.slice(at, end))) continue
          lastEnds = (lastEnds ?? new Map()).set(hash, end)
          ranges.push([at, end])
        }
      }
    }
    return ranges
  }

  private index(text: string): void {
    const length = 2 ** (31 - Math.clz32(text.length))
    const group = remember(this.groups, length, () => ({
      head: widthOf(length),
      heads: new Set<number>(),
      widths: new Map(),
      wholes: new Set<number>(),
    }))
    const hashes = prefixHashes(text)
    const width = remember(group.widths, text.length, () => widthOf(text.length))
    group.heads.add(hashAt(hashes, 0, group.head))
    group.wholes.add(hashAt(hashes, 0, width))
  }
}
