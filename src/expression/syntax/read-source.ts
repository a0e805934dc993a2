import { type Expression, parseExpressionAt, tokenizer, tokTypes } from 'acorn'
import { messageOf, tried } from '../../shape/values'
import { cite, Refusal, tooComplex } from '../faults'

const OPTIONS = { ecmaVersion: 2023, preserveParens: true, allowAwaitOutsideFunction: true } as const

const ONE_EXPRESSION =
  'Write one expression. Name its parts with "let" steps, or write (() => { const a = …; return … })().'

/** Whether only semicolons and comments are left. */
const isBlank = (rest: string): boolean =>
  tried(() => [...tokenizer(rest, OPTIONS)].every(({ type }) => type === tokTypes.semi)) ?? false

function adviceFor(text: string): string {
  if (/^\s*(const|let|var|return|if|for|while)\b/.test(text)) return ` ${ONE_EXPRESSION}`
  return /\[\*\]/.test(text) ? ' [*] belongs to paths: here, write list.map(x => x.key).' : ''
}

/** Parses a text that is one JavaScript expression. */
export function readSource(text: string): Expression {
  let tree: Expression
  try {
    tree = parseExpressionAt(text, 0, OPTIONS)
  } catch (error) {
    const reason = messageOf(error).replace(/ \(\d+:\d+\)$/, '')
    if (error instanceof RangeError || /stack space/.test(reason)) throw tooComplex('An expression nests too deeply')
    const at = (error as { pos?: number }).pos ?? 0
    const where = at < text.length ? `at ${cite({ text: text.slice(at, at + 30) })}` : 'at its end'
    throw new Refusal(`${cite({ text })} is not a JavaScript expression: ${reason}, ${where}.${adviceFor(text)}`)
  }
  const rest = text.slice(tree.end)
  if (isBlank(rest)) return tree
  throw new Refusal(`${cite({ text: rest.trim() })} stands after the end of the expression. ${ONE_EXPRESSION}`)
}
