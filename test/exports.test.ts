// Every export of every entry point is documented: by JSDoc where it is declared, and by name in the reference.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { beforeAll, describe, expect, test } from 'vitest'
import { entries } from '../scripts/entries'
import { root } from './support/compile'

/** For each entry point, what an editor shows of its exports. */
function readExports() {
  const sources = Object.values(entries).map(({ source }) => source)
  const resolution = { module: ts.ModuleKind.ESNext, moduleResolution: ts.ModuleResolutionKind.Bundler }
  const options = { ...resolution, target: ts.ScriptTarget.ESNext, noLib: true, types: [] }
  // Comments and names need none of the packages that the source imports.
  const host = ts.createCompilerHost(options)
  host.fileExists = (path) => !path.includes('node_modules') && ts.sys.fileExists(path)
  const program = ts.createProgram(sources, options, host)
  const checker = program.getTypeChecker()
  const describeSymbol = (exported) => {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported
    return {
      name: exported.name,
      isCallable: Boolean(symbol.flags & (ts.SymbolFlags.Function | ts.SymbolFlags.Class)),
      hasComment: symbol.getDocumentationComment(checker).length > 0,
      hasExample: symbol.getJsDocTags(checker).some(({ name }) => name === 'example'),
    }
  }
  return new Map(
    Object.entries(entries).map(([entry, { source }]) => {
      const module = checker.getSymbolAtLocation(program.getSourceFile(source))
      return [entry, checker.getExportsOfModule(module).map(describeSymbol)]
    }),
  )
}

const namesOf = (exported) => exported.map(({ name }) => name).sort()

let exportsOf
beforeAll(() => {
  exportsOf = readExports()
}, 120_000)

describe.each(Object.keys(entries))('%s', (entry) => {
  test('has JSDoc on every export', () => {
    expect(namesOf(exportsOf.get(entry).filter(({ hasComment }) => !hasComment))).toEqual([])
  })

  test('has an example on each function that the root exports or that creates something', () => {
    const main = exportsOf
      .get(entry)
      .filter(({ name, isCallable }) => isCallable && (entry === 'chaindrill' || /^create|Model$/.test(name)))
    expect(namesOf(main.filter(({ hasExample }) => !hasExample))).toEqual([])
  })

  test('has exactly its exports listed in the reference', () => {
    const sections = readFileSync(join(root, 'docs/reference/exports.md'), 'utf8').split(/^## /m)
    const section = sections.find((text) => text.startsWith(`${entry}\n`)) ?? ''
    const listed = [...section.matchAll(/`(\w+)`/g)].map(([, name]) => name)
    expect(listed.sort()).toEqual(namesOf(exportsOf.get(entry)))
  })
})
