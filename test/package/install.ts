import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import { root } from '../support/compile'
import { binaries } from './binaries'
import { manifest, readJson, run, writeFiles } from './shell'
import { NEWEST, OLDEST } from './versions'

const { packages } = readJson(root, 'package-lock.json')
const locked = (...names) => Object.fromEntries(names.map((name) => [name, packages[`node_modules/${name}`].version]))

async function install(folder, dependencies, ...flags) {
  writeFiles(folder, { 'package.json': { private: true, type: 'module', dependencies } })
  await run(folder, 'npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...flags])
}

/** Commits the working tree, edits included, to a repository of its own, and gives that one's URL. */
async function publishToGit(folder) {
  const filter = (path) => !/^(\.git|\.scratch|node_modules|dist)$/.test(relative(root, path))
  cpSync(root, folder, { recursive: true, filter })
  const settings = ['user.name=check', 'user.email=check@example.com', 'commit.gpgsign=false'].flatMap((s) => ['-c', s])
  for (const args of [['init'], ['add', '--all'], [...settings, 'commit', '--no-verify', '--message', 'Check']])
    await run(folder, 'git', args)
  return `git+${pathToFileURL(folder)}`
}

/**
 * Fills a scratch folder with the tarball and these projects:
 *
 * - `zod4`: the tarball, Zod 4 and every optional peer
 * - `zod3`: the tarball, Zod 3.25 and `openai`
 * - `oldest` and `newest`: the tarball, and every peer at that end of its range
 * - `git`: the git URL, Zod 4 and `openai`
 * - `runtimes`: Node 24, Bun, Deno and miniflare
 *
 * With `SCRATCH` set to a folder, they are kept there, and a later run installs only those that have been deleted.
 */
export default async function setup({ provide }) {
  const scratch = process.env.SCRATCH ?? realpathSync(mkdtempSync(join(tmpdir(), 'chaindrill-package-')))
  const cleanUp = () => void (process.env.SCRATCH || rmSync(scratch, { recursive: true, force: true }))
  const tarball = join(scratch, `${manifest.name}-${manifest.version}.tgz`)
  const make = async (name, fill) => existsSync(join(scratch, name)) || fill(join(scratch, name))
  const common = locked('openai', '@types/node')

  async function fromTarball() {
    if (!existsSync(tarball)) await run(root, 'npm', ['pack', '--pack-destination', scratch])
    const peers = locked(...Object.keys(manifest.peerDependencies), '@types/ws')
    const chaindrill = `file:${tarball}`
    await make('zod4', (folder) => install(folder, { chaindrill, ...common, ...peers }, '--ignore-scripts'))
    await make('zod3', (folder) => install(folder, { chaindrill, ...common, zod: OLDEST.zod }))
    await Promise.all([
      make('oldest', (folder) => install(folder, { chaindrill, ...OLDEST }, '--ignore-scripts')),
      make('newest', (folder) => install(folder, { chaindrill, ...NEWEST }, '--ignore-scripts')),
    ])
  }
  async function fromGit(folder) {
    const chaindrill = await publishToGit(join(scratch, 'repository'))
    await install(folder, { chaindrill, ...common, ...locked('zod') })
  }

  console.log(`Packing, and installing in ${scratch}`)
  mkdirSync(scratch, { recursive: true })
  const outcomes = await Promise.allSettled([
    fromTarball(),
    make('git', fromGit),
    binaries && make('runtimes', (folder) => install(folder, binaries.dependencies, '--ignore-scripts')),
  ])
  const failure = outcomes.find(({ status }) => status === 'rejected')
  if (failure) {
    cleanUp()
    throw failure.reason
  }
  for (const name of ['zod4', 'zod3', 'oldest', 'newest', 'git'])
    cpSync(join(root, 'test/package/consumer'), join(scratch, name), { recursive: true })
  provide('scratch', scratch)
  return cleanUp
}
