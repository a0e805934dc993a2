/** About what an object and a slot in it take in a JavaScript engine, in bytes. */
const [OBJECT, SLOT] = [64, 16]

/** About how much memory a value holds. Its JSON would say too little: `{}` is two bytes there. */
export function memoryBytes(root: unknown): number {
  const seen = new Set<object>()
  const due = [root]
  let bytes = 0
  while (due.length > 0) {
    const value = due.pop()
    bytes += typeof value === 'string' ? SLOT + value.length * 2 : SLOT
    if (typeof value !== 'object' || value === null || seen.has(value)) continue
    seen.add(value)
    bytes += OBJECT
    if (ArrayBuffer.isView(value)) bytes += value.byteLength
    else if (Array.isArray(value) || value instanceof Set) for (const item of value) due.push(item)
    else for (const [key, child] of value instanceof Map ? value : Object.entries(value)) due.push(key, child)
  }
  return bytes
}
