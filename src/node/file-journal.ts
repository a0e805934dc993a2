import { type FileHandle, mkdir, open, readFile, realpath } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import { conflict } from '../action/error'
import { isEntry } from '../run/entries'
import type { Journal, OpenJournal } from '../run/journal'
import { parseJson } from '../shape/text'
import { lock } from './file-lock'

const NEWLINE = 0x0a
const OWNER_ONLY = 0o600

/** What every entry starts with. A file that holds anything else is not a journal, and is left as it is. */
const OPENING = '{"v":'

/** Makes a new file's name durable. Windows can't open a folder, and needs no such step. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return
  const handle = await open(folder, 'r')
  await handle.sync().finally(() => handle.close())
}

/** A file's entries, how many of its bytes they take, and whether the last one lacks its line end. */
function parse(bytes: Buffer, path: string): { entries: string[]; length: number; isUnended: boolean } {
  const whole = bytes.lastIndexOf(NEWLINE) + 1
  const entries = bytes
    .toString('utf8', 0, whole)
    .replace(/^\uFEFF/, '')
    .split(/\r?\n/)
    .filter(isEntry)
  const tail = bytes.toString('utf8', whole).replace(/\0+$/, '')
  if (entries.length === 0 && isEntry(tail) && !OPENING.startsWith(tail.slice(0, OPENING.length))) {
    throw conflict(`${path} is not a journal`)
  }
  // A last line that lacks only its line end is an entry. One that a crash tore was never acknowledged, and goes.
  return parseJson(tail) === undefined
    ? { entries, length: whole, isUnended: false }
    : { entries: [...entries, tail], length: whole + Buffer.byteLength(tail), isUnended: true }
}

async function load(file: FileHandle, path: string): Promise<Omit<OpenJournal, 'close'>> {
  const bytes = await file.readFile()
  const { entries, length, isUnended } = parse(bytes, path)
  let mend: (() => Promise<void>) | undefined = async () => {
    await file.chmod(OWNER_ONLY)
    if (length < bytes.length) await file.truncate(length)
    if (isUnended) await file.appendFile('\n')
    if (entries.length === (isUnended ? 1 : 0)) await syncFolder(dirname(path))
  }
  return {
    entries,
    async append(entry) {
      // Only now is the file changed: the run has read the entries and found them to be its own.
      await mend?.()
      mend = undefined
      await file.appendFile(`${entry}\n`)
      await file.datasync()
    },
  }
}

/**
 * A journal in a file, one line of JSON for each entry, each synced to the disk before the run goes on. The file holds
 * real values, secrets too, so only its owner can read it. Use one file for each run or conversation.
 *
 * @example
 * await execute(plan, { journal: fileJournal(`runs/${requestId}.jsonl`) })
 */
export function fileJournal(path: string): Journal {
  if (typeof path !== 'string' || path === '') throw new TypeError('fileJournal needs the path of a file')
  const absolute = resolve(path)
  return {
    async read() {
      try {
        return parse(await readFile(absolute), absolute).entries
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'ENOENT') return []
        throw error
      }
    },
    async open() {
      await mkdir(dirname(absolute), { recursive: true, mode: 0o700 })
      const file = await open(absolute, 'a+', OWNER_ONLY)
      let unlock: (() => Promise<void>) | undefined
      const close = (): Promise<void> => file.close().finally(unlock)
      try {
        unlock = await lock(await realpath(absolute))
        return { ...(await load(file, absolute)), close }
      } catch (error) {
        await close()
        throw error
      }
    },
  }
}
