import type { Tool } from '@modelcontextprotocol/sdk/types.js'
import { ActionError } from '../../action/error'
import { type Dictionary, isObject } from '../../shape/values'
import { META } from '../names'
import { Unanswered } from './failures'

/** A tool's result, with the text of all that has any. */
export interface ToolResult extends Dictionary {
  readonly text: string
  readonly content: readonly Dictionary[]
  /** The structured content, if `text` was written from it and so has the same numbers. */
  readonly textSource?: unknown
}

/** The type of a tool's output, and how to take that from a result. */
export interface Output {
  readonly schema: object | boolean
  readonly read: (result: ToolResult) => unknown
}

const textOf = ({ type, text, resource, uri }: Dictionary): unknown =>
  type === 'resource' ? Object(resource).text : type === 'resource_link' ? uri : text

/** @throws If the answer is no tool's result. */
export function readResult(answer: Dictionary): ToolResult {
  const { content = [], structuredContent, isError } = answer
  const isBlock = (block: unknown): block is Dictionary =>
    isObject(block) && typeof block.type === 'string' && (block.type !== 'text' || typeof block.text === 'string')
  if (!Array.isArray(content) || !content.every(isBlock) || typeof (isError ?? false) !== 'boolean')
    throw new Unanswered("The MCP server's answer is not a tool's result")
  const texts = content.map(textOf).filter((text) => typeof text === 'string')
  const text = texts.join('\n')
  if (text || structuredContent == null) return { ...answer, content, text }
  return { ...answer, content, text: JSON.stringify(structuredContent), textSource: structuredContent }
}

const CONTENT: Output = {
  schema: {
    type: 'object',
    properties: {
      text: { type: 'string' },
      content: { type: 'array', items: { type: 'object' } },
      structuredContent: { type: 'object' },
    },
    required: ['text', 'content'],
    additionalProperties: false,
  },
  read: ({ text, content, structuredContent }) => ({
    text,
    content,
    ...(isObject(structuredContent) && { structuredContent }),
  }),
}

const TEXT: Output = {
  schema: { type: 'string' },
  read({ text, content }) {
    const binary = content.find((block) => textOf(block) === undefined)
    if (text || !binary) return text
    const message = `The tool gave no text, only a block of the type ${binary.type}. Read it with unstructured: 'content'`
    throw new ActionError({ code: 'invalid_output', message })
  },
}

export function outputOf({ outputSchema, _meta }: Tool, unstructured: 'content' | 'text'): Output {
  if (!outputSchema) return unstructured === 'text' ? TEXT : CONTENT
  if (_meta?.[META.wrapped] !== true) return { schema: outputSchema, read: (result) => result.structuredContent }
  // A chaindrill server has put the output under `result`.
  const { properties, required, $defs } = outputSchema
  return {
    schema: required?.includes('result') ? { ...properties?.result, $defs } : true,
    read: ({ structuredContent }) => Object(structuredContent).result,
  }
}
