import { existsSync, readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const root = new URL('../', import.meta.url)
const { exports } = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'))

/** The source of each entry point in `package.json`: `src/<name>/index.ts`, or `<name>.ts` in the folder of its layer. */
export const entries: Record<string, { name: string; source: string }> = Object.fromEntries(
  Object.keys(exports)
    .filter((subpath) => subpath !== './package.json')
    .map((subpath) => {
      const name = subpath.slice(2) || 'index'
      const paths = [name, `${name}/index`, `shape/${name}`, `rpc/${name}`]
      const source = paths.map((path) => fileURLToPath(new URL(`src/${path}.ts`, root))).find(existsSync)
      if (!source) throw new Error(`No source for the entry point ${subpath}`)
      return [`chaindrill${subpath.slice(1)}`, { name, source }]
    }),
)
