import { pathToFileURL } from 'node:url'
import { type AnyExecutor, createActionsExecutor, createPlanExecutor, type Envelope } from 'chaindrill'
import { catalogue, increment, plan, range, schemas, tree } from '../counting'
import { cpuTime, duration, must, ratio, ratioAtBest, sideBySide, table, type Work } from '../measure'

const own = range(10).map(schemas)

async function handWritten(): Promise<number> {
  let n = 0
  for (const { input, output } of own) n = output.parse(await increment(input.parse({ n, label: 'step' })))
  return n
}

const [deep, long] = [tree(10), plan(10)]
const [few, many] = [catalogue(10), catalogue(1000)]
const executors = {
  tree: createActionsExecutor(few),
  plan: createPlanExecutor(few),
  bigTree: createActionsExecutor(many),
  bigPlan: createPlanExecutor(many),
}
const chains = {
  tree: () => executors.tree.execute(deep),
  plan: () => executors.plan.execute(long),
  bigTree: () => executors.bigTree.execute(deep),
  bigPlan: () => executors.bigPlan.execute(long),
}
for (const run of Object.values(chains)) must(await run())

const clock = (): unknown => range(22).map(Date.now)
const t = await sideBySide({ handWritten, ...chains, clock })
table(
  'Check and run a chain of 10 trivial calls',
  ['Work', 'Time', 'Beside', 'Ratio'],
  [
    ['By hand, with Zod parsing each input and output', duration(t.handWritten), '', ''],
    ['As a tree', duration(t.tree), 'by hand', ratio(t.tree, t.handWritten)],
    ['As a plan', duration(t.plan), 'by hand', ratio(t.plan, t.handWritten)],
    ['The tree over 1,000 actions', duration(t.bigTree), 'over 10', ratio(t.bigTree, t.tree)],
    ['The plan over 1,000 actions', duration(t.bigPlan), 'over 10', ratio(t.bigPlan, t.plan)],
    [
      'Only the 22 readings of the clock that `metadata` needs',
      duration(t.clock),
      'by hand',
      ratio(t.clock, t.handWritten),
    ],
  ],
)

// BASELINE is the folder of another version of this package, once it has been built.
if (process.env.BASELINE) {
  const other: typeof import('chaindrill') = await import(pathToFileURL(`${process.env.BASELINE}/dist/index.js`).href)
  const rows = []
  for (const [what, builder, chain, sideEffects] of [
    ['A tree', 'createActionsExecutor', deep, true],
    ['A plan of writes', 'createPlanExecutor', long, true],
    ['A plan of reads', 'createPlanExecutor', long, false],
  ] as const) {
    const work = (build: (actions: never) => AnyExecutor, create?: typeof other.createAction): Work => {
      const { execute } = build(catalogue(10, sideEffects, create) as never)
      return async () => must(await (execute as (chain: unknown) => Promise<Envelope<unknown>>)(chain))
    }
    const here = work({ createActionsExecutor, createPlanExecutor }[builder])
    const { now, before } = await sideBySide(
      { now: here, before: work(other[builder], other.createAction) },
      101,
      cpuTime,
    )
    rows.push([what, duration(before), duration(now), ratio(now, before), ratioAtBest(now, before)])
  }
  table('The same 10 calls beside another version, in CPU time', ['Chain', 'Baseline', 'Now', 'Ratio', 'At best'], rows)
}
