// Public tool sets, which are not in this repository. docs/figures.md says where they come from.
import { existsSync, readFileSync } from 'node:fs'

/** Each tool's input and output are JSON Schemas. */
export type Tools = Record<string, { description: string; input: object; output: object }>

const folder = process.env.CORPUS ?? '../shared/corpus'

export const hasCorpus = existsSync(folder)

export const NO_CORPUS = 'skipped. Set CORPUS to a folder with the tool sets; see docs/figures.md.'

export function toolsOf(set: 'tools-bfcl' | 'plans-executable' | 'plans-glaive'): Tools {
  const file = JSON.parse(readFileSync(`${folder}/${set}.json`, 'utf8'))
  return set === 'tools-bfcl' ? file : file.tools
}
