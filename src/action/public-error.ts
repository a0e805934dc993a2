import { isPlain, messageOf } from '../shape/values'
import { ActionError, type ErrorCode } from './error'

/** The codes under which the library passes on what a handler, a store or a provider threw. */
const WRAPPING: readonly ErrorCode[] = ['action_failed', 'unavailable', 'model_failed']

/** Whether an error's message is one that nobody wrote for a caller: that of something thrown, or of a faulty output. */
function isUnexpected({ code, message, cause }: ActionError): boolean {
  if (code === 'invalid_output') return true
  if (cause === undefined || !WRAPPING.includes(code)) return false
  return isPlain(cause) || message.includes(messageOf(cause))
}

/** An error as a stranger may see it: with no cause, none of a subclass's fields, and no unexpected message. */
export function publicError(error: ActionError): ActionError {
  const { code, message, action, path, issues, pending } = error
  if (!isUnexpected(error)) return new ActionError({ code, message, action, path, issues, pending })
  return new ActionError({ code, message: `${action ?? 'The request'} failed unexpectedly`, action, path })
}
