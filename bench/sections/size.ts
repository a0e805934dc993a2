import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { table } from '../measure'

async function size(names: string, external: string[]): Promise<string> {
  const stdin = { contents: `export ${names} from './dist/index.js'`, resolveDir: '.' }
  const { outputFiles } = await build({
    stdin,
    bundle: true,
    minify: true,
    format: 'esm',
    external,
    write: false,
    logLevel: 'error',
  })
  return `${(gzipSync(outputFiles[0]?.contents ?? '', { level: 9 }).length / 1000).toFixed(1)} kB`
}

const PROGRAMS = {
  'Actions only': '{ createAction, brand, secret }',
  'Trees only': '{ createAction, brand, createActionsExecutor }',
  'With plans': '{ createAction, brand, createActionsExecutor, createPlanExecutor }',
  'With an agent': '{ createAction, brand, createActionsExecutor, createPlanExecutor, createAgent }',
  Everything: '*',
}
const ZOD = ['zod', 'zod-to-json-schema']

const rows = []
for (const [program, names] of Object.entries(PROGRAMS))
  rows.push([program, `\`${names}\``, await size(names, [...ZOD, 'acorn']), await size(names, ZOD)])
table('The root entry, minified and gzipped, without Zod', ['Program', 'Imported', 'Own code', 'With acorn'], rows)
