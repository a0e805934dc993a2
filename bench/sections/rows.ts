import { cpuTime, duration, ratio, sideBySide, table } from '../measure'
import { CHECKED, FLAT, NESTED, overRows, PASS_BY_EXPRESSION, PASS_BY_PATH } from '../rows'

const lines = []
for (const [name, kind] of Object.entries({ Flat: FLAT, 'Flat, with checks': CHECKED, Nested: NESTED })) {
  const { rows, input, output, plan } = overRows(kind, 10_000)
  const works = {
    byHand: () => input.parse({ rows: output.parse(rows) }).rows.length,
    byPath: plan(PASS_BY_PATH),
    byExpression: plan(PASS_BY_EXPRESSION),
  }
  const { byHand, byPath, byExpression } = await sideBySide(works, 41, cpuTime)
  lines.push([name, duration(byHand), ratio(byPath, byHand), ratio(byExpression, byHand)])
}
table(
  'Passing 10,000 rows to the next step, in CPU time, over the same two validations by hand',
  ['Rows', 'By hand', 'With `_ref`', 'With `_expr`'],
  lines,
)
