import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js'
import { createPlanExecutor } from 'chaindrill'
import { actionsFromMcp } from 'chaindrill/mcp'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { dataOf, errorOf, expr, named, step } from '../support/kit'
import { clientOn } from './support'

/** Runs plans against the protocol's own filesystem server, in a new folder that has these files. */
async function folderWith(files) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'files-')))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
  const main = createRequire(import.meta.url).resolve('@modelcontextprotocol/server-filesystem/dist/index.js')
  const client = await clientOn(
    new StdioClientTransport({ command: process.execPath, args: [main, folder], stderr: 'ignore' }),
  )
  const { execute } = createPlanExecutor(await actionsFromMcp(client), { context: { FOLDER: z.string() } })
  return { folder, run: (...steps) => execute({ steps }, { context: { FOLDER: folder } }) }
}

test('a list that comes as lines of text is split: each .md file, with its first line', async () => {
  const { folder, run } = await folderWith({
    'a.md': '# Apples\nare red\n',
    'b c.md': 'Bananas',
    'notes.txt': 'Not this',
    'folder.md/inner.md': 'Nor this',
  })
  const result = await run(
    step('listing', 'list_directory', { path: expr('$.FOLDER') }),
    named(
      'paths',
      "listing.content.split('\\n').filter(line => line.startsWith('[FILE] ') && line.endsWith('.md')).map(line => $.FOLDER + '/' + line.slice(7)).sort()",
    ),
    step('files', 'read_text_file', { path: expr('item') }, { each: 'paths' }),
    named('firstLines', "paths.map((path, index) => ({ path, line: files[index].content.split('\\n')[0] }))"),
  )
  expect(dataOf(result)).toEqual([
    { path: `${folder}/a.md`, line: '# Apples' },
    { path: `${folder}/b c.md`, line: 'Bananas' },
  ])
})

test('JSON inside text is parsed, and a text that is not JSON is a fault in its place', async () => {
  const { run } = await folderWith({ 'may.json': '{"cents":[250,100]}', 'june.json': '{"cents":[50]}', 'z.txt': '{' })
  const total = (ending) =>
    run(
      step('tree', 'directory_tree', { path: expr('$.FOLDER') }),
      step(
        'files',
        'read_text_file',
        { path: expr("$.FOLDER + '/' + item.name") },
        { each: 'JSON.parse(tree.content)', when: `item.type === 'file' && item.name.endsWith('${ending}')` },
      ),
      named('total', 'files.flatMap(file => JSON.parse(file.content).cents).reduce((sum, cents) => sum + cents, 0)'),
    )
  expect(dataOf(await total('.json'))).toBe(400)
  const { path, message } = errorOf(await total('.txt'), 'invalid_input')
  expect(path).toEqual(['steps', 2, 'let'])
  expect(message).toContain('at index 0 of `files`')
})
