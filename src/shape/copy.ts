import { builtInOf, type Dictionary, put } from './values'

/** How deep a walk looks into a value. */
export const DEEPEST = 1000

/** A part with more values than this is remembered, so that it is walked once. A smaller one is cheaper to walk again. */
export const SMALL_PART = 16

const { slice } = Object.getPrototypeOf(Uint8Array.prototype) as Uint8Array

/** The copy of a value that holds no others, or the value itself where none can be made. */
function copyLeaf(value: object, builtIn: string | undefined): unknown {
  if (builtIn === 'Date') return new Date(value as Date)
  if (builtIn === 'URL') return new URL(value as URL)
  if (builtIn !== 'ArrayBuffer' && builtIn !== 'view') return value
  // Bytes that were transferred elsewhere can't be read.
  if ((value as ArrayBuffer).byteLength === 0) return value
  if (!ArrayBuffer.isView(value)) return (value as ArrayBuffer).slice(0)
  const { buffer, byteOffset, byteLength } = value
  // A Buffer's own `slice` would share its memory.
  return 'length' in value ? slice.call(value) : new DataView(buffer.slice(byteOffset, byteOffset + byteLength))
}

class Copier {
  /** The containers that are being copied, outermost first, and their copies. */
  private readonly above: object[] = []
  private readonly unfinished: object[] = []
  private readonly large = new Map<object, object>()
  private visited = 0

  copy(value: object): unknown {
    const builtIn = builtInOf(value)
    if (builtIn !== 'Object' && builtIn !== 'Array' && builtIn !== 'Map' && builtIn !== 'Set')
      return copyLeaf(value, builtIn)
    const depth = this.above.indexOf(value)
    const known = depth >= 0 ? this.unfinished[depth] : this.large.get(value)
    if (known || this.above.length > DEEPEST) return known ?? value
    const before = this.visited
    this.above.push(value)
    const copy =
      builtIn === 'Object'
        ? this.object(value as Dictionary)
        : builtIn === 'Array'
          ? this.list(value as unknown[])
          : this.collection(value as Set<unknown>)
    this.above.pop()
    this.unfinished.pop()
    if (this.visited - before > SMALL_PART) this.large.set(value, copy)
    return copy
  }

  private child(value: unknown): unknown {
    this.visited++
    return typeof value === 'object' && value !== null ? this.copy(value) : value
  }

  private object(value: Dictionary): object {
    const copy = { ...value }
    if (value.constructor !== Object) Object.setPrototypeOf(copy, Object.getPrototypeOf(value))
    this.unfinished.push(copy)
    for (const key in copy) {
      const child = copy[key]
      this.visited++
      if (typeof child === 'object' && child !== null) put(copy, key, this.copy(child))
    }
    return copy
  }

  private list(value: unknown[]): object {
    const copy = value.slice()
    this.unfinished.push(copy)
    this.visited += copy.length
    for (let index = 0; index < copy.length; index++) {
      const child = copy[index]
      if (typeof child === 'object' && child !== null) copy[index] = this.copy(child)
    }
    return copy
  }

  private collection(value: Set<unknown> | Map<unknown, unknown>): object {
    const copy = 'get' in value ? new Map() : new Set()
    this.unfinished.push(copy)
    for (const [key, child] of value.entries()) {
      if (copy instanceof Map) copy.set(this.child(key), this.child(child))
      else copy.add(this.child(child))
    }
    return copy
  }
}

/**
 * A copy that no change to the original can reach: of plain objects, lists, maps, sets, dates, URLs and bytes at any
 * depth. An instance of another class may have private state, and is passed as it is.
 */
export const copyOf = <T>(value: T): T =>
  typeof value === 'object' && value !== null ? (new Copier().copy(value) as T) : value
