// Runs the benchmarks that are named, or all. Each gets a process of its own, so that none warms up or litters another.
import { spawnSync } from 'node:child_process'
import { availableParallelism, cpus } from 'node:os'
import { build } from 'esbuild'

/** Room for all that one operation allocates, so that the growth of the heap can be read with no collection in between. */
const NO_COLLECTION = ['--expose-gc', '--min-semi-space-size=1024', '--max-semi-space-size=1024']

const SECTIONS: Record<string, string[]> = {
  calls: [],
  rows: [],
  expressions: [],
  scaling: [],
  memory: NO_COLLECTION,
  loop: [],
  typechat: [],
  tokens: [],
  compiler: [],
  bus: [],
  rpc: [],
  sse: ['--expose-gc'],
  size: [],
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS)
console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}`)
for (const name of names) {
  const flags = SECTIONS[name]
  if (!flags) throw new Error(`No benchmark is called ${name}; there are ${Object.keys(SECTIONS).join(', ')}`)
  // With no tsconfig paths, `chaindrill` is the built package, as users get it.
  const outfile = `.scratch/bench/${name}.mjs`
  await build({
    entryPoints: [`bench/sections/${name}.ts`],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    tsconfigRaw: {},
  })
  if (spawnSync(process.execPath, [...flags, outfile], { stdio: 'inherit' }).status !== 0) process.exitCode = 1
}
