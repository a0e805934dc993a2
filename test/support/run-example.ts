import { execFile } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { root } from './compile'

/** What a program prints. It sees none of this machine's model settings, only those in `env`. */
async function run(args, cwd, env = {}) {
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('OPENAI_')))
  const options = { cwd, env: { ...inherited, FORCE_COLOR: '0', ...env } }
  return (await promisify(execFile)(process.execPath, ['--import', 'tsx', ...args], options)).stdout
}

export const runExample = (path, args = [], env = {}) => run([`examples/${path}`, ...args], root, env)

/** What a module prints when it is run in a folder of its own. It may import `chaindrill`. */
export async function runCode(code) {
  mkdirSync(join(root, '.scratch'), { recursive: true })
  const folder = mkdtempSync(join(root, '.scratch/run-'))
  try {
    writeFileSync(join(folder, 'main.mts'), code)
    return await run(['main.mts'], folder, { TSX_TSCONFIG_PATH: join(root, 'tsconfig.json') })
  } finally {
    rmSync(folder, { recursive: true })
  }
}
