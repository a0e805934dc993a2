/** A number in JSON's own spelling that loses no digit in being read. */
export function exactNumber(text: string): number | undefined {
  const [, whole, fraction = ''] = /^-?(0|[1-9]\d*)(?:\.(\d+))?(?:[eE][+-]?\d+)?$/.exec(text) ?? []
  if (whole === undefined) return undefined
  const digits = (spelling: string): string =>
    spelling
      .replace(/e.*|\D/g, '')
      .replace(/^0+/, '')
      .replace(/(?<!0)0+$/, '')
  const number = Number(text)
  return Number.isFinite(number) && digits(String(number)) === digits(whole + fraction) ? number : undefined
}

const WHOLE = /^-?\d{16,}(\.0+)?$/

/** Whether reading this JSON number would turn a whole number into another, as 9007199254740993 becomes …992. */
export const isRounded = (token: string): boolean => WHOLE.test(token) && exactNumber(token) === undefined

/** Where a valid JSON text has its first whole number that reading would round, or -1. */
export function roundedNumberAt(json: string): number {
  if (!/\d{16}/.test(json)) return -1
  let inString = false
  for (const { 0: token, index } of json.matchAll(/\\.|"|-?\d[\d.eE+-]*/g)) {
    if (token === '"') inString = !inString
    else if (!inString && isRounded(token)) return index
  }
  return -1
}
