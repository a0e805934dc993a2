import { type At, into } from '../program/program'
import { looksLike, tagsOf } from '../shape/inspect'
import { typeName } from '../shape/print'
import { type Case, isKeyed, Shape, union } from '../shape/shape'
import { quote } from '../shape/text'
import { type Dictionary, own } from '../shape/values'
import type { Findings } from './findings'
import { found } from './messages'

/**
 * Where an object's tag names no member of its union, replaces the issues since `checkpoint` with one that lists every tag.
 * Those of the nearest member would speak as if it were the only one.
 */
export function reportUnknownTag(
  findings: Findings,
  checkpoint: number[],
  members: readonly Case[],
  node: Dictionary,
  at: At,
): void {
  const tags = members.map((type) => new Map(isKeyed(type) ? tagsOf(type) : []))
  for (const issue of findings.issues.slice(checkpoint[0])) {
    if (issue.at?.parent !== at || issue.code === 'literal_not_allowed') continue
    const key = issue.at?.key as string
    const [tag, fields] = [own(node, key), tags.flatMap((some) => some.get(key) ?? [])]
    const all = new Shape(() => union(fields))
    if (fields.length < members.length || Object(tag) === tag || all.cases.some((type) => looksLike(type, tag)))
      continue
    findings.rewind(checkpoint)
    findings.add(
      issue.code,
      into(at, key),
      () => `Expected ${quote(key)} to be ${typeName(all)}, found ${found(tag, all)}.`,
    )
    return
  }
}
