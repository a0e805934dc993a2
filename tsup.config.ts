import { defineConfig } from 'tsup'
import { emitDeclarations } from './scripts/declarations'
import { entries } from './scripts/entries'

const entry = Object.fromEntries(Object.values(entries).map(({ name, source }) => [name, source]))

export default defineConfig(({ dts }) => ({
  entry,
  format: ['esm', 'cjs'],
  target: 'es2022',
  dts: dts !== false && { entry: emitDeclarations(entry) },
  splitting: true,
  clean: true,
}))
