import type { At } from '../program/program'
import { looksLike } from '../shape/inspect'
import { exactNumber } from '../shape/numbers'
import type { Case, Shape } from '../shape/shape'
import { parseBigint, parseDate } from '../shape/wire'
import type { Findings } from './findings'
import { ROUNDED } from './messages'

/** The natural value of a node that is written for a scalar case, or `undefined` if it is not one. */
export function readScalar(type: Case, node: unknown): unknown {
  if (type.kind === 'date' && typeof node === 'string') return parseDate(node)
  if (type.kind === 'bigint' && typeof node === 'string') return parseBigint(node)
  if (type.kind === 'bigint' && Number.isSafeInteger(node)) return BigInt(node as number)
  if (typeof node === 'number' && !Number.isFinite(node)) return undefined
  return looksLike(type, node) ? node : undefined
}

/** The value that a model plainly meant by a scalar of the wrong type, or `undefined` where that would be a guess. */
export function mendScalar(findings: Findings, cases: readonly Case[], node: unknown, at: At): unknown {
  const fits = (value: unknown): boolean => value !== undefined && cases.some((type) => looksLike(type, value))
  if (Number.isSafeInteger(node) && fits(String(node)))
    return findings.repair(at, String(node), 'Read a whole number as text')
  if (typeof node !== 'string') return undefined
  const number = exactNumber(node)
  if (fits(number)) return findings.repair(at, number, 'Read text as a number')
  const truth = /^(true|false)$/i.test(node) ? node.toLowerCase() === 'true' : undefined
  if (fits(truth)) return findings.repair(at, truth, 'Read text as a boolean')
  return findings.mendCase(node, new Set(cases.flatMap((type) => (type.kind === 'enum' ? [...type.values] : []))), at)
}

/** The digits of a reply's long whole number, where its place takes them as text and would not take it as a number. */
export function mendLongNumber(findings: Findings, { cases }: Shape, node: bigint, at: At): string | undefined {
  const digits = String(node)
  const takesDigits = cases.some((type) => type.kind !== 'unknown' && readScalar(type, digits) !== undefined)
  const takesNumber = cases.some(({ kind }) => kind === 'number' || kind === 'unknown')
  if (cases.some(({ kind }) => kind === 'bigint') || (takesDigits && !takesNumber))
    return findings.repair(at, digits, 'Kept the digits of a long whole number')
  return findings.add('invalid_value', at, () => `This is ${ROUNDED}`)
}
