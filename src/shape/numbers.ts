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

/** The digits of a JSON number that spells out a whole number down to its units, as 1.25e2 does and 1.25e3 doesn't. */
function wholeDigits(token: string): string | undefined {
  const [, sign, whole, fraction = '', exponent = 0] = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i.exec(token) ?? []
  if (whole === undefined) return undefined
  const [digits, point] = [whole + fraction, whole.length + Number(exponent)]
  if (point < 1 || point > digits.length || /[1-9]/.test(digits.slice(point))) return undefined
  return sign + digits.slice(0, point)
}

/** The digits of the whole number that reading this JSON number would turn into another, as 9007199254740993 into …992. */
export function roundedDigits(token: string): string | undefined {
  const digits = token.length < 16 ? undefined : wholeDigits(token)
  return digits !== undefined && exactNumber(token) === undefined ? digits : undefined
}

/** Where a valid JSON text has its first whole number that reading would round, or -1. */
export function roundedNumberAt(json: string): number {
  if (!/[\d.]{16}/.test(json)) return -1
  let inString = false
  for (const { 0: token, index } of json.matchAll(/\\.|"|-?\d[\d.eE+-]*/g)) {
    if (token === '"') inString = !inString
    else if (!inString && roundedDigits(token)) return index
  }
  return -1
}
