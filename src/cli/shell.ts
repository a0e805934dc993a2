import type { Command } from 'commander'
import { amend } from '../action/error'
import type { Envelope, Identity } from '../action/types'
import type { Dispatcher, DispatchOptions } from '../rpc/dispatcher'
import { addOption } from './flags'
import type { Terminal } from './terminal'

/** What every command works with. */
export interface Shell {
  readonly dispatcher: Dispatcher
  readonly terminal: Terminal
  readonly identity: Identity
}

export function addQuiet(command: Command, terminal: Terminal): void {
  const given = addOption(command, '-q, --quiet', 'Write no logs')
  command.hook('preAction', () => {
    terminal.quiet ||= given.length > 0
  })
}

export function addEncoding(command: Command): () => string | undefined {
  const given = addOption(command, '-e, --encoding <name>', 'The code page of a file that is not in Unicode')
  return () => given.at(-1)
}

/** Adds the flags that decide on approvals. What it returns gives the options of a run, once they are parsed. */
export function addRunFlags(command: Command, { terminal, identity }: Shell, mayPause: boolean): () => DispatchOptions {
  const yes = mayPause ? addOption(command, '-y, --yes', 'Approve every call that needs approval') : []
  const ids = mayPause
    ? addOption(command, '-a, --approve <id>', 'Approve the pending call with this id (repeatable)')
    : []
  return () => ({
    identity,
    trusted: true,
    signal: terminal.signal,
    approvals: Object.fromEntries(ids.map((id) => [id, true])),
    approve: yes.length > 0 ? () => true : terminal.isInteractive ? (request) => terminal.confirm(request) : undefined,
  })
}

/** Rewords `approval_required` to name the command's flags in place of the library's options. */
export function inFlags(envelope: Envelope<unknown>): Envelope<unknown> {
  if (envelope.ok || envelope.error.code !== 'approval_required') return envelope
  const { action, pending } = envelope.error
  const message = pending?.length
    ? `${action} needs approval: run again with -y, or with -a <id> for each id in error.pending`
    : `${action} may need approval after a write has run: pass -y, or --journal <file> to decide later`
  return { ...envelope, error: amend(envelope.error, { message }) }
}
