// Simulated: both models are scripts that never err.
import { deepStrictEqual } from 'node:assert'
import { hasCorpus, NO_CORPUS, toolsOf } from '../corpus'
import { asAgent, asLoop, type Exchange, uncached } from '../loop/sides'
import { amongMany, tasks } from '../loop/tasks'
import { table } from '../measure'

const FIGURES: Record<string, (exchange: Exchange) => number> = {
  Requests: ({ sent }) => sent.length,
  'Tokens sent': ({ sent }) => sent.flat().length,
  'Sent, less repeated openings': ({ sent }) => uncached(sent),
  'Tokens written': ({ written }) => written,
}

const rows = []
for (const task of [...tasks, ...(hasCorpus ? amongMany(toolsOf('tools-bfcl')) : [])]) {
  const [agent, loop] = [await asAgent(task, task.replies), await asLoop(task, task.turns, task.answer)]
  // Neither side may look cheap by doing less.
  deepStrictEqual([agent.answer, agent.calls], [loop.answer, loop.calls])
  rows.push([task.name, ...Object.values(FIGURES).map((figure) => `${figure(agent)} / ${figure(loop)}`)])
}
table("The agent / the AI SDK's tool loop (simulated: scripted replies)", ['Task', ...Object.keys(FIGURES)], rows)
if (!hasCorpus) console.log(`\nOne call out of many tools: ${NO_CORPUS}`)
