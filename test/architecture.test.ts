import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { join, posix, relative, sep } from 'node:path'
import ts from 'typescript'
import { describe, expect, test } from 'vitest'
import { entries } from '../scripts/entries'
import { root } from './support/compile'

/** A folder imports only from the rows above its own. */
const ORDER = [
  ['shape'],
  ['action'],
  ['catalogue'],
  ['expression'],
  ['program'],
  ['reply'],
  ['check'],
  ['format'],
  ['run'],
  ['chain'],
  ['model'],
  ['agent'],
  ['index.ts', 'openai.ts', 'anthropic.ts', 'gemini.ts', 'ai-sdk.ts'],
  ['bus'],
  ['rpc'],
  ['node', 'redis'],
  ['server', 'mcp', 'cli', 'jobs', 'testing'],
]
const SIDEWAYS = ['server > mcp', 'testing > server']
/** What a folder does without, though the order would allow it. */
const BARRED = [
  'format > check',
  'run > check',
  'run > format',
  'run > reply',
  'rpc > model',
  'rpc > agent',
  'mcp > model',
  'mcp > agent',
]

/** The entry points that run in browsers and edge workers. */
const PORTABLE = ['chaindrill', 'chaindrill/json-schema', 'chaindrill/bus', 'chaindrill/client']
const UNPORTABLE_GLOBALS = ['eval', 'Function', 'require', 'process', 'Buffer', 'setImmediate']

const src = join(root, 'src')
const nameOf = (path) => relative(src, path).replaceAll(sep, '/')
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
const packageOf = (specifier) => specifier.match(/^(@[^/]+\/)?[^/]+/)[0]
const folderOf = (name) => name.split('/')[0]
const rankOf = (name) => ORDER.findIndex((row) => row.includes(folderOf(name)))

/** Whether a name stands for a value, as opposed to a member, a type, the harmless `Function.prototype`, or a `Buffer` that may be absent. */
function isUsed(node) {
  const { parent } = node
  if (ts.isShorthandPropertyAssignment(parent)) return true
  if (parent.getText() === 'globalThis.Buffer' && parent.parent.questionDotToken) return false
  if (parent.name === node) return node.text === 'eval' || parent.expression?.getText() === 'globalThis'
  return !ts.isTypeReferenceNode(parent) && parent.getText() !== 'Function.prototype'
}

/** What a module imports, by any means and for its types too, and which of the unportable globals it uses. */
function scan(name, text) {
  const specifiers = ts.preProcessFile(text, true, true).importedFiles.map(({ fileName }) => fileName)
  const files = specifiers
    .filter((specifier) => specifier.startsWith('.'))
    .map((specifier) => posix.join(posix.dirname(name), specifier).replace(/\.[jt]s$/, ''))
    .map((path) => (existsSync(join(src, path, 'index.ts')) ? posix.join(path, 'index.ts') : `${path}.ts`))
  const globals = []
  const visit = (node) => {
    if (ts.isIdentifier(node) && UNPORTABLE_GLOBALS.includes(node.text) && isUsed(node)) globals.push(node.text)
    ts.forEachChild(node, visit)
  }
  visit(ts.createSourceFile(name, text, ts.ScriptTarget.Latest, true))
  return { name, files, packages: specifiers.filter((specifier) => !specifier.startsWith('.')), globals }
}

function faultsOfOrder({ name, files, packages }) {
  const mayImport = (file) =>
    folderOf(file) === folderOf(name) ||
    (rankOf(file) >= 0 && rankOf(file) < rankOf(name) && !BARRED.includes(`${folderOf(name)} > ${folderOf(file)}`)) ||
    SIDEWAYS.includes(`${folderOf(name)} > ${folderOf(file)}`)
  const declared = { ...manifest.dependencies, ...manifest.peerDependencies }
  const undeclared = packages.filter((specifier) => !isBuiltin(specifier) && !(packageOf(specifier) in declared))
  return [
    ...(rankOf(name) < 0 ? [`${name} has no place in the order`] : []),
    ...files.filter((file) => !mayImport(file)).map((file) => `${name} imports ${file}, against the order`),
    ...undeclared.map((specifier) => `${name} imports ${specifier}, which is no dependency or peer`),
  ]
}

function faultsOfPortability(entry, modules) {
  const reached = new Set([entry])
  for (const name of reached) for (const file of modules.get(name).files) reached.add(file)
  const isUnportable = (specifier) => isBuiltin(specifier) || packageOf(specifier) in manifest.peerDependenciesMeta
  return [...reached].flatMap((name) => {
    const { packages, globals } = modules.get(name)
    return [...packages.filter(isUnportable), ...globals].map((what) => `${name} uses ${what}`)
  })
}

/** Each cycle of imports, those of types too, as the files on it. */
function cyclesIn(modules) {
  const [done, cycles] = [new Set(), []]
  const visit = (name, trail) => {
    if (trail.includes(name)) cycles.push([...trail.slice(trail.indexOf(name)), name].join(' > '))
    else if (!done.has(name)) for (const file of new Set(modules.get(name).files)) visit(file, [...trail, name])
    if (!trail.includes(name)) done.add(name)
  }
  for (const name of modules.keys()) visit(name, [])
  return cycles
}

describe('the source', () => {
  const paths = readdirSync(src, { recursive: true })
    .filter((path) => path.endsWith('.ts'))
    .map((path) => join(src, path))
  const modules = new Map(paths.map((path) => [nameOf(path), scan(nameOf(path), readFileSync(path, 'utf8'))]))

  test('imports only up the order, and only packages that package.json declares', () => {
    expect([...modules.values()].flatMap(faultsOfOrder)).toEqual([])
  })

  test('has no files that import each other, however indirectly', () => {
    expect(cyclesIn(modules)).toEqual([])
  })

  test.each(PORTABLE)("behind %s uses nothing of Node's, no optional peer and no eval", (entry) => {
    expect(faultsOfPortability(nameOf(entries[entry].source), modules)).toEqual([])
  })

  test("names Zod's versioned paths, since 'zod' itself is Zod 3 for some users", () => {
    expect([...modules.values()].filter(({ packages }) => packages.includes('zod')).map(({ name }) => name)).toEqual([])
  })
})

describe('these rules refuse', () => {
  test('two files that import each other', () => {
    const modules = [scan('run/a.ts', "import './b'"), scan('run/b.ts', "import type { A } from './a'")]
    expect(cyclesIn(new Map(modules.map((module) => [module.name, module])))).toEqual([
      'run/a.ts > run/b.ts > run/a.ts',
    ])
  })

  test.each([
    ['shape/a.ts', "import type { Session } from '../action/session'"],
    ['run/a.ts', "export * from '../chain/executor'"],
    ['model/a.ts', "import { brand } from '..'"],
    ['run/a.ts', "import { check } from '../check/check'"],
    ['index.ts', "export * from './bus'"],
    ['node/a.ts', "await import('../redis/journal')"],
    ['mcp/a.ts', "type A = import('../server').A"],
    ['cli/a.ts', "import { brand } from 'chaindrill'"],
    ['cli/a.ts', "import 'vitest'"],
    ['utils/a.ts', ''],
  ])('in %s: %s', (name, text) => {
    expect(faultsOfOrder(scan(name, text))).toHaveLength(1)
  })

  test.each([
    "import 'node:fs'",
    "import { join } from 'path'",
    "await import('@modelcontextprotocol/sdk/types.js')",
    "import type OpenAI from 'openai'",
    "(0, eval)('1')",
    "globalThis.eval('1')",
    "new Function('return 1')",
    "Buffer.from('')",
    "globalThis.Buffer.from('')",
  ])('behind the root entry: %s', (text) => {
    const modules = [scan('index.ts', "import './run/a'"), scan('run/a.ts', text)]
    expect(faultsOfPortability('index.ts', new Map(modules.map((module) => [module.name, module])))).toHaveLength(1)
  })
})
