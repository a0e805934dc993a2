import { deepStrictEqual } from 'node:assert'
import { getQuickJS } from 'quickjs-emscripten'
import { cpuTime, duration, ratio, sideBySide, table } from '../measure'
import { FLAT, overRows } from '../rows'

const CODE = 'all.filter(r => !r.paid && r.cents > 1000).sort((a, b) => b.cents - a.cents)'

const { rows, output, plan } = overRows(FLAT, 10_000)
const quickJs = await getQuickJS()

/** The engine is loaded already, and the rows go in and out as JSON, with no validation. */
function inSandbox(): unknown {
  const context = quickJs.newContext()
  context.newString(JSON.stringify(rows)).consume((text) => context.setProp(context.global, 'text', text))
  const answer = context.unwrapResult(context.evalCode(`const all = JSON.parse(text); JSON.stringify(${CODE})`))
  const value = JSON.parse(answer.consume((handle) => context.getString(handle)))
  context.dispose()
  return value
}

const works = {
  byHand: () =>
    output
      .parse(rows)
      .filter((r) => !r.paid && r.cents > 1000)
      .sort((a, b) => b.cents - a.cents),
  asPlan: plan({ id: 'owing', let: CODE }),
  inSandbox,
}
for (const work of Object.values(works)) deepStrictEqual(await work(), works.byHand())

const t = await sideBySide(works, 41, cpuTime)
table(
  'Filtering and sorting 10,000 rows, in CPU time',
  ['Work', 'Time', 'The plan over it'],
  [
    ['As a plan, checked and run', duration(t.asPlan), ''],
    ['By hand, with Zod parsing the rows', duration(t.byHand), ratio(t.asPlan, t.byHand)],
    ['In a fresh QuickJS context', duration(t.inSandbox), ratio(t.asPlan, t.inSandbox)],
  ],
)
