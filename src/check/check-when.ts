import { type At, type Condition, into, OPS, type Op, sourcesIn, sourcesOf, type Term } from '../program/program'
import { childrenOf, hasSecret } from '../shape/inspect'
import { typeName } from '../shape/print'
import { type Case, isList, type Shape, UNKNOWN } from '../shape/shape'
import { suggest } from '../shape/text'
import { kindOf } from '../shape/values'
import { found } from './messages'
import type { PlanScope } from './plan-scope'
import type { Reader } from './reader'
import { mendLongNumber, mendScalar, readScalar } from './scalars'

const isOrdering = (op: Op): boolean => op === 'lt' || op === 'le' || op === 'gt' || op === 'ge'

/** The kinds of value that a case can be compared with. */
function comparesWith(type: Case): string[] {
  if (type.kind === 'enum') return [...type.values].map(kindOf)
  if (type.kind === 'bigint') return ['bigint', 'number', 'string']
  return type.kind === 'date' ? ['date', 'string'] : [type.kind]
}

/** The cases that the value is compared with, or nothing if the op makes no sense for the subject. */
function operandsOf({ cases }: Shape, op: Op): readonly Case[] {
  if (op === 'eq' || op === 'ne') return cases
  return cases.flatMap((type): readonly Case[] => {
    const kinds = comparesWith(type)
    if (type.kind === 'unknown') return [type]
    if (isOrdering(op))
      return type.kind === 'enum' ? [...new Set(kinds)].flatMap(plain) : kinds.flatMap(plain).length > 0 ? [type] : []
    if (isList(type)) return childrenOf(type).flatMap((item) => item.cases)
    return type.kind !== 'date' && type.kind !== 'bigint' && kinds.includes('string') ? plain('string') : []
  })
}

const plain = (kind: string): Case[] => (kind === 'string' || kind === 'number' ? [{ kind }] : [])

/** Whether the comparison could ever go either way. `null` may be compared with anything. */
function isComparable(operands: readonly Case[], value: Term): boolean {
  if (operands.some(({ kind }) => kind === 'unknown')) return true
  if (value.kind === 'scalar')
    return value.value === null || operands.some((type) => readScalar(type, value.value) !== undefined)
  const kinds =
    value.kind === 'reference' || value.kind === 'expression'
      ? sourcesOf(value).flatMap(({ shape }) => shape.cases.flatMap(comparesWith))
      : [value.kind === 'text' ? 'string' : value.kind]
  return (
    kinds.includes('unknown') ||
    kinds.includes('fault') ||
    operands.some((type) => comparesWith(type).some((kind) => kinds.includes(kind)))
  )
}

/** Checks a step's `when`. */
export function readCondition(reader: Reader, scope: PlanScope, node: unknown, at: At): Condition | undefined {
  const { findings } = reader
  const when = findings.readObject(node, at, 'a condition', ['path', 'op', 'value'])
  if (!when) return undefined
  const [opAt, valueAt] = [into(at, 'op'), into(at, 'value')]
  const subject = scope.resolve(when.path, into(at, 'path'), '', 'when')
  const op = OPS.find((name) => name === when.op) ?? findings.mendCase(when.op, OPS, opAt)
  if (!op) return findings.add('invalid_value', opAt, () => `${found(when.op)} is not an op.${suggest('', OPS, 'ops')}`)
  if (findings.mode === 'mend' && typeof when.value === 'bigint') {
    // Such a number is compared by its digits, which only a bigint or a string has.
    const digits = mendLongNumber(findings, subject?.shape ?? UNKNOWN, when.value, valueAt)
    if (digits === undefined) return undefined
    when.value = digits
  }
  if (op === 'exists' || op === 'missing') return subject && { subject, op }
  if (when.value === undefined)
    return findings.add('missing_param', valueAt, () => `"${op}" needs a "value" to compare with.`)

  const read = (node: unknown): Term => reader.value(node, UNKNOWN, valueAt, { links: scope, free: true })
  let value = read(when.value)
  if (!subject) return undefined
  const secret = [subject, ...sourcesIn(value)].find(({ shape }) => hasSecret(shape))
  if (secret)
    return findings.add(
      'type_mismatch',
      at,
      () => `${secret.text} is a secret, or may hold one, and cannot be compared.`,
    )
  const operands = operandsOf(subject.shape, op)
  if (operands.length === 0)
    return findings.add(
      'type_mismatch',
      opAt,
      () => `"${op}" cannot be used on ${subject.text}, which is ${typeName(subject.shape)}.`,
    )
  if (!isComparable(operands, value)) {
    const mended = findings.mode === 'mend' ? mendScalar(findings, operands, when.value, valueAt) : undefined
    const what =
      value.kind === 'reference'
        ? `${value.reference.text}, which is ${typeName(value.reference.shape)}`
        : found(when.value)
    const message = (): string =>
      `${subject.text} is ${typeName(subject.shape)}, and "${op}" cannot compare it with ${what}.`
    if (mended === undefined)
      return findings.add(
        value.kind === 'reference' || value.kind === 'text' || value.kind === 'expression'
          ? 'type_mismatch'
          : 'invalid_value',
        valueAt,
        message,
      )
    value = read(mended)
  }
  return { subject, op, value }
}
