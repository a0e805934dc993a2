import { existsSync, readFileSync } from 'node:fs'
import Ajv from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import { createAction } from 'chaindrill'
import { jsonSchema } from 'chaindrill/json-schema'
import { engineOf } from '../../src/chain/executor'
import { formatFor } from '../../src/format/format'

export const TARGETS = ['openai', 'anthropic', 'gemini', 'grammar']

export const admitsOf = (schema) => addFormats(new Ajv({ strict: false, unicodeRegExp: false })).compile(schema)
export const declinable = (executor, target) => formatFor(engineOf(executor).catalogue, target, { decline: true })
export const follow = (root, node) => (node.$ref ? follow(root, root.$defs[node.$ref.split('/').at(-1)]) : node)

const MISFIT = Symbol('misfit')

/** A chain in wire form, as a model held to this schema would write it: params as text, and optional keys left out. */
export function writtenFor(root, wire) {
  const write = (given, value, key) => {
    const node = follow(root, given)
    if (node.anyOf) {
      const fitting = node.anyOf.map((member) => write(member, value, key)).filter((written) => written !== MISFIT)
      return fitting.length > 0 ? fitting[0] : MISFIT
    }
    if (key === 'params' && node.type === 'string') return JSON.stringify(value)
    const kind = value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value
    const types = [node.type].flat().map((type) => (type === 'integer' ? 'number' : type))
    if (!types.includes(kind) || (node.enum && !node.enum.includes(value))) return MISFIT
    if (kind !== 'array' && kind !== 'object') return value
    if (kind === 'object' && node.required.some((name) => !Object.hasOwn(value, name))) return MISFIT
    const entries = []
    for (const [name, child] of Object.entries(value)) {
      const place = node.items ?? node.properties[name]
      const written = place ? write(place, child, name) : MISFIT
      if (written !== MISFIT) entries.push([name, written])
      else if (child !== null || !place || node.items || node.required.includes(name)) return MISFIT
    }
    return kind === 'array' ? entries.map(([, item]) => item) : Object.fromEntries(entries)
  }
  const written = write(root, wire)
  return written === MISFIT ? undefined : written
}

const corpusFile = (name) => new URL(`../../../shared/corpus/${name}`, import.meta.url)
export const hasCorpus = existsSync(corpusFile(''))
export const corpus = (name) => {
  const text = readFileSync(corpusFile(name), 'utf8')
  return name.endsWith('.jsonl')
    ? text
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line))
    : JSON.parse(text)
}

export const toolActions = (tools) =>
  Object.fromEntries(
    Object.entries(tools).map(([name, { description, input, output = {} }]) => [
      name,
      createAction({
        description,
        schema: { input: jsonSchema(input), output: jsonSchema(output) },
        execute: () => null,
      }),
    ]),
  )
