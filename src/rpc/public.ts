import type { ActionError } from '../action/error'
import { publicError } from '../action/public-error'
import { randomId, since } from '../action/session'
import type { CallEvent, Envelope, Metadata } from '../action/types'

export const publicEnvelope = <Data>(envelope: Envelope<Data>): Envelope<Data> =>
  envelope.ok ? envelope : { ...envelope, error: publicError(envelope.error) }

export const publicEvent = (event: CallEvent): CallEvent =>
  'error' in event && event.error ? { ...event, error: publicError(event.error) } : event

/** The metadata of something that began at `start` and reached no call. */
export const bareMetadata = (displayName: string, start = Date.now(), correlationId = randomId()): Metadata => ({
  correlationId,
  displayName,
  runTime: since(start),
  steps: [],
})

/** The envelope of a request that was refused before anything ran. */
export const refusal = (displayName: string, error: ActionError, correlationId?: string): Envelope<never> => ({
  ok: false,
  error,
  metadata: bareMetadata(displayName, undefined, correlationId),
})
