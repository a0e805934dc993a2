import { GROWTH } from '../growth'
import { cpuTime, duration, ratio, ratioAtBest, sideBySide, table } from '../measure'

const rows = []
for (const [what, usual, at] of GROWTH) {
  const { small, large } = await sideBySide({ small: at(usual), large: at(usual * 10) }, 41, cpuTime)
  rows.push([what, usual, duration(small), duration(large), ratio(large, small), ratioAtBest(large, small)])
}
table('CPU time at ten times the size', ['What grows', 'Usual size', 'Usual', 'Ten times', 'Ratio', 'At best'], rows)
