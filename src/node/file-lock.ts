import { createHash, randomUUID } from 'node:crypto'
import { readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { hostname } from 'node:os'
import { basename, dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { conflict } from '../action/error'

const TRIES = 5

/** When a process began, where the system tells: it sets a process apart from an earlier one with the same number. */
async function birthOf(pid: number): Promise<string> {
  const stat = await readFile(`/proc/${pid}/stat`, 'utf8').catch(() => '')
  const [state, ...fields] = stat.slice(stat.lastIndexOf(')') + 2).split(' ')
  return state === 'Z' ? 'dead' : (fields[18] ?? '0')
}

const thisHost = (): string => createHash('sha256').update(hostname()).digest('hex').slice(0, 8)

async function isAlive(owner: string): Promise<boolean> {
  const [host, pid, birth] = owner.split('_')
  // Nothing can be known of another machine's processes.
  if (host !== thisHost()) return true
  try {
    process.kill(Number(pid), 0)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return false
  }
  const now = await birthOf(Number(pid))
  return now === birth || now === '0'
}

/**
 * Claims a file for this run, and gives the function that lets it go. Each claimant leaves a marker beside the file and
 * then looks for others', so two can never both go on; the marker of a process that has died is cleared away.
 */
export async function lock(path: string): Promise<() => Promise<void>> {
  const [folder, prefix] = [dirname(path), `${basename(path)}.lock.`]
  const mine = prefix + [thisHost(), process.pid, await birthOf(process.pid), randomUUID().slice(0, 8)].join('_')
  const remove = (name: string): Promise<void> => rm(join(folder, name), { force: true })
  for (let tried = 1; ; tried++) {
    await writeFile(join(folder, mine), '', { flag: 'wx', mode: 0o600 })
    let holder: string | undefined
    for (const name of await readdir(folder)) {
      if (name === mine || !name.startsWith(prefix)) continue
      if (await isAlive(name.slice(prefix.length))) holder = name
      else await remove(name)
    }
    if (!holder) return () => remove(mine)
    await remove(mine)
    if (tried === TRIES) {
      throw conflict(`Another run is using the journal ${path}. If none is, delete ${holder} beside it.`)
    }
    // Two claimants may have seen each other and both withdrawn, so each tries again after a random delay.
    await sleep(Math.random() * 10 * tried)
  }
}
