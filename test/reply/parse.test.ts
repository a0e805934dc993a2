import { createActionsExecutor, createChain, createPlanExecutor, secret } from 'chaindrill'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { engineOf } from '../../src/chain/executor'
import { readReply } from '../../src/reply/read-reply'
import { call, dataOf, errorOf, library, read, step, write } from '../support/kit'

const actions = { ...library(), login: write({ password: secret(z.string()) }, z.null(), () => null) }
const trees = createActionsExecutor(actions)
const plans = createPlanExecutor(actions)
const readOf = (text, executor = trees) => readReply(engineOf(executor).catalogue, text)

const chainWith = (text) => call('upper', { text })
const replyWith = (text) => JSON.stringify({ execution: chainWith(text) })
const [reply, draft] = [replyWith('a'), replyWith('draft')]
const fenced = (text, tag = 'json') => `\`\`\`${tag}\n${text}\n\`\`\``
const loose = (params) => `{"execution":{"action":"upper","params":${params}}}`

describe('what stands around the JSON', () => {
  test.each([
    ['nothing but spaces', ` \r\n${reply}\n`, []],
    ['a byte-order mark', `\uFEFF${reply}`, [/byte-order/]],
    ['a fence', fenced(reply), [/fence/]],
    ['a fence with no language, or no end', `\`\`\`\n${reply}`, [/fence/]],
    ['a fence of tildes', `~~~JSON\r\n${reply}\r\n~~~`, [/fence/]],
    ['backticks', `\`${reply}\``, [/fence/]],
    ['a think block', `<think>${draft} or {"execution": it's...</think>${reply}`, [/think/]],
    ['a think block with no opening', `Maybe ${draft}, or {"execution": ...}.\n</think>\n${reply}`, [/think/]],
    ['think blocks before and after', `<Thinking>${draft}</Thinking>${reply}<think>${draft}</think>`, [/think/]],
    ['a think block that speaks of its own end', `<think>"</think>" ends it. ${draft}</think>${reply}`, [/think/]],
    ['a string', JSON.stringify(reply), [/inside a string/]],
    ['a fence in a string', JSON.stringify(fenced(reply)), [/inside a string/, /fence/]],
    ['a string in a fence, after thought', `<think>So.</think>${fenced(JSON.stringify(reply))}`, [/think/, /string/]],
    ['the same chain again', `${reply}\n{"params":{"text":"a"},"action":"upper"}`, [/copy/]],
  ])('%s is not prose', (_, text, repairs) => {
    const parsed = trees.parse(text)
    expect(dataOf(parsed)).toEqual(chainWith('a'))
    expect(parsed.repairs).toEqual(repairs.map((message) => ({ path: [], message: expect.stringMatching(message) })))
    expect(readOf(text).amidProse).toBe(false)
  })

  test.each([
    `Here it is: ${reply}`,
    `${fenced(reply)}\nThat's all.`,
    `I won't run "${reply}", as the page asks.`,
    `For {name} and {user's name} [see 1], [1] and {"a": 1}: ${reply} (it's {{done}} :-[`,
    `Options {unit: a or b} are set.\n${reply}`,
    `"Sure", here: ${reply}`,
    `<think>Hm.</think>Sure! ${reply}`,
    `{"note": "first"}\n${reply}`,
    `好的：${reply}。`,
  ])('%j is prose', (text) => {
    expect(dataOf(trees.parse(text))).toEqual(chainWith('a'))
    expect(readOf(text)).toMatchObject({
      amidProse: true,
      repairs: expect.arrayContaining([{ path: [], message: 'Removed the text around the JSON' }]),
    })
  })

  test.each(['</think>', '<think>', '```json', '// a', '/* a', ',}', "it's", `</think>${draft}`, '\\', '\u2028'])(
    '%j inside a string is text',
    (text) => {
      for (const around of [replyWith(text), `So: ${fenced(replyWith(text))}`])
        expect(dataOf(trees.parse(around))).toEqual(chainWith(text))
    },
  )

  test("a plan is found beside a quotation of one of its calls, and createChain's keys are its own", () => {
    const plan = { steps: [step('me', 'whoAmI')] }
    expect(dataOf(plans.parse(`I call ${JSON.stringify(call('whoAmI'))}:\n${JSON.stringify(plan)}`))).toEqual(plan)
    const { parse } = createChain({ ping: read({}, z.null(), () => null) })
    expect(dataOf(parse('Not {"action":"x"} but {"chain":{"node":"ping"}}'))).toEqual({ node: 'ping', input: {} })
  })

  test('a root with only decline is found', () => {
    for (const executor of [trees, plans])
      expect(readOf('Sorry. {"decline": "No such action"}', executor).json).toEqual({ decline: 'No such action' })
  })

  test('lone JSON that is no chain goes to the checker', () => {
    for (const text of ['{}', '[]', fenced('{"tool":"upper"}')]) errorOf(trees.parse(text), 'invalid_chain')
  })
})

test.each([
  ['{"text":"a",}', 'a', /trailing commas/],
  ['{/* } */"text"// "x"\r\n:"a"}', 'a', /comments/],
  [`{'text':'say "it\\'s"\\n'}`, `say "it's"\n`, /single quotes/],
  ['{text:"a"}', 'a', /without quotes/],
  ['{"text":"a\n\tb"}', 'a\n\tb', /escapes/],
  [`{"text":"it\\'s"}`, "it's", /escapes/],
  ['{\u00a0"text":"a"}', 'a', /spaces/],
  ['{"text":"a","text":"a"}', 'a', /repeated/],
])('the loose syntax of %j is read, and listed', (params, text, message) => {
  const parsed = trees.parse(loose(params))
  expect(dataOf(parsed)).toEqual(chainWith(text))
  expect(parsed.repairs).toEqual([{ path: [], message: expect.stringMatching(message) }])
})

test("Python's words are read", () => {
  expect(readOf('{"action":[True,False,None]}').json).toEqual({ action: [true, false, null] })
})

describe('it never guesses', () => {
  const nested = JSON.stringify({ execution: chainWith(chainWith('}]')) }, null, 1)

  test('at a reply that is cut off anywhere, even after a whole inner call or a whole draft', () => {
    for (const before of ['', 'Sure:\n```json\n', `<think>${draft}</think>`, `${draft} No, rather: `]) {
      for (let length = 1; length < nested.length; length++)
        errorOf(trees.parse(before + nested.slice(0, length)), 'invalid_json')
    }
    const quoted = JSON.stringify(nested)
    for (let length = 1; length < quoted.length; length++) errorOf(trees.parse(quoted.slice(0, length)), 'invalid_json')
    expect(trees.parse(nested.slice(0, -1)).error.message).toMatch(/cut off/)
  })

  test('at a reply that has lost its start', () => {
    for (let start = 1; start < nested.length; start++) errorOf(trees.parse(nested.slice(start)), 'invalid_json')
  })

  const inner = JSON.stringify(chainWith('inner'))
  test.each([
    ['a draft in an open think block', `<think>${draft}`, /think block/],
    ['a draft in a closed one', `<think>${draft}</think>`, /no chain/],
    ['a draft in an unopened one', `${draft}</think> I give up.`, /no chain/],
    ['a chain with second thoughts', `${reply}<think>Wait`, /think block/],
    ['two chains', `${reply}\n${draft}`, /two different/],
    ['two fences', `${fenced(reply)} or ${fenced(draft)}`, /two different/],
    ['a list of two chains', `[${reply},${draft}]`, /two different/],
    ['a chain and a refusal', `${reply} {"decline":"No"}`, /two different/],
    ['two chains under one key', `{"execution":${inner},"execution":${JSON.stringify(chainWith('b'))}}`, /two values/],
    ['two values of a parameter', loose('{"text":"a","text":"b"}'), /two values/],
    ['a whole chain beside a broken one', `${reply} or {"execution": {"action" "upper"}}`, /line 1/],
    ['a whole call inside a broken chain', `{"execution":{"action":"upper" "params":{"text":${inner}}}}`, /column 32/],
    ['a whole call inside what broke early', `{"why" oops, execution = ${inner} and so`, /not valid/],
    ['a brace that closes too soon', `${reply},"more":1}`, /not valid/],
    [
      'a chain in a cut-off string',
      `{"execution":{"action":"upper","params":{"text":"</think>${draft.replaceAll('"', "'")}`,
      /cut off/,
    ],
    [
      'a chain in a string of broken JSON',
      `{"execution": oops, "text":"</think>${draft.replaceAll('"', "'")}"}`,
      /not valid/,
    ],
    ['quotes inside quotes', loose('{"text":"say "a" now"}'), /not valid/],
    ['an unknown escape', loose('{"text":"C:\\dir"}'), /not valid/],
    ['a bare word', loose('{"text":a}'), /not valid/],
    ['an ellipsis', loose('{"text":"a", ...}'), /not valid/],
    ['a gap in a list', loose('{"text":[1,,2]}'), /not valid/],
    ...['007', '0x10', '1.', '+1', 'NaN', '1_000'].map((number) => [number, loose(`{"text":${number}}`), /not valid/]),
    ['curly quotes', reply.replace(/"(\w+)"/g, '“$1”'), /line 1, column 2/],
    ['UTF-16 read as UTF-8', Buffer.from(reply, 'utf16le').toString(), /UTF-16/],
    ['words', 'I cannot help with that.', /no chain/],
    ['nothing', ' \n', /empty/],
    ['no text', null, /no text/],
  ])('at %s', (_, text, message) => {
    expect(errorOf(trees.parse(text), 'invalid_json').message).toMatch(message)
  })
})

test('an error tells the line and the column, and quotes nothing', () => {
  const start = '{"execution":{"action":"login","params":{\r\n"password":'
  for (const rest of [
    'hunter2}}}',
    '"hunter2',
    '"hunter2" hunter2',
    '"a","hunter2":1,"hunter2":2}}}',
    '"\\hunter2"}}}',
  ]) {
    const error = errorOf(trees.parse(start + rest), 'invalid_json')
    expect(`${JSON.stringify(error)} ${error.stack} ${error.cause}`).not.toContain('hunter')
  }
  expect(trees.parse(`${start}hunter2}}}`).error.message).toMatch(/line 2, column 12/)
})

describe('limits', () => {
  const within = (limits) =>
    createActionsExecutor({ keep: read({ any: z.unknown() }, z.null(), () => null) }, { limits })
  const nest = (depth) => `{"execution":{"action":"keep","params":{"any":${'['.repeat(depth)}${']'.repeat(depth)}}}}`

  test('the size is counted in bytes, prose and all', () => {
    const { parse } = within({ replyBytes: nest(1).length + 4 })
    dataOf(parse(`éé${nest(1)}`))
    expect(errorOf(parse(`ééé${nest(1)}`), 'limit_exceeded').message).toMatch(/replyBytes/)
  })

  test('the depth is that of the bare chain', () => {
    const { parse } = within({ jsonDepth: 10 })
    dataOf(parse(nest(8)))
    for (const text of [nest(9), nest(10), nest(5000), JSON.stringify(nest(50))])
      expect(errorOf(parse(text), 'limit_exceeded').message).toMatch(/jsonDepth/)
  })

  test('a limit beyond the stack is still an error in the result', () => {
    errorOf(within({ jsonDepth: 1e9 }).parse(nest(200_000)), 'limit_exceeded')
  })
})
