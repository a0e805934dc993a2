import { basename, extname } from 'node:path'
import { Command, CommanderError } from 'commander'
import type { Actions } from '../action/action'
import { ActionError } from '../action/error'
import { asActionError } from '../action/session'
import type { Identity } from '../action/types'
import type { AnyExecutor } from '../chain/executor'
import { createDispatcher, type DispatcherOptions } from '../rpc/dispatcher'
import { refusal } from '../rpc/public'
import type { ActionsIn, Serving } from '../rpc/served.types'
import { oneLine } from '../shape/text'
import { defineAction } from './action-command'
import { defineChains } from './chain-commands'
import { kebab } from './flags'
import { addQuiet, type Shell } from './shell'
import { type Streams, Terminal } from './terminal'

/** The options of `runCli`. */
export interface CliOptions extends Omit<DispatcherOptions, 'logger'>, Partial<Streams> {
  /** The program's name in its help. @default the script's */
  readonly name?: string
  /** What the help says of the program. */
  readonly description?: string
  /** Adds `--version`. */
  readonly version?: string
  /** Whom the commands run as. The actions' `auth` rules are asked about it. @default { account: 'local' } */
  readonly identity?: Identity
  /** The arguments after the script's name. When they are given, the process's exit code and signals are left alone. */
  readonly argv?: readonly string[]
}

const USAGE = 2

function addCommands(program: Command, shell: Shell): void {
  const { actions, executor } = shell.dispatcher
  const taken = new Set(actions.keys())
  for (const action of actions.values()) {
    const alias = kebab(action.name)
    const command = program.createCommand(action.name || '_').copyInheritedSettings(program)
    if (alias && !taken.has(alias)) command.alias(alias)
    taken.add(alias)
    program.addCommand(command)
    defineAction(command, action, shell)
  }
  let group = 'chain'
  while (taken.has(group)) group = `_${group}`
  if (executor) defineChains(program.command(group), executor, shell)
  program.helpCommand(!taken.has('help'))
}

function usageError({ code, message }: CommanderError): ActionError {
  // What follows the `=` of a mistyped flag may be a secret.
  const text = message.replace(/^error: /, '').replace(/^(unknown option '[^=]*)=.*'/s, "$1'")
  return new ActionError({
    code: code === 'commander.unknownCommand' ? 'not_found' : 'invalid_input',
    message: text.replace(/^./, (first) => first.toUpperCase()).replace('\n(', ' ('),
  })
}

/**
 * Runs the command that the process's arguments name: each action is one, and an executor adds `chain`. It prints the
 * envelope as JSON on stdout and logs on stderr, and sets and returns the exit code. It never ends the process. SIGINT
 * or SIGTERM aborts the run, and a second one of the same kind ends the process at once.
 *
 * @example
 * await runCli({ actions, executor, deps: { db } })
 */
export function runCli<E extends AnyExecutor | undefined = undefined, A extends Actions = ActionsIn<E>>(
  options: CliOptions & Serving<A, E>,
): Promise<number>
export async function runCli(options: CliOptions): Promise<number> {
  const { stdout = process.stdout, stderr = process.stderr, identity = { account: 'local' } } = options
  const { argv = process.argv.slice(2), name = basename(process.argv[1] ?? 'cli', extname(process.argv[1] ?? '')) } =
    options
  const interrupted = new AbortController()
  const terminal = new Terminal({ stdin: options.stdin ?? process.stdin, stdout, stderr }, interrupted.signal)
  const dispatcher = createDispatcher({ ...options, logger: terminal.logger })

  const program = new Command(name)
    .description(options.description ?? '')
    .exitOverride()
    .enablePositionalOptions()
    .configureOutput({
      writeOut: (text) => stdout.write(text),
      writeErr: (text) => stderr.write(text),
      outputError() {},
    })
  if (options.version) program.version(options.version)
  addQuiet(program, terminal)
  addCommands(program, { dispatcher, terminal, identity })

  const signals = options.argv ? [] : ['SIGINT', 'SIGTERM']
  const interrupt = (): void => interrupted.abort()
  for (const signal of signals) process.once(signal, interrupt)
  // A reader such as `head` may leave early, which is no reason to cut off a run.
  if (!options.argv) for (const stream of [stdout, stderr]) stream.on('error', ignoreBrokenPipe)
  try {
    await program.parseAsync(argv, { from: 'user' })
  } catch (thrown) {
    const misused = thrown instanceof CommanderError
    if (!misused || !/^commander\.(help|version)/.test(thrown.code)) {
      const error = misused ? usageError(thrown) : asActionError(thrown)
      terminal.quiet ||= misused && (argv.includes('-q') || argv.includes('--quiet'))
      terminal.logger.error(oneLine(error.message))
      terminal.conclude(refusal(name, error))
    }
    if (misused && thrown.exitCode !== 0) terminal.exitCode = USAGE
  }
  for (const signal of signals) process.off(signal, interrupt)
  if (!options.argv) process.exitCode = terminal.exitCode
  return terminal.exitCode
}

function ignoreBrokenPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== 'EPIPE') throw error
}
