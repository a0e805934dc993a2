/** What the failure of a tool's call says of whether the tool ran. Only a clear refusal says that it did not. */

import { ActionError, type ErrorCode, unavailable } from '../../action/error'
import { isRefusalStatus, neverConnected, outcomeUnknown } from '../../rpc/delivery'
import { type Dictionary, messageOf } from '../../shape/values'
import { META } from '../names'

/** The server took the call, and its outcome can't be learnt. */
export class Unanswered extends Error {}

/** JSON-RPC's codes for a request that is not taken, then MCP's for a missing resource, header, capability or sign-in. */
const REFUSALS = [-32700, -32600, -32601, -32602, -32002, -32020, -32021, -32022, -32042]

/** How the official SDKs report that a tool has run and given a faulty result. They use a refusal's code for it. */
const FAULTY_OUTPUT =
  /^(MCP error -\d+: )*(Output validation error|Invalid tools\/call result|Invalid task creation result|Structured content does not match|Failed to validate structured content|Tool \S+ has an output schema)/

/** How a proxy that is built on the official SDK reports, as a tool's error, that it lost or gave up on the real server. */
const LOST_BY_PROXY = /^MCP error -3200[01]: /

/** The codes of a chaindrill server's failures that mean the same on this side. */
const PASSED_ON: readonly ErrorCode[] = [
  'invalid_input',
  'invalid_output',
  'outcome_unknown',
  'approval_denied',
  'unauthenticated',
  'forbidden',
  'not_found',
  'conflict',
  'rate_limited',
  'unavailable',
]

const isRpcError = (thrown: unknown): boolean => /^(Mcp|Protocol)Error$/.test(Object(thrown).name)

/** Version 2 has the HTTP status in `status`. Version 1 has it in `code`, or for its older transport in the message. */
function statusOf(thrown: unknown): number | undefined {
  if (isRpcError(thrown)) return undefined
  const { status, code } = Object(thrown)
  const named = /^Error POSTing to endpoint \(HTTP (\d+)\)/.exec(messageOf(thrown))?.[1]
  return [status, code, Number(named)].find((value) => Number.isInteger(value) && value >= 100)
}

function isRefusal(thrown: unknown): boolean {
  if (isRpcError(thrown)) return REFUSALS.includes(Object(thrown).code)
  return isRefusalStatus(statusOf(thrown) ?? 0) || Object(thrown).constructor?.name === 'UnauthorizedError'
}

/** Why a request failed, without a gateway's page or a network's addresses, since callers may be shown it. */
export function reasonFor(thrown: unknown): string {
  if (thrown instanceof Unanswered || isRpcError(thrown)) return messageOf(thrown)
  const status = statusOf(thrown)
  return status ? `The MCP server answered with status ${status}` : 'No readable answer came from the MCP server'
}

/**
 * The error for a call that got no result.
 *
 * @param repeatable The tool is a read or is idempotent, so that there is no harm in calling it again.
 */
export function errorForThrown(cause: unknown, repeatable: boolean): unknown {
  const message = messageOf(cause)
  if (FAULTY_OUTPUT.test(message)) return new ActionError({ code: 'invalid_output', message, cause })
  if (neverConnected(cause)) return unavailable('The MCP server could not be reached', cause)
  if (isRefusal(cause)) return cause
  if (!repeatable) return outcomeUnknown(reasonFor(cause), cause)
  const isServersOwn = isRpcError(cause) && Object(cause).code !== -32000
  return isServersOwn ? cause : unavailable(reasonFor(cause), cause)
}

/** The error for a result with `isError`. */
export function errorInResult({ _meta }: Dictionary, text: string, repeatable: boolean): ActionError {
  const { code, message, wrote } = Object(Object(_meta)[META.error])
  if (typeof message === 'string') {
    if (!repeatable && (wrote || code === 'timeout' || code === 'aborted'))
      return new ActionError({ code: 'outcome_unknown', message })
    return new ActionError({ code: PASSED_ON.includes(code) ? code : 'action_failed', message })
  }
  if (!repeatable && LOST_BY_PROXY.test(text)) return outcomeUnknown(text)
  const failed = FAULTY_OUTPUT.test(text) ? 'invalid_output' : 'action_failed'
  return new ActionError({ code: failed, message: text || 'The tool failed' })
}
