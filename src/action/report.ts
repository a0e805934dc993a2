import { copyOf } from '../shape/copy'
import { oneLine, toText } from '../shape/text'
import { quietly, type Session } from './session'
import type { CallEventDetails, Context, LogLevel } from './types'

const ignore = (): void => {}
const SILENT: Context['logger'] = { debug: ignore, info: ignore, warn: ignore, error: ignore }

function lineFor(event: CallEventDetails): [LogLevel, string] | undefined {
  if (event.type === 'start') return ['info', `Action Started (input: ${toText(event.input)})`]
  if (event.type === 'retry')
    return ['warn', `Action Retrying (attempt: ${event.attempt}, error: ${event.error.message})`]
  if (event.type === 'progress' || event.status === 'skipped') return undefined
  return event.error
    ? ['error', `Action Failed (error: ${event.error.message})`]
    : ['info', `Action Completed (data: ${toText(event.data)})`]
}

function write({ options, correlationId }: Session, action: string, level: LogLevel, text: string): void {
  quietly(() => options.logger?.[level](oneLine(`[${action}:${correlationId}] ${text}`)))
}

/** Tells the logger and `onEvent` what a call is doing. With neither, `details` is not even computed. */
export function report(session: Session, id: string, action: string, details: () => CallEventDetails): void {
  const { logger, onEvent } = session.options
  if (!logger && !onEvent) return
  quietly(() => {
    const event = details()
    const line = logger && lineFor(event)
    if (line) write(session, action, ...line)
    return onEvent?.(copyOf({ id, action, ...event }))
  })
}

/** The logger that a handler gets. */
export function loggerFor(session: Session, action: string): Context['logger'] {
  if (!session.options.logger) return SILENT
  const { masker } = session
  const at =
    (level: LogLevel) =>
    (...parts: unknown[]): void => {
      const texts = parts.map((part) => (typeof part === 'string' ? part : toText(masker.mask(part))))
      write(session, action, level, masker.maskText(texts.join(' ')))
    }
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') }
}
