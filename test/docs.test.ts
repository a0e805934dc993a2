import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { compileFiles, root } from './support/compile'
import { runCode } from './support/run-example'

const names = [
  'README.md',
  'CHANGELOG.md',
  ...readdirSync(join(root, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'))
const pages = names.map((name) => ({ name, text: readFileSync(join(root, name), 'utf8') }))

/** A page's TypeScript blocks as one module, each on the lines that it has in the page. */
function codeOf(text) {
  let inside = false
  const lines = text.split('\n').map((line) => {
    if (!line.startsWith('```')) return inside ? line : ''
    inside = line === '```ts'
    return inside ? ';' : ''
  })
  return lines.join('\n')
}

test('the code on each page compiles', { timeout: 300_000 }, () => {
  expect(
    compileFiles(Object.fromEntries(pages.map(({ name, text }) => [`${name.replaceAll('/', '-')}.ts`, codeOf(text)]))),
  ).toBe('')
})

test.each(pages)('the links in $name lead somewhere', ({ name, text }) => {
  const targets = [...text.replace(/```.*?```|`.*?`/gs, '').matchAll(/\]\((?!https?:)([^)#]+)/g)].map(
    ([, target]) => target,
  )
  expect(targets.filter((target) => !existsSync(join(root, dirname(name), target)))).toEqual([])
})

const runnable = pages.filter(({ name }) => name === 'README.md' || name.startsWith('docs/guides/'))

test.each(runnable)('the code of $name runs, and prints what the page shows', async ({ text }) => {
  const shown = [...text.matchAll(/^```text\n(.*?)^```/gms)].map(([, output]) => output)
  expect(await runCode(codeOf(text))).toBe(shown.join(''))
})
