import type { ActionError } from '../action/error'
import { publicError } from '../action/public-error'
import { asActionError, quietly } from '../action/session'
import type { Logger } from '../action/types'
import { oneLine } from '../shape/text'

/** What was thrown outside of any call, as a caller may see it. If that is less than all of it, the log gets the rest. */
export function disclose(thrown: unknown, logger: Logger | undefined): ActionError {
  const error = asActionError(thrown ?? new Error('nothing'))
  const shown = publicError(error)
  if (shown.message !== error.message) quietly(() => logger?.error(oneLine(`Request Failed (error: ${error.message})`)))
  return shown
}
