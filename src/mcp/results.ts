import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js'
import type { ActionError } from '../action/error'
import { publicError } from '../action/public-error'
import type { Metadata } from '../action/types'
import { toPlainJson } from '../shape/plain-json'
import type { Dictionary } from '../shape/values'
import { META } from './names'

/** The result as structured content, and as text for the clients that read only that. */
export function success(object: unknown): CallToolResult {
  const structuredContent = toPlainJson(object) as Dictionary
  return { content: [{ type: 'text', text: JSON.stringify(structuredContent) }], structuredContent }
}

/** What a chain's calls came to, which tells a model what has already been done. */
export const stepsOf = ({ steps }: Metadata): object[] =>
  steps.map(({ id, action, status }) => ({ id, action, status }))

/**
 * A failure as a tool's result, so that the model can read it. It has no structured content, which clients would hold
 * to the output schema, and no pending approvals, whose inputs may hold context values.
 *
 * @param wrote A write was done, or may have been, so a program must not simply send the call again.
 */
export function failure(cause: ActionError, steps?: object[], wrote = false): CallToolResult {
  const { code, message, action, path, issues } = publicError(cause)
  const unapproved = `${action} needs approval, which no tool call can give: ask the user to do it another way`
  const error = { code, message: code === 'approval_required' ? unapproved : message, action, path, issues }
  const text = JSON.stringify({ error, steps })
  const forPrograms = { code, message: error.message, ...(wrote && { wrote }) }
  return { isError: true, content: [{ type: 'text', text }], _meta: { [META.error]: forPrograms } }
}
