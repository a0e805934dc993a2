import type { Op } from '../program/program'
import { canonical } from '../shape/codec'
import { itemsOf } from '../shape/path'
import { once } from '../shape/values'
import { parseBigint, parseDate } from '../shape/wire'

/** Reads a string as a date or a bigint when it is compared with one, since JSON can write neither. */
function like(other: unknown, value: unknown): unknown {
  if (typeof value !== 'string') return value
  return (other instanceof Date ? parseDate(value) : typeof other === 'bigint' ? parseBigint(value) : value) ?? value
}

const isNumeric = (value: unknown): boolean => typeof value === 'number' || typeof value === 'bigint'

/** Negative, zero or positive; NaN for values that have no order between them. Nothing is coerced. */
function order(left: unknown, right: unknown): number {
  const [a, b] = [like(right, left), like(left, right)] as [number, number]
  const alike = [isNumeric, (value: unknown) => typeof value === 'string', (value: unknown) => value instanceof Date]
  if (!alike.some((test) => test(a) && test(b))) return Number.NaN
  return a < b ? -1 : a > b ? 1 : a >= b ? 0 : Number.NaN
}

/** The test for being equal to a value, whose text is worked out once however long a list is searched for it. */
function equalTo(right: unknown): (left: unknown) => boolean {
  const text = once(() => canonical(right))
  return (left) => {
    if (left === right) return true
    if (typeof left === typeof right && typeof left !== 'object') return false
    return (
      order(left, right) === 0 || (typeof left === 'object' && typeof right === 'object' && canonical(left) === text())
    )
  }
}

/** Whether a `when` holds. An absent value meets `missing` and no other op; `null` is `missing`, but can be compared. */
export function holds(subject: unknown, op: Op, value: unknown): boolean {
  if (op === 'exists' || op === 'missing') return (subject === undefined || subject === null) === (op === 'missing')
  if (subject === undefined || value === undefined) return false
  switch (op) {
    case 'eq':
      return equalTo(value)(subject)
    case 'ne':
      return !equalTo(value)(subject)
    case 'lt':
      return order(subject, value) < 0
    case 'le':
      return order(subject, value) <= 0
    case 'gt':
      return order(subject, value) > 0
    case 'ge':
      return order(subject, value) >= 0
    case 'contains':
      if (typeof subject === 'string') return typeof value === 'string' && subject.includes(value)
      return itemsOf(subject)?.some(equalTo(value)) ?? false
  }
}
