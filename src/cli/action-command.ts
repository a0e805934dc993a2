import type { Command } from 'commander'
import { isWrite } from '../action/callable'
import { fromPlainJson } from '../check/read-plain-json'
import type { Served } from '../rpc/dispatcher'
import { readTextFields } from '../rpc/text-fields'
import { typeName } from '../shape/print'
import type { Dictionary } from '../shape/values'
import { addFlags, addOption, spare } from './flags'
import { readInput } from './read-input'
import { addEncoding, addQuiet, addRunFlags, inFlags, type Shell } from './shell'

const MOST_INPUT_BYTES = 16 * 2 ** 20

/** Makes a command run one action, on an input built from its flags. */
export function defineAction(command: Command, action: Served, shell: Shell): void {
  const { dispatcher, terminal } = shell
  const { accepts } = action.input
  const flags = addFlags(command, accepts)
  const inputs = addOption(
    command,
    '-i, --input <json>',
    'The input as JSON, @file, or - for stdin. Flags override its fields',
  )
  const encoding = addEncoding(command)
  const runOptions = addRunFlags(command, shell, Boolean(action.needsApproval))
  addQuiet(command, terminal)
  const effect = `${isWrite(action) ? 'Writes' : 'Only reads'}${action.needsApproval ? ', and may need approval' : ''}`
  command
    .description(action.description ?? '')
    .helpOption(spare(command, '-h', '--help'), 'Show this help')
    .addHelpText('after', () => `\n${effect}. Gives ${typeName(action.output.yields)}.`)
    .action(async () => {
      const source = inputs.at(-1) ?? '{}'
      const path = source === '-' ? source : /^@(.*)/s.exec(source)?.[1]
      const text = path === undefined ? source : await terminal.read(path, MOST_INPUT_BYTES, encoding())
      const { json, repairs } = readInput(text)
      for (const repair of repairs) terminal.logger.warn(repair)
      const input = { ...(fromPlainJson(json, accepts) as Dictionary), ...readTextFields(flags, accepts) }
      terminal.conclude(inFlags(await dispatcher.call(action.name, input, runOptions())))
    })
}
