import type { Command } from 'commander'
import { isWrite } from '../action/callable'
import { ActionError } from '../action/error'
import { fromPlainJson, fromTextFields } from '../check/read-plain-json'
import type { Served } from '../rpc/dispatcher'
import { typeName } from '../shape/print'
import { type Dictionary, isPlain, messageOf } from '../shape/values'
import { addFlags, addOption, spare } from './flags'
import { addEncoding, addQuiet, addRunFlags, inFlags, type Shell } from './shell'

const MOST_INPUT_BYTES = 16 * 2 ** 20

function parseInput(text: string): Dictionary {
  let json: unknown
  try {
    json = JSON.parse(text)
  } catch (cause) {
    // The engine's message quotes the text, which may hold a secret.
    const position = / at position \d+/.exec(messageOf(cause))?.[0] ?? ''
    throw new ActionError({ code: 'invalid_json', message: `The input is not valid JSON${position}` })
  }
  if (isPlain(json)) return json
  throw new ActionError({ code: 'invalid_input', message: 'The input must be a JSON object' })
}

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
      const json = parseInput(path === undefined ? source : await terminal.read(path, MOST_INPUT_BYTES, encoding()))
      const input = { ...(fromPlainJson(json, accepts) as Dictionary), ...fromTextFields(flags, accepts) }
      terminal.conclude(inFlags(await dispatcher.call(action.name, input, runOptions())))
    })
}
