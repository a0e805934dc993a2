import { createHash, randomBytes, timingSafeEqual } from 'node:crypto'
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { quietly } from '../action/session'
import type { Identity, Logger } from '../action/types'
import { messageOf } from '../shape/values'

/** The options of `daemonToken`. */
export interface DaemonTokenOptions {
  /** The file that holds the current token. Its folder is made if need be. */
  readonly path: string
  /** Milliseconds between two tokens. @default 30_000 */
  readonly period?: number
  /** Whom the token's holder calls as. @default { account: 'daemon' } */
  readonly identity?: Identity
  /** Told when a new token can't be written. */
  readonly logger?: Logger
}

/** A rotating token, for the `daemonToken` option of `createServer`. */
export interface DaemonToken {
  /** The header in which a tool sends the token. */
  readonly header: 'X-Daemon-Token'
  /** The identity, for the current token or the one before it. */
  verify(token: string): Identity | undefined
  /**
   * Refuses every token from now on, and removes the file unless a newer daemon has written to it. It also runs when
   * the process exits, but not when an unhandled signal kills it. A token that is left behind then is worthless.
   */
  stop(): void
}

/** Digests have one length, so that comparing them tells nothing of a token's. */
const hash = (token: string): Buffer => createHash('sha256').update(token).digest()

/** A reader sees the old token or the new one, never a part. Only the owner can ever read the file. */
function writeAtomically(path: string, token: string): void {
  const draft = `${path}.${randomBytes(6).toString('hex')}.tmp`
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 })
  try {
    writeFileSync(draft, token, { flag: 'wx', mode: 0o600 })
    renameSync(draft, path)
  } finally {
    rmSync(draft, { force: true })
  }
}

/**
 * Admits the programs that can read a file: it writes a fresh token there every 30 seconds, which they send as
 * `X-Daemon-Token`. The first token is in place when this returns, and it throws if the file can't be written. A token
 * is 256 random bits, and is compared in constant time.
 *
 * @example
 * const app = createServer({ actions, daemonToken: daemonToken({ path: join(homedir(), '.notes/token') }) })
 */
export function daemonToken(options: DaemonTokenOptions): DaemonToken {
  const { path: given, period = 30_000, identity = { account: 'daemon' }, logger } = options ?? {}
  if (typeof given !== 'string' || given === '') throw new TypeError('daemonToken needs the path of a file: { path }')
  if (!(period >= 1 && period < 2 ** 31)) throw new TypeError('period must be from 1 to 2³¹ - 1 milliseconds')
  const path = resolve(given)
  let written = ''
  let honoured: Buffer[] = []

  function rotate(): void {
    const token = randomBytes(32).toString('base64url')
    // Tokens age even when their successor can't be written.
    honoured = [hash(token), ...honoured.slice(0, 1)]
    writeAtomically(path, token)
    written = token
  }

  function stop(): void {
    clearInterval(timer)
    process.off('exit', stop)
    honoured = []
    // A daemon that has started since may have put its own token there.
    quietly(() => readFileSync(path, 'utf8') === written && rmSync(path))
  }

  rotate()
  const timer = setInterval(() => {
    try {
      rotate()
    } catch (error) {
      quietly(() => logger?.error(`The daemon token could not be written to ${path}: ${messageOf(error)}`))
    }
  }, period).unref()
  process.on('exit', stop)

  return {
    header: 'X-Daemon-Token',
    verify(token) {
      const offered = hash(typeof token === 'string' ? token : '')
      return honoured.filter((known) => timingSafeEqual(known, offered)).length > 0 ? identity : undefined
    },
    stop,
  }
}
