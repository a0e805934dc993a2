import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { describe, expect, test } from 'vitest'
import { root } from '../support/compile'
import { adapted, project, SETUPS } from './projects'
import { node, tool, writeFiles } from './shell'

const example = join(root, 'examples/support-desk')
const STRICT = { strict: true, noUncheckedIndexedAccess: true, target: 'ES2023', types: ['node'] }

describe.each(SETUPS)('$title', (setup) => {
  const folder = join(project(setup.name), `api-${setup.api}`)
  const source = (...path) => adapted(readFileSync(join(...path), 'utf8'), setup)
  const types = source(root, 'test/package/consumer/types.ts')
  writeFiles(folder, {
    ...Object.fromEntries(readdirSync(example).map((name) => [`desk/${name}`, source(example, name)])),
    'types.mts': types,
    'types.cts': types,
  })

  test.each([
    ['esm', 'main.mjs'],
    ['cjs', 'main.cjs'],
  ])('the main job runs as %s', async (format, file) => {
    const [entry, outfile] = [join(folder, 'desk/main.ts'), join(folder, file)]
    await build({ entryPoints: [entry], outfile, format, bundle: true, packages: 'external', platform: 'node' })
    const output = await node(folder, file)
    expect(output).toMatch(/^No model is asked/)
    expect(output).toContain('{"id":"ref_1","order":"ord_1003","cents":6200}')
    expect(output).toMatch(/ok: true.*refused as invalid_chain, and 0 calls have run.*literal_not_allowed/s)
    expect(output).toContain('Assistant: I refunded 9 euros for the Notebook.')
  })

  // It writes declarations too, as a library that is built on this one does. For those, each type needs a name.
  test("a consumer's types compile as ESM and as CJS, and its mistakes do not", async () => {
    const output = { declaration: true, emitDeclarationOnly: true, outDir: 'out' }
    const compilerOptions = { ...STRICT, ...output, module: 'Node16', skipLibCheck: true }
    // A project with no "type" is CommonJS, where imports need no extension.
    const files = ['types.mts', 'types.cts', 'desk/main.ts']
    writeFiles(folder, { 'tsconfig.json': { files, compilerOptions }, 'desk/package.json': {} })
    expect(await tool(folder, 'tsc')).toBe('')
  })
})
