import { type Command, InvalidArgumentError, Option } from 'commander'
import { type AnyExecutor, engineOf } from '../chain/executor'
import { explain } from '../chain/explain'
import { TARGET_NAMES, type Target } from '../format/format'
import { fileJournal } from '../node/file-journal'
import type { Repair } from '../reply/read-reply'
import { formatPath } from '../shape/path'
import { oneLine } from '../shape/text'
import { addEncoding, addQuiet, addRunFlags, inFlags, type Shell } from './shell'

function milliseconds(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text)
  throw new InvalidArgumentError('Expected a whole number of milliseconds.')
}

/** Gives a command the subcommands that print the executor's format, and check, explain and run its chains. */
export function defineChains(group: Command, executor: AnyExecutor, shell: Shell): void {
  const { dispatcher, terminal, identity } = shell
  const { limits } = engineOf(executor).catalogue
  const warn = ({ path, message }: Repair): unknown =>
    terminal.logger.warn(oneLine(path.length > 0 ? `${formatPath(path)}: ${message}` : message))

  async function check(chain: unknown) {
    const checked = await dispatcher.checkChain(chain, { identity, trusted: true })
    if (!checked.ok) throw checked.error
    return { program: checked.data, metadata: checked.metadata }
  }

  /** A subcommand that takes a chain, read as a model's reply is. */
  function reading(
    name: string,
    about: string,
    use: (chain: unknown, repairs: readonly Repair[]) => Promise<void>,
  ): Command {
    const command = group.command(name).description(about).argument('[file]', 'The chain, or - for stdin', '-')
    const encoding = addEncoding(command)
    addQuiet(command, terminal)
    return command.action(async (file: string) => {
      // UTF-32 takes four bytes for what UTF-8 says in one.
      const parsed = executor.parse(await terminal.read(file, limits.replyBytes * 4 + 4, encoding()))
      if (!parsed.ok) throw parsed.error
      parsed.repairs.forEach(warn)
      await use(parsed.data, parsed.repairs)
    })
  }

  const format = group
    .description('Print the format of chains, or check, explain or run one')
    .command('format')
    .description("Print OpenAI's response_format, or a provider's schema and what it can't enforce")
    .addOption(new Option('--target <provider>').choices(TARGET_NAMES))
    .action(({ target }: { target?: Target }) =>
      terminal.printJson(target ? executor.format(target) : executor.response_format),
    )
  addQuiet(format, terminal)

  group
    .command('instructions')
    .description('Print the actions and the rules of the format, for a system prompt')
    .action(() => terminal.print(executor.instructions))

  reading('check', 'Check a chain, and run nothing', async (chain, repairs) => {
    terminal.conclude({ ok: true, data: { chain, repairs }, metadata: (await check(chain)).metadata })
  })

  const explaining: Command = reading('explain', 'Say what a chain would do, and run nothing', async (chain) => {
    terminal.print(explain((await check(chain)).program, explaining.opts()))
  }).addOption(new Option('--as <form>').choices(['text', 'mermaid']).default('text'))

  const run: Command = reading('run', 'Check a chain and run it', async (chain) => {
    const { journal, timeout } = run.opts<{ journal?: string; timeout?: number }>()
    const options = { ...runOptions(), timeout, journal: journal === undefined ? undefined : fileJournal(journal) }
    terminal.conclude(inFlags(await dispatcher.chain(chain, options)))
  })
    .option('--journal <file>', 'Record each call, and go on where the run in this file stopped')
    .option('--timeout <ms>', 'Stop the run after this long', milliseconds)
  const runOptions = addRunFlags(run, shell, dispatcher.chainsMayPause)
}
