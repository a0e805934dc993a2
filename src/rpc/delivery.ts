/** Tells a request that surely did not run from one that may have. Only the first kind is safe to send again. */

import { ActionError } from '../action/error'

/** The call may have run. A run never repeats a write that fails with this code. */
export const outcomeUnknown = (what: string, cause?: unknown): ActionError =>
  new ActionError({ code: 'outcome_unknown', message: `${what}: the call may or may not have run`, cause })

/** Whether an HTTP status says that the request was turned away. A gateway sends 408 and 499 when it gives up waiting. */
export const isRefusalStatus = (status: number): boolean => status >= 400 && status < 499 && status !== 408

/** Node's codes for a connection that was never made, or whose certificate was not accepted. */
const UNCONNECTED =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT|UNABLE_TO_VERIFY_LEAF_SIGNATURE)$|(^|_)CERT(_|$)/

/** Whether `fetch` failed before it sent anything. A browser never tells. */
export const neverConnected = (thrown: unknown): boolean =>
  [thrown, Object(thrown).cause].some((error) => UNCONNECTED.test(Object(error).code))
