import type { Catalogue } from '../catalogue/catalogue'
import {
  type CallStep,
  isComputation,
  type LetStep,
  type Literal,
  naturalValue,
  type Program,
  pathOf,
  type Term,
} from '../program/program'
import { encodeValue, type Json } from '../shape/codec'
import { formatPath } from '../shape/path'
import { isKeyed, isList, isRecord, type Shape } from '../shape/shape'
import { declares, EXPRESSION_KEY, isTuple, needsTag, TUPLE_REST, takesNull } from '../shape/wire'

type JsonObject = { [key: string]: Json }

function unwritable(term: Term, why: string): TypeError {
  return new TypeError(`${formatPath(pathOf(term.at))} has no wire form: ${why}`)
}

function jsonText(term: Literal): string {
  const value = naturalValue(term)
  try {
    const text = JSON.stringify(value)
    if (JSON.stringify(encodeValue(JSON.parse(text))) === JSON.stringify(encodeValue(value))) return text
  } catch {}
  throw unwritable(term, 'a value of unknown type must be plain JSON')
}

/** A date or a bigint as the text that stands for it. */
const asText = (value: unknown): string | undefined =>
  value instanceof Date ? value.toISOString() : typeof value === 'bigint' ? String(value) : undefined

/** A checked chain's root, as a model that is held to `response_format` would write it. */
export function encode({ syntax, language }: Catalogue, { isPlan, steps, result }: Program): JsonObject {
  const wrap = (place: Shape, key: string, link: Json): Json => (declares(place, key) ? { _call: link } : link)
  const call = ({ action, params }: CallStep): JsonObject => ({
    [syntax.name]: action.name,
    [syntax.params]: write(params),
  })

  function literal(term: Literal): Json {
    const { type } = term
    if (type.kind === 'unknown' && term.fixed) return { _json: jsonText(term) }
    if (term.kind === 'scalar') return asText(term.value) ?? (term.value as Json)
    if (term.kind === 'list') {
      const items = term.items.map(write)
      if (!isList(type) || !isTuple(type)) return items
      const rest = items.splice(type.items.length)
      return { ...Object.fromEntries(items.entries()), ...(type.rest && { [TUPLE_REST]: rest }) }
    }
    if (!isKeyed(type) || isRecord(type))
      return { _entries: term.entries.map(({ key, value }) => ({ key: write(key as Term), value: write(value) })) }
    return Object.fromEntries(
      term.entries.map(({ key, value }) => {
        if (typeof key !== 'string') throw unwritable(value, 'its schema does not declare this key')
        return [key, write(value)]
      }),
    )
  }

  function write(term: Term): Json {
    switch (term.kind) {
      case 'absent':
      case 'fault':
        return takesNull(term.shape) ? { _omit: true } : null
      case 'compatible':
        return write(term.value)
      case 'expression':
        return wrap(term.shape, EXPRESSION_KEY, { [EXPRESSION_KEY]: term.computation.text })
      case 'text':
        return wrap(term.shape, '_text', { _text: term.template })
      case 'reference': {
        const { from, text } = term.reference
        if (!term.call) return wrap(term.shape, '_ref', { _ref: text })
        return wrap(term.shape, syntax.name, {
          ...call(steps[from as number] as CallStep),
          ...(text && { select: text }),
        })
      }
      default:
        return needsTag(term.shape, term.type) ? { _as: term.type.kind, value: literal(term) } : literal(term)
    }
  }

  if (!isPlan) return { [syntax.root as string]: call(steps.at(-1) as CallStep) }
  // A condition's scalar is written as it is; under `_json` it would cost a model twice the quotes.
  const operand = (value: Term | undefined): Json => {
    if (value?.kind !== 'scalar') return value ? write(value) : null
    return asText(value.value) ?? JSON.parse(jsonText(value))
  }
  const condition = ({ when }: CallStep): Json => {
    if (!when || isComputation(when)) return when?.text ?? null
    return { path: when.subject.text, op: when.op, value: operand(when.value) }
  }
  return {
    steps: steps.map((step): Json => {
      if (step.kind !== 'call')
        return { id: step.id, let: (step as LetStep).value.text, each: null, when: null, call: null }
      return {
        id: step.id,
        ...(language && { let: null }),
        each: step.each?.text ?? null,
        when: condition(step),
        call: call(step),
      }
    }),
    result: result.map(({ name, value }) => ({ name, value: write(value) })),
  }
}
