import { execFileSync } from 'node:child_process'
import { rmSync } from 'node:fs'
import { relative } from 'node:path'

const FOLDER = '.scratch/declarations'

/**
 * Writes the declarations of each source file, and gives those of the entry points for tsup to bundle. Given the
 * sources instead, tsup checks the whole project again for each folder that holds an entry point.
 */
export function emitDeclarations(sources: Record<string, string>): Record<string, string> {
  rmSync(FOLDER, { recursive: true, force: true })
  const flags = `--noEmit false --declaration --emitDeclarationOnly --noCheck --rootDir src --outDir ${FOLDER}`
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...flags.split(' ')], { stdio: 'inherit' })
  const declarationOf = (source: string): string => `${FOLDER}/${relative('src', source).replace(/ts$/, 'd.ts')}`
  return Object.fromEntries(Object.entries(sources).map(([name, source]) => [name, declarationOf(source)]))
}
