import { createReadStream } from 'node:fs'
import { createInterface } from 'node:readline'
import { addAbortSignal, type Readable, type Writable } from 'node:stream'
import { ActionError, type ApprovalRequest } from '../action/error'
import type { Envelope, Logger } from '../action/types'
import { toPlainJson } from '../shape/plain-json'
import { oneLine, toText } from '../shape/text'
import { messageOf } from '../shape/values'
import { decode } from './decode'

export interface Streams {
  readonly stdin: Readable & { readonly isTTY?: boolean }
  readonly stdout: Writable & { readonly isTTY?: boolean }
  readonly stderr: Writable
}

/** What one command reads and writes: results on stdout, and all that is meant for a person on stderr. */
export class Terminal {
  quiet = false
  exitCode = 0
  readonly logger: Logger
  private stdinSpent = false
  private asking: Promise<unknown> = Promise.resolve()

  constructor(
    private readonly streams: Streams,
    readonly signal: AbortSignal,
  ) {
    const log = (line: string): unknown => this.quiet || streams.stderr.write(`${line}\n`)
    this.logger = { debug: log, info: log, warn: log, error: log }
  }

  print(text: string): void {
    this.streams.stdout.write(`${text}\n`)
  }

  /** Indented for a person, and on one line for a pipe. */
  printJson(value: unknown): void {
    this.print(JSON.stringify(toPlainJson(value), undefined, this.streams.stdout.isTTY ? 2 : undefined))
  }

  conclude(envelope: Envelope<unknown, unknown>): void {
    this.printJson(envelope)
    this.exitCode = envelope.ok ? 0 : this.signal.aborted ? 130 : 1
  }

  /** The text of a file, or of stdin for `-`. */
  async read(path: string, mostBytes: number, encoding?: string): Promise<string> {
    const { stdin } = this.streams
    const what = path === '-' ? 'stdin' : path
    const chunks: Buffer[] = []
    let size = 0
    this.stdinSpent ||= path === '-'
    if (path === '-' && stdin.isTTY) this.logger.info('Reading from stdin: end it with Ctrl-D')
    try {
      for await (const chunk of addAbortSignal(this.signal, path === '-' ? stdin : createReadStream(path))) {
        chunks.push(Buffer.from(chunk))
        size += Buffer.byteLength(chunk)
        if (size > mostBytes) break
      }
    } catch (cause) {
      const missing = (cause as NodeJS.ErrnoException).code === 'ENOENT'
      const code = this.signal.aborted ? 'aborted' : missing ? 'not_found' : 'invalid_input'
      throw new ActionError({ code, message: `Could not read ${what}: ${messageOf(cause)}` })
    }
    if (size > mostBytes)
      throw new ActionError({ code: 'limit_exceeded', message: `${what} is over ${mostBytes} bytes` })
    const text = decode(Buffer.concat(chunks), encoding)
    if (text.trim() === '') throw new ActionError({ code: 'invalid_json', message: `${what} is empty` })
    return text
  }

  get isInteractive(): boolean {
    return this.streams.stdin.isTTY === true && !this.stdinSpent
  }

  /** Asks about one call at a time. Anything but a yes is a no. */
  confirm({ action, input, reasons = [] }: ApprovalRequest): Promise<boolean> {
    const { stdin, stderr } = this.streams
    const ask = (): Promise<boolean> =>
      new Promise((resolve) => {
        if (stdin.readableEnded || this.signal.aborted) return resolve(false)
        const lines = createInterface({ input: stdin, output: stderr, terminal: false, signal: this.signal })
        lines.once('close', () => resolve(false))
        for (const reason of reasons) stderr.write(`${oneLine(`Untrusted: ${reason}.`)}\n`)
        lines.question(`${oneLine(`Run ${action} with ${toText(input)}?`)} [y/N] `, (answer) => {
          resolve(/^y(es)?$/i.test(answer.trim()))
          lines.close()
        })
      })
    const answer = this.asking.then(ask)
    this.asking = answer
    return answer
  }
}
