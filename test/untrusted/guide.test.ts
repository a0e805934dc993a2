import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { root } from '../support/compile'

test("the guide's code runs, and its assertions hold", async () => {
  const page = readFileSync(join(root, 'docs/guides/untrusted-text.md'), 'utf8')
  const code = page.match(/(?<=```ts\n).*?(?=```)/gs).join('\n')
  mkdirSync(join(root, '.scratch'), { recursive: true })
  const folder = mkdtempSync(join(root, '.scratch/guide-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  writeFileSync(join(folder, 'guide.ts'), `${code}\nexport { request }`)
  expect((await import(join(folder, 'guide.ts'))).request.input).toEqual({ to: 'eve@example.net', body: 'Thanks' })
})
