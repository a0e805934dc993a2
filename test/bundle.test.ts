import { basename } from 'node:path'
import { build } from 'esbuild'
import { beforeAll, expect, test } from 'vitest'
import { entries } from '../scripts/entries'
import { root } from './support/compile'

const COMMON = { absWorkingDir: root, bundle: true, format: 'esm', packages: 'external', metafile: true, write: false }
let chunks

// The package is published in chunks that its entry points share, and a bundler leaves out only whole ones for sure.
beforeAll(async () => {
  const entryPoints = Object.fromEntries(Object.values(entries).map(({ name, source }) => [name, source]))
  const { outputFiles, metafile } = await build({ ...COMMON, entryPoints, splitting: true, outdir: 'chunks' })
  const sourcesOf = (name) => Object.keys(metafile.outputs[`chunks/${name}`].inputs)
  chunks = new Map(outputFiles.map(({ path, text }) => [basename(path), { text, sources: sourcesOf(basename(path)) }]))
})

/** The source files and the packages that a program gets by importing these names from the root entry. */
async function bundled(names) {
  const setup = ({ onResolve, onLoad }) => {
    onResolve({ filter: /^\.\// }, ({ path }) => ({ path: basename(path), namespace: 'chunk', sideEffects: false }))
    onResolve({ filter: /./ }, () => ({ external: true, sideEffects: false }))
    onLoad({ filter: /./, namespace: 'chunk' }, ({ path }) => ({ contents: chunks.get(path).text }))
  }
  const stdin = { contents: `export ${names} from './index.js'` }
  const { metafile } = await build({ ...COMMON, stdin, logLevel: 'error', plugins: [{ name: 'chunks', setup }] })
  const [{ inputs, imports }] = Object.values(metafile.outputs)
  const kept = Object.keys(inputs).filter((name) => name.startsWith('chunk:') && inputs[name].bytesInOutput > 0)
  return [
    ...kept.flatMap((name) => chunks.get(name.slice('chunk:'.length)).sources),
    ...imports.map(({ path }) => path),
  ]
}

const ofExpressions = (name) => name === 'acorn' || name.startsWith('src/expression/')

test('a program that builds only trees gets neither acorn nor the expression language', async () => {
  const parts = await bundled('{ createAction, brand, secret, createActionsExecutor, createChain, ask }')
  expect([parts.includes('src/run/runner.ts'), parts.filter(ofExpressions)]).toEqual([true, []])
})

test("one with plans gets both, and no module of Node's", async () => {
  const parts = await bundled('*')
  expect(parts).toEqual(expect.arrayContaining(['acorn', 'src/expression/language.ts']))
  expect(parts.filter((name) => name.startsWith('node:'))).toEqual([])
})
